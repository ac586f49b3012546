"""Joins the network's opinions of overlapping windows into one for each sample."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import EXTRASYSTOLE, NONE, QRS, WINDOW
from edgeseg.pipeline.schedule import Schedule

if TYPE_CHECKING:
    from edgeseg.pipeline.condition import Conditioned

HISTORY = 512
"""Final samples that stay readable before the ones that the last step made final."""
TIE = 1e-4
"""Probabilities this near are equal, as int8 logits often make them. A tie goes to the wave."""

_MARGIN = 128  # zeros that stay readable after the end
_TRACE = 4
_NO_WAVE = np.array([[1], [0], [0], [0]], np.float32)


class TimelineView(Protocol):
    """What can be read of a timeline, be it this one or the C core's."""

    @property
    def origin(self) -> int:
        """The position of column 0."""

    @property
    def final(self) -> int:
        """The position before which no later window changes anything."""

    @property
    def probability(self) -> Floats:
        """Channels × classes × columns."""

    @property
    def trace(self) -> Floats:
        """Channels × columns, without hum and baseline, in the source's units."""


def probabilities(logits: Floats, sharpness: float) -> Floats:
    """Softmax of windows × samples × classes, as windows × 4 × samples. An extrasystole counts as a QRS."""
    scores = np.multiply(logits.transpose(0, 2, 1), np.float32(sharpness), order="C")
    scores -= scores.max(axis=1, keepdims=True)
    np.exp(scores, out=scores)
    scores /= scores.sum(axis=1, keepdims=True)
    if scores.shape[1] > EXTRASYSTOLE:
        scores[:, QRS] += scores[:, EXTRASYSTOLE]
    return scores[:, :EXTRASYSTOLE]


def kept_columns(schedule: Schedule) -> int:
    """Those before the end that can be read. An incremental model's classifiers read after many steps."""
    return HISTORY + (WINDOW if schedule.is_incremental else len(schedule.weights))


class Timeline:
    """The current best estimate, for the recent past, of each class's probability and of the clean trace.

    Positions count samples at the model's rate from the start of the signal.
    """

    def __init__(self, channels: int, schedule: Schedule, sharpness: float = 1.0) -> None:
        self._sharpness, self._gains = sharpness, schedule.gains()
        self.is_incremental = schedule.is_incremental
        self.hop, self._span = schedule.hop, len(schedule.weights)
        self._kept = kept_columns(schedule)
        self._capacity = self._kept + 2 * HISTORY
        self._rows = np.zeros((channels, _TRACE + 1, self._capacity + _MARGIN), np.float32)
        self._rows[:, NONE] = 1
        self.end, self._ahead = -schedule.delay, schedule.delay
        self.origin = self.end - self._kept
        self.probability: Floats = self._rows[:, :_TRACE]
        self.trace: Floats = self._rows[:, _TRACE]
        self.missing = np.zeros(self.trace.shape, bool)
        """Where no window has known the signal. A hole that was drawn across is too short to hide a beat."""

    @property
    def final(self) -> int:
        return self.end + self.hop - self._span

    def columns(self, first: int, last: int) -> slice:
        """Those of the positions from `first` up to `last`."""
        return slice(first - self.origin, last - self.origin)

    def add(self, logits: Floats, windows: "Conditioned") -> None:
        """Blend in the next window of each channel. A flat one has no `logits`."""
        self._make_room(self.hop)
        self.end += self.hop
        span, newest = self._span, self.columns(self.end - self._span, self.end)
        missing = self.missing[:, newest]
        missing[:, -self.hop :] = True
        missing &= windows.missing[:, -span:]
        update = np.empty((len(self._rows), _TRACE + 1, span), np.float32)
        update[:, :_TRACE] = _NO_WAVE
        update[windows.scale > 0, :_TRACE] = probabilities(logits[:, -span:], self._sharpness)
        np.copyto(update[:, :_TRACE], _NO_WAVE, where=missing[:, None])
        update[:, _TRACE] = windows.trace[:, -span:] * windows.scale[:, None]
        estimate = self._rows[:, :, newest]
        estimate += self._gains * (update - estimate)

    def _make_room(self, samples: int) -> None:
        if self.end + samples - self.origin <= self._capacity:
            return
        kept, count = self.columns(self.end - self._kept, self.end + self._ahead), self._kept + self._ahead
        for rows in (self._rows, self.missing):
            rows[..., :count] = rows[..., kept]
            rows[..., count:] = 0
        self.origin = self.end - self._kept
