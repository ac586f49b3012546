"""The timeline of an incremental model, whose outputs come once for each sample, and late."""

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import EARLY_DELAY, EARLY_OUTPUTS, LABEL_DELAY, NONE, QRS, STEP
from edgeseg.pipeline.condition import BRIDGE
from edgeseg.pipeline.incremental.filters import Filtered
from edgeseg.pipeline.timeline import Timeline, probabilities


class IncrementalTimeline(Timeline):
    """It ends where the early output does. The labels overwrite that later, and the trace runs ahead."""

    def add_step(self, outputs: Floats, step: Filtered) -> None:
        """Take the model's channels × STEP × outputs, for the inputs of `step`."""
        self._make_room(STEP)
        self.end += STEP
        newest = self._step_ending(self.end + EARLY_DELAY)
        self.trace[:, newest], self.missing[:, newest] = step.trace, step.missing
        # A hole that has proved too long to draw across was missing from its start.
        opens = step.missing & ~self.missing[:, newest.start - 1 : newest.stop - 1]
        for channel, place in np.argwhere(opens):
            column = newest.start + place
            self.missing[channel, column - BRIDGE : column] = True
        # As two classes, so that it is a softmax too.
        early = outputs[:, :, -EARLY_OUTPUTS, None] * np.array([0, 1], np.float32)
        no_qrs, qrs = probabilities(early, 1.0).swapaxes(0, 1)
        unlabelled = np.zeros((len(outputs), 4, STEP), np.float32)
        unlabelled[:, NONE], unlabelled[:, QRS] = no_qrs, qrs
        self._write(self.end, unlabelled)
        labelled = probabilities(outputs[:, :, :-EARLY_OUTPUTS], self._sharpness)
        self._write(self.end + EARLY_DELAY - LABEL_DELAY, labelled)

    def _step_ending(self, position: int) -> slice:
        return self.columns(position - STEP, position)

    def _write(self, upto: int, probability: Floats) -> None:
        columns = self._step_ending(upto)
        is_known = ~self.missing[:, None, columns] & (upto > 0)
        self.probability[:, :, columns] = probability * is_known
        self.probability[:, NONE, columns] += ~is_known[:, 0]
