"""Each channel's quality, second by second."""

import math
import operator
from collections import deque
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Status
from edgeseg.models.description import NONE, QRS, RATE
from edgeseg.pipeline.beats import Detection
from edgeseg.pipeline.stitch import Timeline

GOOD = 0.6
"""The lowest score of a `good` channel."""
SILENCE = 3 * RATE
"""Without a beat for this long there is no heartbeat; 25 bpm stays within it."""
FADE = 0.5
"""The share of the past that is kept from one second to the next."""
BEAT_FADE = 0.7
"""The same, from one beat to the next."""

_NEW_SCALE = 2.0  # log of the change in size that is taken at once, being a new gain or a fault
_USUAL_SHARES = np.array([[8, 15], [8, 15], [15, 30]])  # per cent of samples in P, QRS and T


class Symptoms(NamedTuple):
    doubt: float
    """Log of how undecided the network is about QRS, per sample of QRS."""
    roughness: float
    """Log of the trace's mean slope between the waves, over the size of the beats."""
    disbelief: float
    """Log of the beats' mean lack of confidence."""


WEIGHTS = Symptoms(doubt=-1.5, roughness=-1.4, disbelief=-0.35)
BIAS = -7.4


class Assessment(NamedTuple):
    second: int
    channel: int
    score: float
    heartbeat_score: float
    status: Status


def heartbeat_score(mean_top: Floats, shares: Floats) -> Floats:
    """The published score, from the mean top probability and the per cent of samples in P, QRS and T."""
    outside = np.maximum(_USUAL_SHARES[:, 0] - shares, 0) + np.maximum(shares - _USUAL_SHARES[:, 1], 0)
    score: Floats = 0.8 * mean_top + 0.2 / (1 + 0.1 * outside.sum(axis=-1))
    return score


def slopes(timeline: Timeline, first: int, last: int) -> Floats:
    """How much the trace changes over 16 ms, at the timeline's columns from `first` to `last`."""
    return np.abs(timeline.trace[:, first:last] - timeline.trace[:, first - 4 : last - 4])


class _Channel:
    def __init__(self) -> None:
        self.pending: deque[Detection] = deque()
        self._last_beat = -math.inf
        self._forget()

    def _forget(self) -> None:
        self._sums = [0.0] * 4
        self._beats = self._log_size = self._disbelief = 0.0

    def score(self, end: int, sums: list[float]) -> float | None:
        """Take in the second that ends at `end`; None if there is no heartbeat."""
        while self.pending and self.pending[0].position < end:
            self._add_beat(self.pending.popleft())
        if end - self._last_beat >= SILENCE:
            self._forget()
            return None
        doubt, in_qrs, slope, at_rest = sums
        slope = min(slope / math.exp(self._log_size), at_rest)  # one huge spike must fade in seconds
        self._sums = [
            FADE * old + new for old, new in zip(self._sums, (doubt, in_qrs, slope, at_rest), strict=True)
        ]
        doubt, in_qrs, slope, at_rest = self._sums
        symptoms = (
            math.log((doubt + 0.3) / (in_qrs + 1)),
            math.log(slope / (at_rest + 1) + 0.004),
            math.log(self._disbelief + 0.003),
        )
        odds = BIAS + sum(map(operator.mul, WEIGHTS, symptoms))
        return 1 / (1 + math.exp(-odds))

    def _add_beat(self, beat: Detection) -> None:
        self._beats = BEAT_FADE * self._beats + 1
        change = math.log(beat.size + 1e-100) - self._log_size
        self._log_size += change if abs(change) > _NEW_SCALE or self._beats == 1 else change / self._beats
        self._disbelief += (1 - beat.confidence - self._disbelief) / self._beats
        self._last_beat = beat.position


class QualityMeter:
    def __init__(self, channels: int) -> None:
        self._second = 0
        self._channels = [_Channel() for _ in range(channels)]
        self._previous: Floats | None = None

    def step(
        self, timeline: Timeline, beats: list[Detection], faults: deque[list[Status | None]]
    ) -> list[Assessment]:
        """Assess each second that has become final, taking its entry from `faults`."""
        for beat in beats:
            self._channels[beat.channel].pending.append(beat)
        seconds = min(timeline.final // RATE - self._second, len(faults))
        if seconds <= 0:
            return []
        first = self._second * RATE - timeline.origin
        last = first + seconds * RATE
        probability = timeline.probability[:, :, first:last].reshape(-1, 4, seconds, RATE)
        qrs, rest = probability[:, QRS], probability[:, NONE]
        terms = (qrs * (1 - qrs), qrs, rest * slopes(timeline, first, last).reshape(rest.shape), rest)
        sums = np.transpose([term.sum(axis=2) for term in terms]).tolist()
        assessments = []
        for published, second in zip(self._published(probability), sums, strict=True):
            self._second += 1
            for index, (channel, fault) in enumerate(zip(self._channels, faults.popleft(), strict=True)):
                score = channel.score(self._second * RATE, second[index])
                status = fault or ("no_heartbeat" if score is None else "good" if score >= GOOD else "noisy")
                usable = fault not in ("flat", "lead_off")
                score = usable * (score or 0.0) * (0.5 if fault else 1)
                assessments.append(Assessment(self._second, index, score, usable * published[index], status))
        return assessments

    def _published(self, probability: Floats) -> list[list[float]]:
        """For each second and channel, the Heartbeat Score of the two seconds that end there."""
        top = probability.max(axis=1)
        shares = (probability[:, 1:] == top[:, None]).mean(axis=3).transpose(0, 2, 1) * 100
        now = np.concatenate([top.mean(axis=2)[:, :, None], shares], axis=2)
        first = now[:, :1] if self._previous is None else self._previous
        self._previous = now[:, -1:]
        window = (now + np.concatenate([first, now[:, :-1]], axis=1)) / 2
        scores: list[list[float]] = heartbeat_score(window[:, :, 0], window[:, :, 1:]).T.tolist()
        return scores
