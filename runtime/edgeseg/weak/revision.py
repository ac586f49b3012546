"""Puts tracked beats in place of those that the model found by itself."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

from edgeseg.events import Beat, Consensus, End, Event, Quality, TrackedBeat, TrackedConsensus, Wave
from edgeseg.pipeline.heart_rate import INTERVALS
from edgeseg.sources.source import Source
from edgeseg.weak.search import SHORTEST_S, Part

_SAME_BEAT_S = 0.2


def describe(parts: Sequence[Part]) -> str:
    """What came of the search, as a sentence."""
    total = sum(part.end - part.start for part in parts)
    phrases = {
        "tracked": "the beats were tracked from their rhythm and average shape",
        "clear": "the heart is clear and needed no tracking",
        "untracked": "tracking added nothing, so the beats are only those seen one by one",
        "empty": "no heart stood out from surrogate data, so no beats are reported",
    }
    if total < SHORTEST_S and all(part.outcome == "empty" for part in parts):
        return f"--weak needs {SHORTEST_S} s or more, and works best on minutes; no beats are reported"
    seconds = {name: sum(part.end - part.start for part in parts if part.outcome == name) for name in phrases}
    said = [
        phrase if seconds[name] == total else f"in {seconds[name]:,.0f} s {phrase}"
        for name, phrase in phrases.items()
        if seconds[name]
    ]
    return "; ".join(said)


class Revision:
    """Takes a run's events in order, and drops their beats and waves in a part that is tracked or empty."""

    def __init__(self, parts: Sequence[Part], source: Source, time_scale: int) -> None:
        self._parts, self._starts = parts, [part.start for part in parts]
        self._fs, self._channels, self._same_beat = source.fs, source.channels, _SAME_BEAT_S / time_scale
        self._tracked = (event for part in parts for event in self._events_of(part))
        self._next = next(self._tracked, None)
        self._last_times: dict[str | None, float] = {}
        self._beats = 0

    def _events_of(self, part: Part) -> Iterator[Beat | Consensus]:
        if not part.beats:
            return
        recent: deque[float] = deque(maxlen=INTERVALS + 1)
        times, confidences, _, is_next = (each.tolist() for each in part.beats)
        for time, confidence, follows in zip(times, confidences, is_next, strict=True):
            if not part.start <= time < part.end:
                continue
            if not follows:
                recent.clear()
            time, confidence = round(time, 6), round(confidence, 3)
            rr = round(time - recent[-1], 6) if recent else None
            recent.append(time)
            for name in (name for name in self._channels if name in part.channels):
                yield TrackedBeat(name, int(time * self._fs), time, rr, confidence, round(part.end, 6))
            rate = round(60 * (len(recent) - 1) / (time - recent[0]), 1) if rr else None
            yield TrackedConsensus(time, rate, part.channels[0], confidence)

    def _part_at(self, time: float) -> Part:
        return self._parts[max(bisect_right(self._starts, time) - 1, 0)]

    def _due_before(self, time: float) -> Iterator[Event]:
        while self._next and self._next.time < time:
            yield self._next
            self._next = next(self._tracked, None)

    def _revised(self, event: Event) -> Iterator[Event]:
        if isinstance(event, Beat | Consensus | Wave):
            time = event.onset if isinstance(event, Wave) else event.time
            part = self._part_at(time)
            if part.outcome in ("clear", "untracked"):
                yield from self._due_before(part.start)
                yield event
        elif isinstance(event, Quality):
            part = self._part_at(event.time - 0.5)
            yield from self._due_before(event.time)
            has_heart = event.status == "no_heartbeat" and event.channel in part.channels
            yield replace(event, status="noisy") if has_heart else event
        elif isinstance(event, End):
            yield from self._due_before(math.inf)
            yield replace(event, beats=self._beats)
        else:
            yield event

    def _is_new(self, event: Event) -> bool:
        """A beat on the border of two parts may have been found in both."""
        if not isinstance(event, Beat | Consensus):
            return True
        channel = event.channel if isinstance(event, Beat) else None
        last, self._last_times[channel] = self._last_times.get(channel, -math.inf), event.time
        if event.time - last < self._same_beat and self._part_at(last) is not self._part_at(event.time):
            return False
        self._beats += channel is not None
        return True

    def __call__(self, events: list[Event]) -> list[Event]:
        return [each for event in events for each in self._revised(event) if self._is_new(each)]
