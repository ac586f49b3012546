"""Weighs a candidate against what its channel has shown so far: a template, a size and a rhythm.

The network sees two seconds; this remembers longer. It only ever re-weighs a QRS that the network
proposed, so it cannot invent a beat in a pause.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE
from edgeseg.models.weights import BeatEvidence
from edgeseg.pipeline.candidates import Candidate
from edgeseg.pipeline.maths import TINY, clip, log, logistic, weighted_sum

MEMORY = 8 * RATE
"""A channel silent for this long starts afresh."""
LEAST_PROBABILITY, MOST_PROBABILITY = 0.01, 0.999
"""Limits on the network's say."""
CONFIDENT = 0.9
"""The probability from which the network is sure of a beat."""

MAX_LAG = 7
"""Samples by which a candidate may be shifted to meet the template."""
MATCH = 0.7
"""The correlation from which a beat matches the template."""
NEUTRAL_FIT = 0.5
"""The squared correlation that speaks neither for a candidate nor against it."""
MISMATCHES_TO_RESET = 4
"""This many confident beats in a row that do not match the template replace it."""
TEMPLATE_RATE = 0.12
"""The share of a matching beat in the template, a moving average."""
MAX_LOG_STRENGTH_RATIO, MAX_LOG_STRENGTH_STEP = 2.0, 3.0
"""How far a candidate's strength counts as off the template's, and how far one beat can pull that."""

MIN_RELATIVE_SIZE = 0.3
"""The share of the smaller beats' size below which a candidate of another shape is likely a lone P wave."""
SHORTFALL_GAIN = 2.0
SIZE_FALL_RATE, SIZE_RISE_RATE = 0.5, 0.1
"""Quick to fall and slow to rise, so that the size is that of the smaller beats of a mixed rhythm."""

ESTABLISHED_BY_MATCH, ESTABLISHED_BY_MISMATCH = 0.4, 0.15
PLAUSIBLE, ALIKE, ALIKE_LOG_STRENGTH = 0.5, 0.9, 0.4
"""A rejected candidate of this probability, this correlation and this strength repeats the one before."""
ESTABLISHED_BY_REPEAT = 0.5
STEADINESS_RATE = 0.3
UNCERTAINTY_RATE, UNCERTAINTY_GAIN = 0.1, 4.0

RHYTHM_RATE = 0.15
BEATS_FOR_PERIOD = 3
MOST_PERIODS = 3
"""A beat is still on time this many periods after the last."""
FIRST_SCATTER, MAX_SCATTER = 0.2, 0.4
"""Scatter is the moving average of how far intervals are off the period, as a log ratio."""
SCATTER_GROWTH, SCATTER_STEP = 1.5, 0.03
"""One interval counts as at most SCATTER_GROWTH × the scatter + SCATTER_STEP."""
PERIOD_PULL, PERIOD_STEP = 2.0, 0.1
"""The same for the period, which a missed or false beat must not drag far."""
LEAST_SPREAD = 0.04
ON_TIME_GAIN, ON_TIME_SPREAD = 0.1, 0.05
"""Being on time is worth ON_TIME_GAIN / (ON_TIME_SPREAD + the spread of the intervals)."""


class Comparison(NamedTuple):
    """Of a candidate with the template."""

    correlation: float
    shape: Floats
    """The candidate's slopes, aligned with the template, of unit length."""
    log_strength: float
    """Log of their length before that."""


class Verdict(NamedTuple):
    confidence: float
    comparison: Comparison
    evidence: BeatEvidence


class Judge:
    """`since` is always the number of samples since the channel's last beat."""

    def __init__(self, weights: BeatEvidence) -> None:
        self._weights = weights
        self._forget()

    @property
    def period(self) -> float:
        """Samples from beat to beat; very many until the rhythm is known."""
        return math.exp(self._log_period) if self._beats > BEATS_FOR_PERIOD else MEMORY

    @property
    def established(self) -> float:
        """From 0 to 1, how much of a heartbeat the channel has shown."""
        return self._established

    def _forget(self) -> None:
        self._template: Floats | None = None
        self._log_strength = self._log_small_size = self._log_period = 0.0
        self._established = self._steadiness = self._uncertainty = 0.0
        self._scatter = FIRST_SCATTER
        self._beats = self._mismatches = 0

    def _compare(self, slopes: Floats) -> Comparison:
        lag, overlap = MAX_LAG, 0.0
        if self._template is not None:
            overlaps = np.correlate(slopes, self._template)
            lag = int(overlaps.argmax())
            overlap = overlaps.item(lag)
        aligned = slopes[lag : lag + len(slopes) - 2 * MAX_LAG]
        strength = max(math.sqrt(aligned.dot(aligned)), TINY)
        return Comparison(max(overlap / strength, 0.0), aligned / strength, log(strength))

    def _timeliness(self, since: float) -> float:
        """High near a whole number of periods after the last beat, the more so the steadier the rhythm."""
        periods = since / math.exp(self._log_period)
        nearest = clip(round(periods), 1, MOST_PERIODS)
        spread = (LEAST_SPREAD + self._scatter) * math.sqrt(nearest)
        error = (periods - nearest) / spread
        return math.exp(-error * error / 2) * ON_TIME_GAIN / (ON_TIME_SPREAD + spread)

    def _follow_gain(self, candidate: Candidate, comparison: Comparison) -> None:
        """A sure beat of the template's very shape, but of quite another size, means a new gain."""
        change = comparison.log_strength - self._log_strength
        is_same_beat = comparison.correlation > ALIKE and candidate.probability > CONFIDENT
        if is_same_beat and abs(change) > MAX_LOG_STRENGTH_RATIO:
            self._log_strength += change
            self._log_small_size += change

    def weigh(self, candidate: Candidate, since: float) -> Verdict:
        if since > MEMORY and self._beats:
            self._forget()
        comparison = self._compare(candidate.slopes)
        self._follow_gain(candidate, comparison)
        established, uncertainty = self._established, self._uncertainty
        probability = clip(candidate.probability, LEAST_PROBABILITY, MOST_PROBABILITY)
        fit = comparison.correlation**2
        log_ratio = comparison.log_strength - self._log_strength
        excess = established * clip(log_ratio, -MAX_LOG_STRENGTH_RATIO, MAX_LOG_STRENGTH_RATIO)
        shortfall = log(MIN_RELATIVE_SIZE) + self._log_small_size - log(candidate.size)
        on_time = established * self._timeliness(since) if self._beats > 1 else 0.0
        evidence = BeatEvidence(
            bias=1.0,
            network=log(probability / (1 - probability)),
            established=established,
            weaker=max(-excess, 0.0),
            stronger=max(excess, 0.0),
            undersized=self._steadiness * clip(SHORTFALL_GAIN * shortfall, 0, 1) * (1 - fit**3),
            on_time=on_time,
            uncertainty=uncertainty,
            fit_if_uncertain=uncertainty * established * (fit - NEUTRAL_FIT),
            on_time_if_uncertain=uncertainty * on_time,
        )
        return Verdict(logistic(weighted_sum(self._weights, evidence)), comparison, evidence)

    def reject(self, candidate: Candidate, verdict: Verdict) -> None:
        """Like candidates in a row show a heartbeat, even if the network is sure of none of them."""
        self._uncertainty += UNCERTAINTY_RATE * candidate.probability * (1 - self._uncertainty)
        if candidate.probability <= PLAUSIBLE:
            return
        correlation, shape, log_strength = verdict.comparison
        if correlation > ALIKE and abs(log_strength - self._log_strength) < ALIKE_LOG_STRENGTH:
            self._established = min(self._established + ESTABLISHED_BY_REPEAT, 1.0)
        elif not self._beats:
            self._template, self._log_strength, self._established = shape, log_strength, 0.0

    def accept(self, candidate: Candidate, since: float, verdict: Verdict) -> None:
        is_confident = candidate.probability > CONFIDENT
        matches = verdict.comparison.correlation > MATCH
        uncertainty = min(UNCERTAINTY_GAIN * (1 - candidate.probability), 1.0)
        self._uncertainty += UNCERTAINTY_RATE * (uncertainty - self._uncertainty)
        step = ESTABLISHED_BY_MATCH if matches else ESTABLISHED_BY_MISMATCH
        self._established = min(self._established + step * verdict.confidence, 1.0)
        self._steadiness += STEADINESS_RATE * ((is_confident and matches) - self._steadiness)
        self._follow_size(log(candidate.size))
        if self._beats:
            self._follow_rhythm(log(since) - self._log_period)
        self._beats += 1
        self._mismatches = 0 if matches else self._mismatches + is_confident
        self._follow_shape(verdict.comparison, matches)

    def _follow_size(self, log_size: float) -> None:
        change = log_size - self._log_small_size
        if not self._beats:
            self._log_small_size = log_size
        elif change < 0:
            self._log_small_size += SIZE_FALL_RATE * change
        else:
            self._log_small_size += SIZE_RISE_RATE * min(change, 1.0)

    def _follow_rhythm(self, error: float) -> None:
        if self._beats == 1:
            self._log_period += error
            return
        pull = PERIOD_PULL * self._scatter + PERIOD_STEP
        self._log_period += max(RHYTHM_RATE, 1 / self._beats) * clip(error, -pull, pull)
        scatter = min(abs(error), SCATTER_GROWTH * self._scatter + SCATTER_STEP, MAX_SCATTER)
        self._scatter += RHYTHM_RATE * (scatter - self._scatter)

    def _follow_shape(self, beat: Comparison, matches: bool) -> None:
        if self._template is None or self._beats == 1 or self._mismatches >= MISMATCHES_TO_RESET:
            self._template, self._log_strength = beat.shape, beat.log_strength
            self._mismatches = 0
        elif matches:
            rate = max(TEMPLATE_RATE, 1 / self._beats)
            blend = self._template + rate * (beat.shape - self._template)
            self._template = blend / math.sqrt(blend.dot(blend))
            change = beat.log_strength - self._log_strength
            self._log_strength += rate * clip(change, -MAX_LOG_STRENGTH_STEP, MAX_LOG_STRENGTH_STEP)
