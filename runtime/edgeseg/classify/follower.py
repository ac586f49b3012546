"""Follows the engine, and hands each beat and each stretch to its classifier once it is complete."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edgeseg.classify.contexts import LONGEST_RR, Context, Memory
from edgeseg.classify.cycles import AFTER, Cycle, Place, cut_cycles
from edgeseg.classify.stretches import Stretch, StretchCutter
from edgeseg.events import Beat, Event
from edgeseg.models.description import RATE
from edgeseg.pipeline.timeline import TimelineView

_UNDECIDED_S = 0.4  # a beat can be reported this long after its peak has become final
_OFFLINE_BATCH_S = 30.0  # the classifier is slow on few beats at a time


@dataclass(frozen=True)
class Classifiers:
    """Training puts collectors here, so that a model learns from just what it will be shown."""

    beats: Callable[[Sequence[Context]], Sequence[Event]] | None = None
    rhythm: Callable[[Stretch], Sequence[Event]] | None = None


class _Channel:
    def __init__(self) -> None:
        self.memory = Memory()
        self.beats: deque[Beat] = deque()
        self.cycles: deque[Cycle] = deque()

    def contexts(self, now: float | None) -> list[Context]:
        """Of the beats whose next interval is known by `now`; of them all if the signal has ended."""
        contexts = []
        while self.cycles:
            if len(self.beats) > 1:
                next_rr = self.beats[1].rr
            elif now is None:
                next_rr = None
            elif now - self.beats[0].time > LONGEST_RR + _UNDECIDED_S:
                next_rr = LONGEST_RR
            else:
                break
            self.beats.popleft()
            contexts.append(self.memory.place(self.cycles.popleft(), next_rr))
        return contexts


class Follower:
    def __init__(self, classifiers: Classifiers, channels: list[str], is_live: bool) -> None:
        self._classifiers = classifiers
        self._uncut: list[Place] = []
        self._channels = {name: _Channel() for name in channels}
        self._indices = {name: index for index, name in enumerate(channels)}
        self._stretches = StretchCutter(channels, is_live)
        self._batch = 0.0 if is_live else _OFFLINE_BATCH_S * RATE
        self._classified_at = 0.0

    def step(
        self, timeline: TimelineView, beats: list[Beat], positions: list[float], length: float
    ) -> list[Event]:
        """`positions` are the beats' on the timeline, and `length` is that of the signal so far there."""
        for beat, position in zip(beats, positions, strict=True):
            self._uncut.append(Place(beat, self._indices[beat.channel], position))
            if self._classifiers.beats:
                self._channels[beat.channel].beats.append(beat)
        cycles = self._cut(timeline, timeline.final - AFTER)
        events: list[Event] = []
        if length >= self._classified_at + self._batch:
            self._classified_at = length
            events += self._beat_classes(min(timeline.final, length) / RATE)
        if self._classifiers.rhythm:
            events += self._rhythms(self._stretches.step(timeline, cycles, length))
        return events

    def finish(self, timeline: TimelineView, length: float) -> list[Event]:
        cycles = self._cut(timeline, length + 1)
        events = self._beat_classes(None)
        if self._classifiers.rhythm:
            events += self._rhythms(self._stretches.step(timeline, cycles, length))
            events += self._rhythms(self._stretches.finish(length))
        return events

    def _cut(self, timeline: TimelineView, before: float) -> list[Cycle]:
        ready = [place for place in self._uncut if place.position < before]
        if not ready:
            return []
        self._uncut = [place for place in self._uncut if place.position >= before]
        cycles = cut_cycles(timeline, ready)
        if self._classifiers.beats:
            for cycle in cycles:
                self._channels[cycle.beat.channel].cycles.append(cycle)
        return cycles

    def _beat_classes(self, now: float | None) -> list[Event]:
        contexts = [context for channel in self._channels.values() for context in channel.contexts(now)]
        if not contexts or not self._classifiers.beats:
            return []
        return list(self._classifiers.beats(sorted(contexts, key=lambda context: context.cycle.beat.time)))

    def _rhythms(self, stretches: list[Stretch]) -> list[Event]:
        classify = self._classifiers.rhythm
        return [event for stretch in stretches for event in classify(stretch)] if classify else []
