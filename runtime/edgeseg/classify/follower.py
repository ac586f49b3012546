"""Follows the engine, and hands each beat and each episode to its classifier once it is complete."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edgeseg.classify.contexts import LONGEST_RR, Context, Memory
from edgeseg.classify.cycles import AFTER, Cycle, cut_cycles
from edgeseg.classify.episodes import Episode, EpisodeCutter
from edgeseg.events import Beat, Event
from edgeseg.models.description import RATE
from edgeseg.pipeline.beats import Detection
from edgeseg.pipeline.stitch import Timeline

_UNDECIDED_S = 0.4  # a beat can be reported this long after its peak has become final


@dataclass(frozen=True)
class Classifiers:
    """Training puts collectors here, so that a model learns from just what it will be shown."""

    beats: Callable[[Sequence[Context]], Sequence[Event]] | None = None
    rhythm: Callable[[Episode], Sequence[Event]] | None = None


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
        self._uncut: list[tuple[Detection, Beat]] = []
        self._channels = {name: _Channel() for name in channels}
        self._episodes = EpisodeCutter(channels, is_live)

    def step(
        self, timeline: Timeline, found: list[tuple[Detection, Beat]], length: float, has_ended: bool
    ) -> list[Event]:
        """`length` is how much signal there has been, in samples at the model's rate."""
        limit = length + 1 if has_ended else timeline.final - AFTER
        waiting = self._uncut + found
        ripe = [pair for pair in waiting if pair[0].position < limit]
        self._uncut = [pair for pair in waiting if pair[0].position >= limit]
        cycles = cut_cycles(timeline, ripe) if ripe else []
        events: list[Event] = []
        if self._classifiers.beats:
            for _, beat in found:
                self._channels[beat.channel].beats.append(beat)
            for cycle in cycles:
                self._channels[cycle.beat.channel].cycles.append(cycle)
            now = None if has_ended else min(timeline.final, length) / RATE
            if contexts := [
                context for channel in self._channels.values() for context in channel.contexts(now)
            ]:
                events += self._classifiers.beats(
                    sorted(contexts, key=lambda context: context.cycle.beat.time)
                )
        if self._classifiers.rhythm:
            episodes = self._episodes.step(timeline, cycles, length)
            for episode in episodes + (self._episodes.finish(length) if has_ended else []):
                events += self._classifiers.rhythm(episode)
        return events
