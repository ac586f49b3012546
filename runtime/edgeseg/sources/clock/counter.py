"""A column that counts samples."""

from dataclasses import dataclass

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.lost import is_known, known

_HIDDEN = 20  # steps; a count to 1000 must not pass for one to 1024


@dataclass(frozen=True)
class Counter:
    step: float
    modulus: float | None
    is_row_number: bool = False
    """Whether whoever saved the table may have numbered its rows, which says nothing of losses."""

    @classmethod
    def measure(cls, values: Floats) -> "Counter | None":
        """None for a count that starts again at uneven points, as one within each packet does."""
        values = known(values)
        steps = np.diff(values)
        step = float(np.median(steps))
        # A garbled count falls too, but rises as far in the step before or after.
        beside = np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0))
        wraps = np.sort(-steps[(steps < 0) & (beside < np.maximum(-steps / 2, 1.5 * step))])
        if not len(wraps):
            return cls(step, None, bool(values[0] <= 1 and (steps == 1).all()))
        wrap = float(wraps[len(wraps) // 2])
        if len(wraps) > 3:
            return cls(step, wrap + step) if np.mean(wraps == wrap) >= 0.5 else None
        # A loss may hide some of the count, so a few wraps only show how far it goes at least.
        least = float(wraps[-1]) + step
        whole_bits = 2.0 ** np.ceil(np.log2(least))
        return cls(
            step, float(whole_bits) if len(wraps) == 1 and whole_bits < least + _HIDDEN * step else least
        )

    def skipped(self, values: Floats) -> Floats:
        """The samples skipped at each step. The last step is not sure until the next is known."""
        rows = np.flatnonzero(is_known(values))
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
