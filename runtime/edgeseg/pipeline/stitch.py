"""Joins the network's opinions of overlapping windows into one for each sample."""

import numpy as np

from edgeseg import compiled
from edgeseg.arrays import Floats
from edgeseg.models.description import EXTRASYSTOLE, NONE, QRS, WAVE_CLASSES
from edgeseg.pipeline.condition import Conditioned
from edgeseg.pipeline.schedule import Schedule

HISTORY = 512
"""Final samples that stay readable before the ones that the last step made final."""
MARGIN = 128
"""Zeros that stay readable after the end."""

_TRACE = 4
_NO_WAVE = np.array([[1], [0], [0], [0]], np.float32)


def probabilities(logits: Floats, sharpness: float) -> Floats:
    """Softmax of windows × samples × classes, as windows × 4 × samples. An extrasystole counts as a QRS."""
    scores = np.multiply(logits.transpose(0, 2, 1), np.float32(sharpness), order="C")
    scores -= scores.max(axis=1, keepdims=True)
    np.exp(scores, out=scores)
    scores /= scores.sum(axis=1, keepdims=True)
    if scores.shape[1] > EXTRASYSTOLE:
        scores[:, QRS] += scores[:, EXTRASYSTOLE]
    return scores[:, :EXTRASYSTOLE]


class Timeline:
    """The current best estimate, for the recent past, of each class's probability and of the clean trace.

    Positions count samples at the model's rate from the start of the signal. A position is final once no
    later window will change it.
    """

    def __init__(self, channels: int, schedule: Schedule, sharpness: float = 1.0) -> None:
        self._sharpness = sharpness
        self._hop, self._span = schedule.hop, len(schedule.weights)
        # The weighted mean over windows is kept as a running mean, whose gain is the same for each window.
        so_far = [schedule.weights[place :: self._hop].sum() for place in range(self._span)]
        self._gain = (schedule.weights / np.array(so_far)).astype(np.float32)
        self._kept = HISTORY + self._span
        self._room = max(schedule.batch * self._hop, 2 * HISTORY)
        self.rows = np.zeros((channels, _TRACE + 1, self._kept + self._room + MARGIN), np.float32)
        """For each channel, the four probabilities and the trace."""
        self.rows[:, NONE] = 1
        self.origin = -self._kept
        """The position of column 0 of `probability` and `trace`."""
        self.end = 0
        self.probability: Floats = self.rows[:, :_TRACE]
        self.trace: Floats = self.rows[:, _TRACE]
        """In the source's units."""

    @property
    def final(self) -> int:
        return self.end + self._hop - self._span

    def add(self, logits: Floats, windows: Conditioned) -> None:
        """Blend in consecutive windows, ordered by time and then channel. Flat ones have no `logits`."""
        advance = len(windows.scale) // len(self.rows) * self._hop
        used = self.end - self.origin
        if used + advance > self._kept + self._room:
            self.rows[:, :, : self._kept] = self.rows[:, :, used - self._kept : used]
            self.rows[:, :, self._kept :] = 0
            self.origin = self.end - self._kept
        if compiled.core and logits.shape[2] == len(WAVE_CLASSES):
            compiled.core.blend(self, logits, windows, self._gain, self._hop, self._sharpness)
        else:
            self._blend(logits, windows)
        self.end += advance

    def _blend(self, logits: Floats, windows: Conditioned) -> None:
        span, live = self._span, windows.scale > 0
        update = np.empty((len(live), _TRACE + 1, span), np.float32)
        if len(logits) == len(live):
            update[:, :_TRACE] = probabilities(logits[:, -span:], self._sharpness)
        else:
            update[:, :_TRACE] = _NO_WAVE
            update[live, :_TRACE] = probabilities(logits[:, -span:], self._sharpness)
        if windows.missing is not None:
            np.copyto(update[:, :_TRACE], _NO_WAVE, where=windows.missing[:, None, -span:])
        np.multiply(windows.trace[:, -span:], windows.scale[:, None], out=update[:, _TRACE], casting="unsafe")
        last = self.end - self.origin
        for window in update.reshape(-1, len(self.rows), _TRACE + 1, span):
            last += self._hop
            estimate = self.rows[:, :, last - span : last]
            window -= estimate
            window *= self._gain
            estimate += window
