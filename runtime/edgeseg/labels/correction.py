"""Puts a person's corrections into a run's events."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from edgeseg.events import Beat, Consensus, CorrectedBeat, CorrectedWave, End, Event, Gap, Quality, Wave
from edgeseg.labels.file import Labels
from edgeseg.labels.marks import Mark, between
from edgeseg.limits import TIME_SCALES
from edgeseg.pipeline.heart_rate import INTERVALS, LONGEST_INTERVAL_S
from edgeseg.sources.source import Source

_SETTLED_S = 1.5  # before a quality event's time, the model has nothing more to say
_SAME_HEARTBEAT_S = 0.12
_HIDING_GAP_S = 0.04

_Lane = tuple[str, str | None]
"""A type of event and a channel. Each has its own order in time."""


def _lane(event: Beat | Wave | Consensus) -> _Lane:
    return event.type, None if isinstance(event, Consensus) else event.channel


def _time(event: Beat | Wave | Consensus) -> float:
    return event.onset if isinstance(event, Wave) else event.time


class Correction:
    """Takes a run's events in order. Where the channels' corrections disagree, a beat counts."""

    def __init__(self, labels: Labels, source: Source) -> None:
        self._labels = {name: labels.of(name) for name in source.channels if name in labels.channels}
        self._fs, self._time_scale = source.fs, TIME_SCALES[labels.reading.subject]
        self._near = _SAME_HEARTBEAT_S / self._time_scale
        self._due: defaultdict[_Lane, deque[Beat | Wave | Consensus]] = defaultdict(deque)
        beats = []
        for name, own in self._labels.items():
            for mark in own.usable_marks(-math.inf, math.inf):
                event = self._event_of(name, mark)
                self._due[_lane(event)].append(event)
                beats += [(mark.onset, name)] * (mark.kind == "R")
        heartbeats = self._due["consensus", None]
        for time, name in sorted(beats):
            if not heartbeats or time - _time(heartbeats[-1]) > self._near:
                heartbeats.append(Consensus(time, None, name, 1.0))
        self._heartbeats = [Mark(_time(each), _time(each), "R") for each in heartbeats]
        self._recent: defaultdict[str | None, deque[float]] = defaultdict(lambda: deque(maxlen=INTERVALS + 1))
        self._gaps: defaultdict[str | None, deque[Gap]] = defaultdict(lambda: deque(maxlen=16))
        self._to_count_again: dict[str | None, int] = {}
        self._beats = 0

    def _event_of(self, channel: str, mark: Mark) -> Beat | Wave:
        if mark.kind == "R":
            time, kind = mark.onset, CorrectedBeat if mark.by == "person" else Beat
            return kind(channel, round(time * self._fs), time, None, 1.0, time)
        return (CorrectedWave if mark.by == "person" else Wave)(
            channel, mark.kind, mark.onset, mark.offset, 1.0
        )

    def _is_overruled(self, event: Beat | Wave | Consensus) -> bool:
        if not isinstance(event, Consensus):
            own = self._labels.get(event.channel)
            return own is not None and own.overrules(Mark.of(event), self._time_scale)
        span = event.time - self._near, event.time + self._near
        return bool(between(self._heartbeats, *span)) or any(
            own.state_at(event.time) == "checked"
            or any(each.kind == "R" for each in between(own.deleted, *span))
            for own in self._labels.values()
        )

    def _released(self, lanes: Iterable[_Lane], before: float) -> Iterator[Event]:
        for lane in lanes:
            due = self._due[lane]
            while due and _time(due[0]) < before:
                yield self._timed(due.popleft(), is_changed=True)

    def _note_change(self, event: Beat | Wave | Consensus) -> None:
        if not isinstance(event, Wave):
            self._to_count_again[_lane(event)[1]] = 1 if isinstance(event, Beat) else INTERVALS

    def _timed(self, event: Beat | Wave | Consensus, is_changed: bool = False) -> Event:
        """With its interval or rate worked out anew, if a change has touched the beats that those rest on."""
        if isinstance(event, Wave):
            return event
        channel = _lane(event)[1]
        recent = self._recent[channel]
        gaps = (gap for gap in (*self._gaps[None], *self._gaps[channel]) if gap.start < event.time)
        if recent and any(
            gap.end > recent[-1] and gap.end - gap.start > _HIDING_GAP_S / self._time_scale for gap in gaps
        ):
            recent.clear()
        if (
            recent
            and isinstance(event, Consensus)
            and event.time - recent[-1] > LONGEST_INTERVAL_S / self._time_scale
        ):
            recent.clear()
        recent.append(event.time)
        self._beats += isinstance(event, Beat)
        if is_changed:
            self._note_change(event)
        elif self._to_count_again.get(channel):
            self._to_count_again[channel] -= 1
        else:
            return event
        if len(recent) < 2:
            return replace(event, rr=None) if isinstance(event, Beat) else replace(event, heart_rate=None)
        if isinstance(event, Beat):
            return replace(event, rr=round(recent[-1] - recent[-2], 6))
        return replace(event, heart_rate=round(60 * (len(recent) - 1) / (recent[-1] - recent[0]), 1))

    def _revised(self, event: Event) -> Iterator[Event]:
        if isinstance(event, Beat | Wave | Consensus):
            yield from self._released([_lane(event)], _time(event))
            if self._is_overruled(event):
                self._note_change(event)
            else:
                yield self._timed(event)
        elif isinstance(event, Quality):
            lanes = ("beat", event.channel), ("wave", event.channel), ("consensus", None)
            yield from self._released(lanes, event.time - _SETTLED_S)
            own = self._labels.get(event.channel)
            # A person who has checked a second vouches for it, so it counts in the measurements.
            is_checked = own and own.state_at(event.time - 0.5) == "checked"
            yield (
                replace(event, status="good")
                if is_checked and event.status in ("noisy", "no_heartbeat")
                else event
            )
        elif isinstance(event, End):
            yield from self._released(list(self._due), math.inf)
            yield replace(event, beats=self._beats)
        else:
            if isinstance(event, Gap):
                self._gaps[event.channel].append(event)
            yield event

    def __call__(self, events: list[Event]) -> list[Event]:
        return [each for event in events for each in self._revised(event)]
