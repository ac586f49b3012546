"""Turns findings on the timeline into events, in the source's time and names."""

import math

import numpy as np

from edgeseg.events import WAVE_NAMES, Beat, Consensus, Quality, Trigger, Wave
from edgeseg.models.description import RATE, P
from edgeseg.pipeline.beats import Detection
from edgeseg.pipeline.consensus import BALLOT_LIFE, RADIUS, Agreement
from edgeseg.pipeline.heart_rate import HeartRate
from edgeseg.pipeline.quality import Assessment
from edgeseg.pipeline.timeline import Timeline
from edgeseg.pipeline.waves import SHORTEST, Segment

SETTLED = BALLOT_LIFE + RADIUS
"""No beat or consensus is found further than this before the final position."""


class _Intervals:
    """Samples between beats, except where every channel that could have seen one was missing."""

    def __init__(self) -> None:
        self._last_sample: int | None = None
        self._last_position = 0

    def look_for_gap(self, timeline: Timeline, witnesses: list[int], upto: int) -> None:
        first = max(self._last_position, timeline.final - timeline.hop - SETTLED)
        if first < upto and timeline.missing[witnesses, timeline.columns(first, upto)].all(axis=0).any():
            self._last_sample = None

    def to(self, position: float, sample: int, timeline: Timeline, witnesses: list[int]) -> int | None:
        self.look_for_gap(timeline, witnesses, int(position))
        interval = None if self._last_sample is None else sample - self._last_sample
        self._last_position, self._last_sample = int(position), sample
        return interval or None


class Reporter:
    def __init__(self, fs: float, channels: list[str], time_scale: int) -> None:
        self._fs, self._channels, self._time_scale = fs, channels, time_scale
        self._slowed_fs, self._ms_per_position = fs / time_scale, 1000 / RATE / time_scale
        self._worst: dict[int, Assessment] = {}
        self._intervals = [_Intervals() for _ in channels]
        self._fused = _Intervals()
        self._heart_rate = HeartRate(fs, time_scale)
        self._received = 0

    def advance(self, received: int) -> None:
        """Say how many source samples the next findings rest on."""
        self._received = received

    def remember_gaps(self, timeline: Timeline, witnesses: list[int]) -> None:
        """Note those that no later beat can precede, before the timeline forgets them."""
        upto = timeline.final - SETTLED
        has_gap = timeline.missing[:, timeline.columns(upto - timeline.hop, upto)].any(axis=1)
        for channel in np.flatnonzero(has_gap).tolist():
            self._intervals[channel].look_for_gap(timeline, [channel], upto)
        if has_gap.any():
            self._fused.look_for_gap(timeline, witnesses, upto)

    def _sample(self, position: float) -> int:
        return min(max(round(position * self._slowed_fs / RATE), 0), self._received - 1)

    def _time(self, sample: int) -> float:
        return round(sample / self._fs, 6)

    def beat(self, beat: Detection, timeline: Timeline) -> Beat:
        sample = self._sample(beat.position)
        time = self._time(sample)
        interval = self._intervals[beat.channel].to(beat.position, sample, timeline, [beat.channel])
        rr = None if interval is None else round(time - self._time(sample - interval), 6)
        name = self._channels[beat.channel]
        return Beat(name, sample, time, rr, round(beat.confidence, 3), self._time(self._received))

    def trigger(self, channel: int, confidence: float) -> Trigger:
        return Trigger(self._channels[channel], self._time(self._received), round(confidence, 3))

    def is_cut_p_wave(self, segment: Segment) -> bool:
        """One at the signal's very end: neither its offset nor its QRS has been seen."""
        seen_ms = round((segment.stop + SHORTEST - 0.5) * self._ms_per_position)
        return segment.kind == P and seen_ms > math.floor(self._received * 1000 / self._fs)

    def wave(self, segment: Segment) -> Wave:
        # A boundary lies halfway between the last sample of one label and the first of the next.
        now_ms = math.floor(self._received * 1000 / self._fs)
        onset_ms = max(round((segment.start - 0.5) * self._ms_per_position), 0)
        offset_ms = min(round((segment.stop - 0.5) * self._ms_per_position), now_ms)
        name, kind = self._channels[segment.channel], WAVE_NAMES[segment.kind - P]
        return Wave(name, kind, onset_ms / 1000, offset_ms / 1000, round(segment.confidence, 3))

    def quality(self, assessment: Assessment) -> Quality | None:
        """One for each true second: the worst of its slowed ones, so that a brief fault is not hidden."""
        channel = assessment.channel
        if channel not in self._worst or assessment.score <= self._worst[channel].score:
            self._worst[channel] = assessment
        second, slowed_seconds_over = divmod(assessment.second, self._time_scale)
        if slowed_seconds_over:
            return None
        _, _, score, heartbeat_score, status = self._worst.pop(channel)
        return Quality(
            self._channels[channel], float(second), round(score, 3), round(heartbeat_score, 3), status
        )

    def consensus(self, agreement: Agreement, timeline: Timeline, witnesses: list[int]) -> Consensus:
        sample = self._sample(agreement.position)
        interval = self._fused.to(agreement.position, sample, timeline, witnesses)
        rate = self._heart_rate.after(interval, agreement.confidence, agreement.quality)
        best = self._channels[agreement.best_channel]
        return Consensus(self._time(sample), rate, best, round(agreement.share, 3))
