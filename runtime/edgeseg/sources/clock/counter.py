"""A column that counts samples."""

from dataclasses import dataclass

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.limits import LARGEST_SAMPLE


@dataclass(frozen=True)
class Counter:
    step: float
    modulus: float | None
    is_row_number: bool = False
    """Whether whoever saved the table may have numbered its rows, which says nothing of losses."""

    @classmethod
    def measure(cls, values: Floats) -> "Counter | None":
        """None for a count that starts again at uneven points, as one within each packet does."""
        values = values[abs(values) < LARGEST_SAMPLE]
        steps = np.diff(values)
        step, wraps = float(np.median(steps)), -steps[steps < 0]
        if not len(wraps):
            return cls(step, None, bool(values[0] <= 1 and (steps == 1).all()))
        wrap = float(np.median(wraps))
        return cls(step, wrap + step) if len(wraps) < 4 or np.mean(wraps == wrap) >= 0.5 else None

    def skipped(self, values: Floats) -> Floats:
        """The samples skipped at each step. The last step is not sure until the next is known."""
        rows = np.flatnonzero(abs(values) < LARGEST_SAMPLE)
        steps, due = self._wrapped(np.diff(values[rows])), np.diff(rows) * self.step
        # One garbled count leaves its neighbours two steps apart.
        garbled = self._wrapped(steps[:-1] + steps[1:]) == self._wrapped(due[:-1] + due[1:])
        excess = np.where(steps == 0, 0, self._wrapped(steps - due))
        excess[:-1][garbled] = excess[1:][garbled] = 0
        skipped = np.zeros(max(len(values) - 1, 0))
        skipped[rows[1:] - 1] = (excess / self.step).round().clip(min=0)
        return skipped

    def _wrapped(self, steps: Floats) -> Floats:
        return steps % self.modulus if self.modulus else steps
