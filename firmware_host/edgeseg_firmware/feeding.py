"""Feeds a recording to the firmware, and collects the events that the chip finds in it."""

import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple, get_args

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import EdgesegError, InputError
from edgeseg.events import SCHEMA, End, Event, Start
from edgeseg.limits import COARSE_BELOW, DEFAULT_LATENCY, TIME_SCALES, Subject
from edgeseg.models import INCREMENTAL_MODELS
from edgeseg.pipeline.mains import Mains
from edgeseg.sources.ports.protocols.link import samples_payload
from edgeseg.sources.ports.protocols.link_frames import Flags, Frame, Kind
from edgeseg.sources.source import Source, sliced
from edgeseg.stream import as_samples
from edgeseg_firmware.connection import Connection
from edgeseg_firmware.events import EventReader

BACKEND = "firmware"
FLASH_FOR_TRIGGERS = (
    f"flash the result of `edgeseg firmware build --triggers` with --model {' or '.join(INCREMENTAL_MODELS)}"
)

MOST_FRAME_VALUES = 56  # the firmware's LINK_MOST_VALUES
_SAFE_OFFSET = 2**10  # times the spread; float32 keeps 14 bits of such a signal


class Load(NamedTuple):
    """What the chip measured of itself. A window here is one step of all its channels."""

    windows: int
    total_ns: int
    busiest_window_ns: int
    stack_bytes: int


class _Offsets:
    """The link carries float32, so an offset that would cost the signal its precision is taken off first."""

    def __init__(self, channels: int) -> None:
        self._offsets = np.full(channels, np.nan)

    def removed(self, samples: Floats) -> Floats:
        for channel in np.flatnonzero(np.isnan(self._offsets)):
            known = samples[~np.isnan(samples[:, channel]), channel]
            if len(known):
                level = np.median(known)
                is_far = abs(level) > _SAFE_OFFSET * np.median(np.abs(known - level))
                loses_precision = (known.astype(np.float32) != known).any()
                self._offsets[channel] = level if is_far and loses_precision else 0
        centred: Floats = samples - self._offsets
        return centred


class Feeder:
    def __init__(
        self,
        connection: Connection,
        source: Source,
        mains: Mains = "auto",
        latency: float = DEFAULT_LATENCY,
        subject: Subject = "human",
        triggers: bool = False,
    ) -> None:
        self._triggers = triggers
        self._connection, self._source, self._subject = connection, source, subject
        self._settings = struct.pack(
            "<ddBB", source.fs, latency, len(source.channels), get_args(Mains).index(mains)
        )
        if subject != "human" or triggers:
            self._settings += bytes([get_args(Subject).index(subject), triggers])
        self._reader = EventReader(source.fs, source.channels)
        self._sent = self._lost = 0
        self.load: Load | None = None

    def events(self, should_stop: Callable[[], bool] = lambda: False) -> Iterator[list[Event]]:
        """`Start` comes first and `End` last, even if the recording turns out to be damaged."""
        source = self._source
        yield [Start(SCHEMA, source.fs, list(source.channels), self._start(), BACKEND)]
        parts, failure = self._parts(), None
        while not should_stop():
            try:
                part = next(parts, None)
            except (EdgesegError, OSError) as error:
                part, failure = None, error
            if part is None:
                break
            yield self._feed(part)
        yield self._finish()
        if failure:
            raise failure

    def _parts(self) -> Iterator[Floats]:
        count = len(self._source.channels)
        offsets, rows = _Offsets(count), MOST_FRAME_VALUES // count
        for block in sliced(self._source.blocks(), 4096):
            samples = offsets.removed(as_samples(block.samples, count))
            yield from (samples[at : at + rows] for at in range(0, len(samples), rows))

    def _start(self) -> str:
        """Returns the name of the chip's model."""
        connection, wanted = self._connection, len(self._source.channels)

        def is_answer(frame: Frame) -> bool:
            hello = connection.hello_in(frame)
            return hello is not None and Flags.FED in hello.flags

        frames = connection.request(Kind.START, self._settings, is_answer)
        hello = connection.hello_in(next(filter(is_answer, frames)))
        assert hello
        fs, is_animal = self._source.fs, self._subject != "human"
        build = "edgeseg firmware build" + f" --subject {self._subject}" * is_animal
        remedy = f"flash the result of `{build} --fs {fs:g} --channels {wanted}`"
        # Firmware that knows no subjects skips that setting, and would look for a human's beats.
        if is_animal and Flags.ANIMAL not in hello.flags:
            raise InputError(f"{connection.name} was built only for human hearts; {remedy}")
        if self._triggers and Flags.TRIGGERS not in hello.flags:
            raise InputError(
                f"{connection.name} runs {hello.model}, which has no triggers; {FLASH_FOR_TRIGGERS}"
            )
        if not hello.channels and fs / TIME_SCALES[self._subject] < COARSE_BELOW:
            raise InputError(f"{connection.name} was not built for a rate as low as {fs:g} Hz; {remedy}")
        if len(hello.channels) < wanted:
            raise InputError(
                f"{connection.name} takes {len(hello.channels)} of the {wanted} channels; choose with "
                f"--channels, or flash the result of `{build} --channels {wanted}`"
            )
        return hello.model

    def _exchange(self, kind: Kind, payload: bytes, is_answer: Callable[[Frame], bool]) -> list[Frame]:
        def checked(frame: Frame) -> bool:
            if (hello := self._connection.hello_in(frame)) and Flags.FED not in hello.flags:
                raise EdgesegError(f"{self._connection.name} restarted; check its power, and run again")
            return is_answer(frame)

        return self._connection.request(kind, payload, checked)

    def _feed(self, samples: Floats) -> list[Event]:
        payload = samples_payload(self._sent, samples)
        self._sent += len(samples)
        self._lost += int(np.isnan(samples).all(axis=1).sum())
        answer = (Kind.ACK, struct.pack("<I", self._sent % 2**32))
        return self._reader.read(self._exchange(Kind.FEED, payload, lambda frame: frame[:2] == answer))

    def _finish(self) -> list[Event]:
        layout = struct.Struct("<IQII")

        def is_answer(frame: Frame) -> bool:
            return frame.kind == Kind.END and len(frame.payload) >= layout.size

        frames = self._exchange(Kind.FINISH, b"", is_answer)
        self.load = Load(*layout.unpack_from(next(filter(is_answer, frames)).payload))
        events = self._reader.read(frames)
        bad_frames = self._source.bad_frames + self._connection.bad_frames + self._reader.misfits
        return [*events, End(self._sent, self._reader.beats, bad_frames, self._lost)]
