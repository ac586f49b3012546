"""Tells a counter or a clock from a signal by its first values, since a board need not name its columns."""

import numpy as np

from edgeseg.arrays import Floats

ROWS_TO_BE_SURE = 128


def _climbs(column: Floats) -> bool:
    steps = np.diff(column[np.isfinite(column)])
    rises, falls = steps[steps >= 0], steps[steps < 0]
    if not rises.any() or len(falls) > 1 + len(steps) // 8 or (falls > -4 * rises.mean()).any():
        return False  # a counter falls only when it wraps, and then far
    if len(steps) < ROWS_TO_BE_SURE // 2:
        return True
    slopes = [quarter.mean() for quarter in np.array_split(rises, 4)]
    return bool(max(slopes) < 1.5 * min(slopes))


def clock_columns(samples: Floats) -> list[int]:
    """The columns that have climbed steadily so far. A signal may too, for fewer than `ROWS_TO_BE_SURE`."""
    with np.errstate(over="ignore", invalid="ignore"):
        return [index for index, column in enumerate(samples[:ROWS_TO_BE_SURE].T) if _climbs(column)]
