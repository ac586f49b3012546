"""One channel's corrections. Only they are stored, so they hold whichever model labels the rest."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from edgeseg.events import Beat, Wave

Kind = Literal["R", "P", "QRS", "T"]
Author = Literal["model", "person"]
State = Literal["checked", "unusable"]

SUFFIX = ".labels.json"
"""What is added to a recording's name for the file that holds them."""

SAME_BEAT_S = 0.08
"""Two beats that are this near in slowed time are one."""
LONGEST_WAVE_S = 2.0


class Mark(NamedTuple):
    """A wave, or an R-peak, whose onset and offset are the same."""

    onset: float
    offset: float
    kind: Kind
    by: Author = "model"

    @classmethod
    def of(cls, event: Beat | Wave) -> "Mark":
        if isinstance(event, Beat):
            return cls(event.time, event.time, "R")
        return cls(event.onset, event.offset, event.wave)

    @property
    def middle(self) -> float:
        return (self.onset + self.offset) / 2

    def clashes_with(self, other: "Mark", time_scale: int) -> bool:
        """Whether both cannot be true: two beats in one place, or two waves that overlap."""
        if "R" in (self.kind, other.kind):
            return self.kind == other.kind and abs(self.onset - other.onset) < SAME_BEAT_S / time_scale
        return self.onset < other.offset and other.onset < self.offset


class Stretch(NamedTuple):
    start: float
    end: float
    state: State


def between(marks: Sequence[Mark], start: float, end: float) -> list[Mark]:
    """Those of the sorted `marks` that touch this span."""
    first = bisect_left(marks, start - LONGEST_WAVE_S, key=lambda mark: mark.onset)
    last = bisect_right(marks, end, key=lambda mark: mark.onset)
    return [mark for mark in marks[first:last] if mark.offset >= start]


@dataclass(frozen=True)
class Corrections:
    """All of it is sorted by time."""

    marks: tuple[Mark, ...] = ()
    """Those that a person made or changed, and the model's as they stood when a stretch was checked."""
    deleted: tuple[Mark, ...] = ()
    """The model's that a person took away or changed."""
    stretches: tuple[Stretch, ...] = ()
    average: tuple[Mark, ...] | None = None
    """The waves of the average beat, in seconds from its R-peak; None while they are the model's."""

    def state_at(self, time: float) -> State | None:
        at = bisect_right(self.stretches, time, key=lambda stretch: stretch.start) - 1
        return self.stretches[at].state if at >= 0 and time < self.stretches[at].end else None

    def overrules(self, mark: Mark, time_scale: int) -> bool:
        """Whether one of the model's marks has no say."""
        if self.state_at(mark.middle):
            return True
        span = mark.onset - SAME_BEAT_S, mark.offset + SAME_BEAT_S
        deleted = (each for each in between(self.deleted, *span) if each.kind == mark.kind)
        return any(mark.clashes_with(each, time_scale) for each in (*between(self.marks, *span), *deleted))

    def usable_marks(self, start: float, end: float) -> list[Mark]:
        return [mark for mark in between(self.marks, start, end) if self.state_at(mark.middle) != "unusable"]

    def joined(self, of_model: Iterable[Mark], start: float, end: float, time_scale: int) -> list[Mark]:
        """All the marks that stand in a span, given the model's there."""
        standing = (mark for mark in of_model if not self.overrules(mark, time_scale))
        return sorted([*standing, *self.usable_marks(start, end)])
