"""Weighs a candidate against what its channel has shown so far: the usual shape, size and rhythm.

The network sees two seconds; this remembers longer. It only ever re-weighs a QRS that the network
proposed, so it cannot invent a beat in a pause.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE
from edgeseg.pipeline.candidates import Candidate

SLACK = 7
"""Samples by which a candidate may be shifted to meet the usual shape."""
MEMORY = 4 * RATE
"""A channel silent for this long starts afresh."""

ALIKE = 0.7
SURE = 0.9
SHAPE_RATE = 0.12
RHYTHM_RATE = 0.15
DOUBT_RATE = 0.1
STRANGERS = 4
"""This many sure beats in a row that are unlike the usual one replace it."""


class Evidence(NamedTuple):
    network: float
    """The network's log-odds."""
    established: float
    likeness: float
    smallness: float
    largeness: float
    on_time: float
    doubt: float
    likeness_in_doubt: float
    on_time_in_doubt: float
    early_in_doubt: float


WEIGHTS = Evidence(0.8, 0.7, 0.0, -1.7, -1.4, 2.2, -0.7, 2.5, 3.5, -0.5)
BIAS = -0.1


class Verdict(NamedTuple):
    confidence: float
    likeness: float
    shape: Floats
    """The candidate's slopes, aligned with the usual ones, of unit length."""
    strength: float
    evidence: Evidence


class Judge:
    def __init__(self) -> None:
        self._last = -math.inf
        self._forget()

    def _forget(self) -> None:
        self._shape: Floats | None = None
        self._log_strength = self._log_period = self._doubt = 0.0
        self._scatter = 0.2
        self._count = self._strangers = 0

    def _compare(self, slopes: Floats) -> tuple[float, Floats, float]:
        """Likeness to the usual beat, the aligned unit shape, and its length before scaling."""
        shift, overlap = SLACK, 0.0
        if self._shape is not None:
            overlaps = np.correlate(slopes, self._shape)
            shift = int(overlaps.argmax())
            overlap = overlaps.item(shift)
        aligned = slopes[shift : shift + len(slopes) - 2 * SLACK]
        strength = math.sqrt(aligned @ aligned) + 1e-100
        return overlap / strength, aligned / strength, strength

    def weigh(self, candidate: Candidate, position: float) -> Verdict:
        since = max(position - self._last, 1.0)
        if since > MEMORY and self._count:
            self._forget()
        likeness, shape, strength = self._compare(candidate.slopes)
        probability = min(max(candidate.probability, 0.01), 0.999)
        established = min(self._count / 4, 1.0)
        size = on_time = early = 0.0
        if self._count > 1:
            size = established * min(max(math.log(strength) - self._log_strength, -2.0), 2.0)
            cycles = since / math.exp(self._log_period)
            beats = min(max(round(cycles), 1), 3)
            spread = (0.04 + self._scatter) * math.sqrt(beats)
            on_time = established * math.exp(-0.5 * ((cycles - beats) / spread) ** 2) * 0.1 / (0.05 + spread)
            early = established * max(0.9 - cycles, 0.0)
        alike = established * (max(likeness, 0.0) ** 2 - 0.5)
        doubt = self._doubt
        evidence = Evidence(
            math.log(probability / (1 - probability)),
            established,
            alike,
            max(-size, 0.0),
            max(size, 0.0),
            on_time,
            doubt,
            alike * doubt,
            on_time * doubt,
            early * doubt,
        )
        odds = BIAS + sum(map(float.__mul__, evidence, map(float, WEIGHTS)))
        return Verdict(1 / (1 + math.exp(-odds)), likeness, shape, strength, evidence)

    def reject(self, candidate: Candidate) -> None:
        self._doubt += DOUBT_RATE * candidate.probability * (1 - self._doubt)

    def accept(self, candidate: Candidate, position: float, verdict: Verdict) -> None:
        self._doubt += DOUBT_RATE * (min(4 * (1 - candidate.probability), 1.0) - self._doubt)
        if self._count:
            error = math.log(position - self._last) - self._log_period
            if self._count == 1:
                self._log_period += error
            else:
                reach = 2 * self._scatter + 0.1  # a missed or false beat must not drag the period far
                self._log_period += max(RHYTHM_RATE, 1 / self._count) * min(max(error, -reach), reach)
                self._scatter += RHYTHM_RATE * (
                    min(abs(error), 1.5 * self._scatter + 0.03, 0.4) - self._scatter
                )
        self._last = position
        self._count += 1
        if self._shape is not None and verdict.likeness > ALIKE:
            rate = max(SHAPE_RATE, 1 / self._count)
            blend = self._shape + rate * (verdict.shape - self._shape)
            self._shape = blend / math.sqrt(blend @ blend)
            self._log_strength += rate * (math.log(verdict.strength) - self._log_strength)
            self._strangers = 0
            return
        self._strangers += candidate.probability > SURE
        if self._shape is None or self._strangers >= STRANGERS:
            self._shape, self._log_strength, self._strangers = verdict.shape, math.log(verdict.strength), 0
