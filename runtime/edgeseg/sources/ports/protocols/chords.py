"""Upside Down Labs' Chords firmware."""

import re
from itertools import count, pairwise

from edgeseg.arrays import Floats
from edgeseg.sources.ports.protocols.codec import Command, Decoder, Encoder, Layout, Protocol
from edgeseg.sources.ports.protocols.framing import FIRST_RUN, CountedDecoder, Framing
from edgeseg.sources.ports.protocols.numbers import NumberType
from edgeseg.sources.source import Block, numbered_channels

_START = b"\xc7\x7c"
_NUMBER = NumberType.named("u16be")
_MOST_CHANNELS = 16
_MOST_HEARD = 1024
_NAMES = {
    250.0: rb"UNO-R3|UNO-CLONE|GENUINO-UNO|NANO-CLASSIC|NANO-CLONE|MEGA-2560-R3|MEGA-2560-CLONE",
    500.0: rb"UNO-R4|GIGA-R1|RPI-PICO-RP2040|NPG-LITE|STM32F4-BLACK-PILL|STM32G4-CORE-BOARD",
}


def _framing(channels: int) -> Framing:
    return Framing(_START, rb".{%d}\x01" % (1 + 2 * channels), 4 + 2 * channels)


def _channel_count(heard: bytes) -> int | None:
    """Frames do not state it, so it follows from their spacing."""
    if heard.count(b"\x01" + _START) >= FIRST_RUN - 1:
        for channels in range(1, _MOST_CHANNELS + 1):
            framing = _framing(channels)
            for found in framing.run(FIRST_RUN).finditer(heard):
                counters = found[0][2 :: framing.longest]
                # Pairs of shorter frames would fit too, but count in twos.
                if all((later - earlier) % 256 <= 1 for earlier, later in pairwise(counters)):
                    return channels
    return None


class _Frames(CountedDecoder):
    def __init__(self, channels: int) -> None:
        super().__init__(_framing(channels), counter_offset=2)
        self._channels = channels

    def _values(self, frames: bytes) -> Floats:
        return _NUMBER.unpack(frames, self._framing.longest, 3, self._channels)


class ChordsDecoder(Decoder):
    """The rate is known only if the board was heard to give its name."""

    counter_period = _Frames.counter_period

    def __init__(self) -> None:
        self._heard = b""
        self._frames: _Frames | None = None

    def feed(self, data: bytes) -> list[Block]:
        if not self._frames:
            data = self._heard + data
            channels = _channel_count(data)
            if not channels:
                self._heard = data[-_MOST_HEARD:]
                return []
            fs = next((fs for fs, names in _NAMES.items() if re.search(names, data)), None)
            self.layout = Layout(tuple(numbered_channels(channels)), fs=fs)
            self._frames = _Frames(channels)
        blocks = self._frames.feed(data)
        self.bad_frames = self._frames.bad_frames
        return blocks

    def resync(self) -> None:
        if self._frames:
            self._frames.resync()


class ChordsEncoder(Encoder):
    """An Uno R4 if the offered rate is nearer its 500 Hz than an Uno R3's 250 Hz."""

    def __init__(self, offered: Layout) -> None:
        name, fs, bits = (b"UNO-R4", 500.0, 14) if (offered.fs or 0) > 375 else (b"UNO-R3", 250.0, 10)
        super().__init__(Layout(tuple(numbered_channels(6)), fs=fs))
        self.span = (0, 2**bits - 1)
        self.replies = {b"WHORU\n": name + b"\r\n"}
        self._counter = count()

    def encode(self, samples: Floats) -> list[bytes]:
        return [
            _START + bytes([next(self._counter) % 256]) + values + b"\x01" for values in _NUMBER.pack(samples)
        ]


CHORDS = Protocol(
    ChordsDecoder,
    ChordsEncoder,
    (230400, 115200),
    start=(Command(b"WHORU\n", reply=b"\n"), Command(b"START\n")),
    stop=b"STOP\n",
)
