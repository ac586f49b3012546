"""Weighs a candidate against what its channel has shown so far: the usual shape, size and rhythm.

The network sees two seconds; this remembers longer. It only ever re-weighs a QRS that the network
proposed, so it cannot invent a beat in a pause.
"""

import math
import operator
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE
from edgeseg.pipeline.candidates import Candidate

SLACK = 7
"""Samples by which a candidate may be shifted to meet the usual shape."""
MEMORY = 8 * RATE
"""A channel silent for this long starts afresh."""
ALIKE = 0.7
"""The correlation from which a beat has the usual shape."""
SURE = 0.9
"""The probability from which the network is sure of a beat."""
STRANGERS = 4
"""This many sure beats in a row that are unlike the usual one replace it."""
DWARF = 0.3
"""The share of the smaller beats' size below which a candidate of another shape is likely a lone P wave."""
SHAPE_RATE, RHYTHM_RATE, DOUBT_RATE = 0.12, 0.15, 0.1
_FIRST_SCATTER = 0.2


class Evidence(NamedTuple):
    network: float
    """The network's log-odds."""
    established: float
    """From 0 to 1, how much of a heartbeat the channel has shown."""
    smallness: float
    largeness: float
    dwarfed: float
    on_time: float
    doubt: float
    """From 0 to 1, how unsure the network has lately been. Shape and timing then count for more."""
    likeness_in_doubt: float
    on_time_in_doubt: float


# A logistic fit to training and validation patients in noise, rounded. The bias and the weights of
# `established` and `dwarfed` are then set so that noise alone, or P waves alone, start no beat train.
WEIGHTS = Evidence(0.8, 2.4, -1.7, -1.4, -9.0, 2.2, -0.8, 2.5, 3.5)
BIAS = -1.8


class Verdict(NamedTuple):
    confidence: float
    likeness: float
    shape: Floats
    """The candidate's slopes, aligned with the usual ones, of unit length."""
    log_strength: float
    """Log of their length before that."""


def _clipped(value: float, limit: float) -> float:
    return -limit if value < -limit else limit if value > limit else value


class Judge:
    def __init__(self) -> None:
        self._last = -math.inf
        self._forget()

    def _forget(self) -> None:
        self._shape: Floats | None = None
        self._log_strength = self._log_small_size = self._log_period = 0.0
        self._established = self._steady = self._doubt = 0.0
        self._scatter = _FIRST_SCATTER
        self._count = self._strangers = 0

    def _compare(self, slopes: Floats) -> tuple[float, Floats, float]:
        shift, overlap = SLACK, 0.0
        if self._shape is not None:
            overlaps = np.correlate(slopes, self._shape)
            shift = int(overlaps.argmax())
            overlap = overlaps.item(shift)
        aligned = slopes[shift : shift + len(slopes) - 2 * SLACK]
        strength = math.sqrt(aligned.dot(aligned)) + 1e-100
        return max(overlap / strength, 0.0), aligned / strength, math.log(strength)

    def _timeliness(self, since: float) -> float:
        """High near one, two or three periods after the last beat, the more so the steadier the rhythm."""
        cycles = since / math.exp(self._log_period)
        beats = min(max(round(cycles), 1), 3)
        spread = (0.04 + self._scatter) * math.sqrt(beats)
        return math.exp(-0.5 * ((cycles - beats) / spread) ** 2) * 0.1 / (0.05 + spread)

    def weigh(self, candidate: Candidate, position: float) -> Verdict:
        since = position - self._last
        if since > MEMORY and self._count:
            self._forget()
        likeness, shape, log_strength = self._compare(candidate.slopes)
        probability = min(max(candidate.probability, 0.01), 0.999)
        established, doubt = self._established, self._doubt
        size = established * _clipped(log_strength - self._log_strength, 2.0)
        shortfall = math.log(DWARF / (candidate.size + 1e-100)) + self._log_small_size
        on_time = established * self._timeliness(since) if self._count > 1 else 0.0
        evidence = (
            math.log(probability / (1 - probability)),
            established,
            max(-size, 0.0),
            max(size, 0.0),
            self._steady * min(max(2 * shortfall, 0.0), 1.0) * (1 - likeness**6),
            on_time,
            doubt,
            doubt * established * (likeness**2 - 0.5),
            doubt * on_time,
        )
        odds = BIAS + sum(map(operator.mul, WEIGHTS, evidence))
        return Verdict(1 / (1 + math.exp(-odds)), likeness, shape, log_strength)

    def reject(self, candidate: Candidate) -> None:
        self._doubt += DOUBT_RATE * candidate.probability * (1 - self._doubt)

    def accept(self, candidate: Candidate, position: float, verdict: Verdict) -> None:
        is_sure, is_usual = candidate.probability > SURE, verdict.likeness > ALIKE
        self._doubt += DOUBT_RATE * (min(4 * (1 - candidate.probability), 1.0) - self._doubt)
        self._established = min(self._established + (0.4 if is_usual else 0.15) * verdict.confidence, 1.0)
        self._steady += 0.3 * ((is_sure and is_usual) - self._steady)
        self._follow_size(math.log(candidate.size + 1e-100))
        if self._count:
            self._follow_rhythm(math.log(position - self._last) - self._log_period)
        self._last = position
        self._count += 1
        self._strangers = 0 if is_usual else self._strangers + is_sure
        if self._shape is None or self._strangers >= STRANGERS:
            self._shape, self._log_strength, self._strangers = verdict.shape, verdict.log_strength, 0
        elif is_usual:
            rate = max(SHAPE_RATE, 1 / self._count)
            blend = self._shape + rate * (verdict.shape - self._shape)
            self._shape = blend / math.sqrt(blend.dot(blend))
            self._log_strength += rate * _clipped(verdict.log_strength - self._log_strength, 3.0)

    def _follow_size(self, log_size: float) -> None:
        """Quick to fall and slow to rise, so that it follows the smaller beats of a mixed rhythm."""
        change = log_size - self._log_small_size
        self._log_small_size += (
            change if not self._count else 0.5 * change if change < 0 else min(0.1 * change, 0.1)
        )

    def _follow_rhythm(self, error: float) -> None:
        if self._count == 1:
            self._log_period += error
            return
        reach = 2 * self._scatter + 0.1  # a missed or false beat must not drag the period far
        self._log_period += max(RHYTHM_RATE, 1 / self._count) * _clipped(error, reach)
        self._scatter += RHYTHM_RATE * (min(abs(error), 1.5 * self._scatter + 0.03, 0.4) - self._scatter)
