"""Measures each consensus heartbeat from the events around it, keeping only the last few seconds of them."""

import math
from array import array
from collections import defaultdict, deque
from collections.abc import Iterable

from edgeseg.events import Consensus, End, Event, Gap, Quality, Start, TrackedConsensus, Wave
from edgeseg.limits import TIME_SCALES, Subject
from edgeseg.measure.beat_table import BeatTable, MeasuredBeat
from edgeseg.measure.complexes import Complex, Complexes, Durations, combined

_SETTLED_S = 3.0  # by then a beat's T wave and the quality of its second have been reported
_MEMORY_S = 10.0
_HIDING_GAP_S = 0.04  # a shorter gap cannot hide a beat
_EDGE_MARGIN_S = 0.012  # a wave that ends this near to missing signal may have been cut short


class BeatMeter:
    """Takes all the events of a recording in order. `table` is complete after `End`."""

    def __init__(self, subject: Subject = "human") -> None:
        self.table = BeatTable([], 0.0, subject)
        time_scale = TIME_SCALES[subject]
        self._hiding_gap, self._edge_margin = _HIDING_GAP_S / time_scale, _EDGE_MARGIN_S / time_scale
        self._fs, self._end = 1.0, math.inf
        self._second = 0
        self._complexes: defaultdict[str, Complexes] = defaultdict(lambda: Complexes(time_scale))
        self._good: defaultdict[int, set[str]] = defaultdict(set)
        self._gaps: defaultdict[str | None, list[Gap]] = defaultdict(list)
        self._waiting: deque[Consensus] = deque()
        self._previous: Consensus | None = None
        self._rows = array("d")

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Wave):
                self._complexes[event.channel].add(event)
            elif isinstance(event, Quality):
                if event.time > self._second:
                    self._advance(round(event.time))
                if event.status == "good":
                    self._good[self._second].add(event.channel)
            elif isinstance(event, Consensus):
                self._waiting.append(event)
            elif isinstance(event, Gap):
                self._gaps[event.channel].append(event)
            elif isinstance(event, Start):
                self._fs = event.fs
            elif isinstance(event, End):
                self._end = event.samples / self._fs
                self._measure_before(math.inf)
                self.table = BeatTable(self._rows, self._end, self.table.subject)

    def _advance(self, second: int) -> None:
        self._second = second
        self._measure_before(second - _SETTLED_S)
        self._good.pop(second - round(_MEMORY_S), None)
        for complexes in self._complexes.values():
            complexes.forget_before(second - _SETTLED_S - 1)
        needed_from = second - _MEMORY_S
        for gaps in self._gaps.values():
            stale = sum(gap.end < needed_from for gap in gaps)
            if stale > 1:  # the longest stands for the rest, in case a long pause spans them
                since = self._previous.time if self._previous else math.inf
                gaps[:stale] = [max(gaps[:stale], key=lambda gap: (gap.end > since, gap.end - gap.start))]

    def _measure_before(self, time: float) -> None:
        while self._waiting and self._waiting[0].time < time:
            beat = self._waiting.popleft()
            good = self._good_from(beat.time, beat.time)
            by_channel = self._durations_by_channel(good, beat.time)
            durations = combined(by_channel or self._durations_by_channel([beat.best_channel], beat.time))
            rr, rr_good = self._interval(beat)
            is_tracked = isinstance(beat, TrackedConsensus)
            self._rows.extend(MeasuredBeat(beat.time, len(by_channel), rr, rr_good, *durations, is_tracked))
            self._previous = beat

    def _good_from(self, start: float, end: float) -> set[str]:
        """Channels that are good in every second from `start` to `end`. The last one stands for the tail."""
        first, last = (min(math.floor(time) + 1, self._second) for time in (start, end))
        return set.intersection(*(self._good.get(second, set()) for second in range(first, last + 1)))

    def _longest_gap(self, channel: str, start: float, end: float) -> float:
        gaps = (*self._gaps[None], *self._gaps[channel])
        return max((gap.end - gap.start for gap in gaps if gap.start < end and gap.end > start), default=0.0)

    def _interval(self, beat: Consensus) -> tuple[float, bool]:
        """The time since the beat before, and whether a good channel saw the whole of it."""
        if self._previous is None:
            return math.nan, False
        start, end = self._previous.time, beat.time
        if isinstance(beat, TrackedConsensus):
            return math.nan if beat.heart_rate is None else end - start, False
        if any(not self._longest_gap(channel, start, end) for channel in self._good_from(start, end)):
            return end - start, True
        best_channels = (self._previous.best_channel, beat.best_channel)
        hidden = min(self._longest_gap(channel, start, end) for channel in best_channels) > self._hiding_gap
        return math.nan if hidden else end - start, False

    def _durations_by_channel(self, channels: Iterable[str], time: float) -> list[Durations]:
        found = (self._complexes[channel].at(time) for channel in channels)
        return [
            Complex(self._if_whole(each.p), each.qrs, self._if_whole(each.t)).durations()
            for each in found
            if each and self._if_whole(each.qrs)
        ]

    def _if_whole(self, wave: Wave | None) -> Wave | None:
        if wave is None:
            return None
        start, end = wave.onset - self._edge_margin, wave.offset + self._edge_margin
        cut = start < 0 or end > self._end or self._longest_gap(wave.channel, start, end) > self._hiding_gap
        return None if cut else wave
