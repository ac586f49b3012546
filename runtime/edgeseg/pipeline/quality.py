"""Each channel's quality, second by second."""

from collections import deque
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Status
from edgeseg.models.description import QRS, RATE
from edgeseg.pipeline.beats import Detection
from edgeseg.pipeline.stitch import Timeline

GOOD = 0.6
"""The lowest score of a `good` channel."""

_USUAL_SHARES = np.array([[8, 15], [8, 15], [15, 30]])  # per cent of samples in P, QRS and T
_SILENCE = 3 * RATE  # without a beat for this long there is no heartbeat; 25 bpm stays within it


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


class QualityMeter:
    def __init__(self, channels: int) -> None:
        self._second = 0
        self._beats: list[deque[Detection]] = [deque() for _ in range(channels)]
        self._last: list[Detection | None] = [None] * channels
        self._previous: Floats | None = None

    def step(
        self, timeline: Timeline, beats: list[Detection], faults: deque[list[Status | None]]
    ) -> list[Assessment]:
        """Assess each second that has become final, taking its entry from `faults`."""
        for beat in beats:
            self._beats[beat.channel].append(beat)
        seconds = min(timeline.final // RATE - self._second, len(faults))
        if seconds <= 0:
            return []
        first = self._second * RATE - timeline.origin
        columns = slice(first, first + seconds * RATE)
        probability = timeline.probability[:, :, columns].reshape(len(self._beats), 4, seconds, RATE)
        top = probability.max(axis=1)
        shares = (probability[:, 1:] == top[:, None]).mean(axis=3).transpose(0, 2, 1) * 100
        now = np.concatenate([top.mean(axis=2)[:, :, None], shares], axis=2)
        before = np.concatenate(
            [now[:, :1] if self._previous is None else self._previous, now[:, :-1]], axis=1
        )
        self._previous = now[:, -1:]
        window = (now + before) / 2
        published = heartbeat_score(window[:, :, 0], window[:, :, 1:]).T.tolist()
        qrs = probability[:, QRS]
        doubt = (qrs * (1 - qrs)).sum(axis=2).T.tolist()
        assessments = []
        for second in range(seconds):
            self._second += 1
            for channel, fault in enumerate(faults.popleft()):
                pending = self._beats[channel]
                while pending and pending[0].position < self._second * RATE:
                    self._last[channel] = pending.popleft()
                last = self._last[channel]
                beating = last is not None and self._second * RATE - last.position < _SILENCE
                score = 1 / (1 + (doubt[second][channel] / 8) ** 3) if beating and not fault else 0.0
                status = fault or ("no_heartbeat" if not beating else "good" if score >= GOOD else "noisy")
                empty = fault in ("flat", "lead_off")
                assessments.append(
                    Assessment(
                        self._second, channel, score, 0.0 if empty else published[second][channel], status
                    )
                )
        return assessments
