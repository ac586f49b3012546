"""Each channel's quality, second by second."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Status
from edgeseg.models.description import NONE, QRS, RATE
from edgeseg.models.weights import Observer, Symptoms
from edgeseg.pipeline.beats import Detection
from edgeseg.pipeline.maths import log, logistic, weighted_sum
from edgeseg.pipeline.timeline import TIE, Timeline

GOOD = 0.6
"""The lowest score of a `good` channel."""
SATURATED_SHARE = 0.5
"""What is left of the score of a channel that clips."""
SILENCE = 3 * RATE
"""Without a beat for this long there is no heartbeat; 25 bpm stays within it."""
FADE = 0.5
"""The share of the past that is kept from one second to the next."""
BEAT_FADE = 0.7
"""The same, from one beat to the next."""
NEW_SCALE = 2.0
"""Log of the change in size that is taken at once, being a new gain or a fault."""
SLOPE_SPAN = 4
"""Samples over which the trace's slope is taken: 16 ms."""
LEAST_QRS_UNCERTAINTY, LEAST_ROUGHNESS, LEAST_BEAT_UNCERTAINTY = 0.3, 0.004, 0.003
"""Added before the logs, so that no one symptom can make up for the others."""

# The published Heartbeat Score.
USUAL_SHARES = np.array([[8, 15], [8, 15], [15, 30]])  # per cent of samples in P, QRS and T
CERTAINTY_WEIGHT, SHARES_WEIGHT, SHARES_PENALTY = 0.8, 0.2, 0.1


class Assessment(NamedTuple):
    second: int
    channel: int
    score: float
    heartbeat_score: float
    status: Status


class _Sums(NamedTuple):
    """Over samples, each weighted by its probabilities."""

    undecided: float = 0.0
    in_qrs: float = 0.0
    slope_at_rest: float = 0.0
    at_rest: float = 0.0


def heartbeat_score(mean_top: Floats, shares: Floats) -> Floats:
    """The published score, from the mean top probability and the per cent of samples in P, QRS and T."""
    outside = np.maximum(USUAL_SHARES[:, 0] - shares, 0) + np.maximum(shares - USUAL_SHARES[:, 1], 0)
    score: Floats = CERTAINTY_WEIGHT * mean_top + SHARES_WEIGHT / (1 + SHARES_PENALTY * outside.sum(axis=-1))
    return score


def slopes(timeline: Timeline, columns: slice) -> Floats:
    earlier = slice(columns.start - SLOPE_SPAN, columns.stop - SLOPE_SPAN)
    return np.abs(timeline.trace[:, columns] - timeline.trace[:, earlier])


class _Channel:
    def __init__(self) -> None:
        self.pending: deque[Detection] = deque()
        self._last_beat = -math.inf
        self._forget()

    def _forget(self) -> None:
        self._faded = _Sums()
        self._beats = self._log_size = self._beat_uncertainty = 0.0

    def symptoms(self, end: int, second: _Sums) -> Symptoms | None:
        """Take in the second that ends at `end`; None if there is no heartbeat."""
        while self.pending and self.pending[0].position < end:
            self._add_beat(self.pending.popleft())
        if end - self._last_beat >= SILENCE:
            self._forget()
            return None
        # It is capped because one huge spike must fade in seconds.
        relative_slope = min(second.slope_at_rest / math.exp(self._log_size), second.at_rest)
        second = second._replace(slope_at_rest=relative_slope)
        sums = self._faded = _Sums(*(FADE * old + new for old, new in zip(self._faded, second, strict=True)))
        return Symptoms(
            bias=1.0,
            qrs_uncertainty=log((sums.undecided + LEAST_QRS_UNCERTAINTY) / (sums.in_qrs + 1)),
            roughness=log(sums.slope_at_rest / (sums.at_rest + 1) + LEAST_ROUGHNESS),
            beat_uncertainty=log(self._beat_uncertainty + LEAST_BEAT_UNCERTAINTY),
        )

    def _add_beat(self, beat: Detection) -> None:
        self._beats = BEAT_FADE * self._beats + 1
        change = log(beat.size) - self._log_size
        self._log_size += change if abs(change) > NEW_SCALE else change / self._beats
        self._beat_uncertainty += (1 - beat.confidence - self._beat_uncertainty) / self._beats
        self._last_beat = beat.position


class QualityMeter:
    def __init__(self, channels: int, weights: Symptoms, observe: Observer | None = None) -> None:
        self._weights, self._observe = weights, observe
        self._second = 0
        self._channels = [_Channel() for _ in range(channels)]
        self._tally_before: Floats | None = None

    def step(
        self, timeline: Timeline, beats: list[Detection], faults: deque[list[Status | None]]
    ) -> list[Assessment]:
        """Assess each second that has become final, taking its entry from `faults`."""
        for beat in beats:
            self._channels[beat.channel].pending.append(beat)
        assessments = []
        while faults and timeline.final >= (self._second + 1) * RATE:
            self._second += 1
            assessments += self._assess(timeline, faults.popleft())
        return assessments

    def _assess(self, timeline: Timeline, faults: list[Status | None]) -> list[Assessment]:
        end = self._second * RATE
        columns = timeline.columns(end - RATE, end)
        probability = timeline.probability[:, :, columns]
        qrs, at_rest = probability[:, QRS], probability[:, NONE]
        terms = (qrs * (1 - qrs), qrs, at_rest * slopes(timeline, columns), at_rest)
        sums = np.transpose([term.sum(axis=1) for term in terms]).tolist()
        published = self._heartbeat_scores(probability)
        assessments = []
        for index, (channel, fault) in enumerate(zip(self._channels, faults, strict=True)):
            symptoms = channel.symptoms(end, _Sums(*sums[index]))
            if symptoms and self._observe:
                self._observe(index, end, symptoms)
            score, status = _graded(
                logistic(weighted_sum(self._weights, symptoms)) if symptoms else None, fault
            )
            has_signal = fault not in ("flat", "lead_off")
            assessments.append(Assessment(self._second, index, score, has_signal * published[index], status))
        return assessments

    def _heartbeat_scores(self, probability: Floats) -> list[float]:
        """For each channel, of this second and the one before."""
        top = probability.max(axis=1)
        shares = 100 * (probability[:, 1:] > top[:, None] - TIE).mean(axis=2)
        tally = np.column_stack([top.mean(axis=1), shares])
        both = tally if self._tally_before is None else (tally + self._tally_before) / 2
        self._tally_before = tally
        scores: list[float] = heartbeat_score(both[:, 0], both[:, 1:]).tolist()
        return scores


def _graded(score: float | None, fault: Status | None) -> tuple[float, Status]:
    if fault == "saturated":
        return SATURATED_SHARE * (score or 0.0), fault
    if fault or score is None:
        return 0.0, fault or "no_heartbeat"
    return score, "good" if score >= GOOD else "noisy"
