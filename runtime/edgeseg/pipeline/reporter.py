"""Turns findings on the timeline into events, in the source's time and names."""

from collections import deque

from edgeseg.events import Beat, Consensus, Gap, Quality, Wave, WaveName
from edgeseg.models.description import QRS, RATE, P, T
from edgeseg.pipeline.beats import Detection
from edgeseg.pipeline.consensus import Agreement
from edgeseg.pipeline.quality import Assessment
from edgeseg.pipeline.waves import Segment

_WAVE_NAMES: dict[int, WaveName] = {P: "P", QRS: "QRS", T: "T"}
_HIDING_GAP_S = 0.04  # a shorter gap cannot hide a beat
_GAPS_KEPT = 4096
_RATE_INTERVALS = 4
_LONGEST_INTERVAL_S = 4.0


class _Intervals:
    """Times between beats, except where a gap may have hidden one."""

    def __init__(self) -> None:
        self._last: float | None = None
        self.gap_starts: deque[float] = deque(maxlen=_GAPS_KEPT)

    def to(self, time: float) -> float | None:
        while self.gap_starts and self.gap_starts[0] < time:
            self.gap_starts.popleft()
            self._last = None
        last, self._last = self._last, time
        return None if last is None else round(time - last, 6)


class Reporter:
    def __init__(self, fs: float, channels: list[str]) -> None:
        self._fs, self._channels = fs, channels
        self._intervals = {name: _Intervals() for name in channels}
        self._fused = _Intervals()
        self._recent: deque[float] = deque(maxlen=_RATE_INTERVALS)
        self.advance(0)

    def advance(self, received: int) -> None:
        """Say how many source samples the next findings rest on."""
        self._last_sample, self._now = received - 1, round(received / self._fs, 6)

    def note_gap(self, gap: Gap) -> None:
        if gap.end - gap.start > _HIDING_GAP_S:
            affected = (
                [self._intervals[gap.channel]] if gap.channel else [self._fused, *self._intervals.values()]
            )
            for intervals in affected:
                intervals.gap_starts.append(gap.start)

    def sample(self, position: float) -> int:
        return min(max(round(position * self._fs / RATE), 0), self._last_sample)

    def time(self, position: float) -> float:
        return round(self.sample(position) / self._fs, 6)

    def beat(self, beat: Detection) -> Beat:
        name, sample = self._channels[beat.channel], self.sample(beat.position)
        time = round(sample / self._fs, 6)
        rr = self._intervals[name].to(time)
        return Beat(name, sample, time, rr, round(beat.confidence, 3), self._now)

    def wave(self, segment: Segment) -> Wave:
        # A boundary lies halfway between the last sample of one label and the first of the next.
        onset = max(round((segment.start - 0.5) * (1000 / RATE)) / 1000, 0.0)
        offset = min(round((segment.stop - 0.5) * (1000 / RATE)) / 1000, self._now)
        name = self._channels[segment.channel]
        return Wave(name, _WAVE_NAMES[segment.kind], onset, offset, round(segment.confidence, 3))

    def quality(self, assessment: Assessment) -> Quality:
        second, channel, score, heartbeat_score, status = assessment
        return Quality(
            self._channels[channel], float(second), round(score, 3), round(heartbeat_score, 3), status
        )

    def consensus(self, agreement: Agreement) -> Consensus:
        time = self.time(agreement.position)
        interval = self._fused.to(time)
        if interval is None or interval > _LONGEST_INTERVAL_S:
            self._recent.clear()
        else:
            self._recent.append(interval)
        rate = round(60 * len(self._recent) / sum(self._recent), 1) if self._recent else None
        return Consensus(time, rate, self._channels[agreement.best_channel], round(agreement.share, 3))
