"""The edgeseg link as a source of samples. The host finds its own events, so the board's are passed over."""

from collections import deque

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.ports.protocols.codec import Command, Decoder, Encoder, Layout, Protocol
from edgeseg.sources.ports.protocols.framing import DROPPED
from edgeseg.sources.ports.protocols.link_frames import (
    MOST_CHANNELS,
    Flags,
    Frame,
    FrameReader,
    Hello,
    Kind,
    resume_command,
)
from edgeseg.sources.source import Block

_INDEX_BYTES = 4
_INDEX_PERIOD = 2**32
_HELD_FRAMES = 1024
_LONGEST_LOSS = 2**20  # samples; a greater jump of the index is a restart
_FRAMES_A_SECOND, _HELLOS_A_SECOND = 50, 4
_MOST_VALUES = 1024


class LinkDecoder(Decoder):
    def __init__(self) -> None:
        self._reader = FrameReader()
        self._held: deque[bytes] = deque(maxlen=_HELD_FRAMES)  # until a hello says how to read them
        self._next: int | None = None
        self._malformed = 0

    def feed(self, data: bytes) -> list[Block]:
        blocks = []
        for frame in self._reader.feed(data):
            if frame.kind == Kind.HELLO:
                self._read_hello(frame.payload)
            elif frame.kind == Kind.SAMPLES:
                self._held.append(frame.payload)
            while self.layout and self._held:
                blocks += self._samples(self._held.popleft(), len(self.layout.channels))
        self.bad_frames = self._reader.bad_frames + self._malformed
        return blocks

    def _read_hello(self, payload: bytes) -> None:
        try:
            hello = Hello.parse(payload)
        except ValueError as error:
            self.complaint = str(error)
            return
        if hello.channels and Flags.FED not in hello.flags:
            self.layout = Layout(hello.channels, hello.units, hello.fs, stated=True)

    def _samples(self, payload: bytes, channels: int) -> list[Block]:
        rows, spare = divmod(len(payload) - _INDEX_BYTES, 4 * channels)
        if spare or rows < 1:
            self._malformed += 1
            return []
        first = int.from_bytes(payload[:_INDEX_BYTES], "little")
        lost = 0 if self._next is None else (first - self._next) % _INDEX_PERIOD
        self._next = first + rows
        with np.errstate(invalid="ignore"):  # a signalling NaN is a missing sample like any other
            samples = np.frombuffer(payload, "<f4", offset=_INDEX_BYTES).astype(np.float64)
        block = Block(samples.reshape(rows, channels))
        if not lost:
            return [block]
        count, reason = (lost, DROPPED) if lost <= _LONGEST_LOSS else (1, "restarted")
        return [Block(np.broadcast_to(np.nan, (count, channels)), reason), block]

    def resync(self) -> None:
        self._reader.resync()
        self._next = None


class LinkEncoder(Encoder):
    def __init__(self, offered: Layout) -> None:
        super().__init__(offered)
        count = len(offered.channels)
        if count > MOST_CHANNELS:
            raise InputError(
                f"the edgeseg link carries up to {MOST_CHANNELS} channels; choose with --channels"
            )
        assert offered.fs
        self._hello = Hello(Flags.SAMPLES, offered.fs, "", offered.channels, offered.units or ("",) * count)
        self._rows = min(int(offered.fs // _FRAMES_A_SECOND), _MOST_VALUES // count)
        self._sequence = self._sent = self._next_hello = 0

    def _frame(self, kind: Kind, payload: bytes) -> bytes:
        self._sequence += 1
        return Frame(kind, payload, self._sequence - 1).encoded()

    def encode(self, samples: Floats) -> list[bytes]:
        frames = []
        for start in range(0, len(samples), self._rows):
            hello = b""
            if self._sent >= self._next_hello:
                hello = self._frame(Kind.HELLO, self._hello.payload())
                self._next_hello += int(self._hello.fs // _HELLOS_A_SECOND)
            part = samples[start : start + self._rows]
            frames.append(hello + self._frame(Kind.SAMPLES, samples_payload(self._sent, part)))
            self._sent += len(part)
        return frames


def samples_payload(first: int, samples: Floats) -> bytes:
    with np.errstate(over="ignore"):
        return (first % _INDEX_PERIOD).to_bytes(_INDEX_BYTES, "little") + samples.astype("<f4").tobytes()


# A board that was built to send only events is asked for its samples too, for as long as the host listens.
LINK = Protocol(
    LinkDecoder, LinkEncoder, start=(Command(resume_command(Flags.SAMPLES)),), stop=resume_command(Flags(0))
)
