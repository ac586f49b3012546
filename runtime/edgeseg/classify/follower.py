"""Follows the engine, and hands each beat, stretch and second to its classifier once it is complete."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edgeseg.arrays import Floats
from edgeseg.classify.contexts import LONGEST_RR, Context, Memory
from edgeseg.classify.cycles import AFTER, Cycle, Place, cut_cycles
from edgeseg.classify.episodes import EpisodeFinder, overruled
from edgeseg.classify.stretches import Stretch, StretchCutter
from edgeseg.events import Beat, Episode, Event, Rhythm
from edgeseg.models.description import RATE
from edgeseg.pipeline.timeline import TimelineView

_UNDECIDED_S = 0.4  # a beat can be reported this long after its peak has become final
_OFFLINE_BATCH_S = 30.0  # the classifier is slow on few beats at a time


@dataclass(frozen=True)
class Classifiers:
    """Training puts collectors here, so that a model learns from just what it will be shown."""

    beats: Callable[[Sequence[Context]], Sequence[Event]] | None = None
    rhythm: Callable[[Stretch], Sequence[Rhythm]] | None = None
    episodes: Callable[[Floats], Floats] | None = None
    """From strips to the log odds that each is ventricular."""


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
        self._finder = (
            EpisodeFinder(classifiers.episodes, channels, is_live) if classifiers.episodes else None
        )
        self._episodes: dict[str, list[Episode]] = {name: [] for name in channels}
        self._held: list[Rhythm] = []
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
        episodes = self._finder.step(timeline, length) if self._finder else []
        stretches = self._stretches.step(timeline, cycles, length) if self._classifiers.rhythm else []
        return [*events, *episodes, *self._rhythms(stretches, episodes, is_last=False)]

    def finish(self, timeline: TimelineView, length: float) -> list[Event]:
        cycles = self._cut(timeline, length + 1)
        events = self._beat_classes(None)
        episodes, stretches = [], []
        if self._finder:
            episodes = self._finder.step(timeline, length) + self._finder.finish(length)
        if self._classifiers.rhythm:
            stretches = self._stretches.step(timeline, cycles, length) + self._stretches.finish(length)
        return [*events, *episodes, *self._rhythms(stretches, episodes, is_last=True)]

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

    def _rhythms(self, stretches: list[Stretch], episodes: list[Episode], is_last: bool) -> list[Rhythm]:
        """A rhythm is held back until the episodes within it are known."""
        if not (classify := self._classifiers.rhythm):
            return []
        for episode in episodes:
            self._episodes[episode.channel].append(episode)
        waiting = self._held + [rhythm for stretch in stretches for rhythm in classify(stretch)]
        self._held, rhythms = [], []
        for rhythm in waiting:
            if is_last or not self._finder or self._finder.is_reported(rhythm):
                known = self._episodes[rhythm.channel]
                rhythms.append(overruled(rhythm, known))
                known[:] = [episode for episode in known if episode.end > rhythm.end]
            else:
                self._held.append(rhythm)
        return rhythms
