"""What the stream reports. Times are seconds from the first sample, corrected for filter delay."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, get_args

SCHEMA = 1

WaveName = Literal["P", "QRS", "T"]
Status = Literal["good", "noisy", "flat", "saturated", "lead_off", "no_heartbeat", "overloaded"]
WAVE_NAMES: tuple[WaveName, ...] = get_args(WaveName)
STATUSES: tuple[Status, ...] = get_args(Status)
"""Both are in the order of the C core's enumerations. Only firmware is ever `overloaded`."""


@dataclass(frozen=True, slots=True)
class Event:
    """The base of all that is reported. `type` names the kind, as in the JSON lines."""

    type: ClassVar[str]

    def to_dict(self) -> dict[str, Any]:
        """The event as it stands in a JSON line."""
        fields = {"type": self.type}
        name: str
        for name in self.__match_args__:
            fields[name] = getattr(self, name)
        return fields


@dataclass(frozen=True, slots=True)
class Start(Event):
    """Always the first event."""

    type: ClassVar[str] = "start"
    schema: int
    fs: float
    channels: list[str]
    model: str
    backend: str


@dataclass(frozen=True, slots=True)
class Beat(Event):
    """An R-peak. `rr` is None for the first beat and after a gap; `emitted` is the signal time it needed."""

    type: ClassVar[str] = "beat"
    channel: str
    sample: int
    time: float
    rr: float | None
    confidence: float
    emitted: float


@dataclass(frozen=True, slots=True)
class Trigger(Event):
    """The earliest word of a beat, at the signal time `emitted`. A `Beat` follows if it was one."""

    type: ClassVar[str] = "trigger"
    channel: str
    emitted: float
    confidence: float


@dataclass(frozen=True, slots=True)
class Wave(Event):
    """A P wave, a QRS complex or a T wave, from its `onset` to its `offset`."""

    type: ClassVar[str] = "wave"
    channel: str
    wave: WaveName
    onset: float
    offset: float
    confidence: float


@dataclass(frozen=True, slots=True)
class Quality(Event):
    """The state of a channel in the second that ends at `time`."""

    type: ClassVar[str] = "quality"
    channel: str
    time: float
    score: float
    heartbeat_score: float
    status: Status


@dataclass(frozen=True, slots=True)
class Consensus(Event):
    """One heartbeat, as the channels together see it. `heart_rate` is None unless beats bear it out."""

    type: ClassVar[str] = "consensus"
    time: float
    heart_rate: float | None
    best_channel: str
    agreement: float


@dataclass(frozen=True, slots=True)
class TrackedBeat(Beat):
    """Found by `--weak`, from the rhythm of the whole recording as well as the signal there."""

    tracked: bool = True


@dataclass(frozen=True, slots=True)
class TrackedConsensus(Consensus):
    """`heart_rate` is None if a beat may lie between this and the one before."""

    tracked: bool = True


@dataclass(frozen=True, slots=True)
class CorrectedBeat(Beat):
    """Added or moved by a person."""

    corrected: bool = True


@dataclass(frozen=True, slots=True)
class CorrectedWave(Wave):
    corrected: bool = True


@dataclass(frozen=True, slots=True)
class Gap(Event):
    """Missing samples from `start` up to `end`, on one channel or, if `channel` is None, on all."""

    type: ClassVar[str] = "gap"
    start: float
    end: float
    reason: str
    channel: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in Event.to_dict(self).items() if value is not None}


@dataclass(frozen=True, slots=True)
class BeatClass(Event):
    """The kind of the beat at `time`. Research output, not a diagnosis."""

    type: ClassVar[str] = "beat_class"
    channel: str
    time: float
    label: Literal["N", "S", "V", "paced"]
    confidence: float


@dataclass(frozen=True, slots=True)
class Rhythm(Event):
    """The rhythm from `start` to `end`. Research output, not a diagnosis."""

    type: ClassVar[str] = "rhythm"
    channel: str
    start: float
    end: float
    label: Literal["normal", "af", "other", "noisy"]
    confidence: float


@dataclass(frozen=True, slots=True)
class Episode(Event):
    """Ventricular tachycardia, flutter or fibrillation. Research output, and no alarm.

    A long one comes in parts, each of which starts where the one before it ended.
    """

    type: ClassVar[str] = "episode"
    channel: str
    start: float
    end: float
    label: Literal["ventricular"]
    confidence: float


@dataclass(frozen=True, slots=True)
class End(Event):
    """Always the last event. `samples` includes the `lost_samples`, at which every channel was missing."""

    type: ClassVar[str] = "end"
    samples: int
    beats: int
    bad_frames: int
    lost_samples: int
