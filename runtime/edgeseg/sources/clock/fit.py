"""Fits a clock to stamps: finds their bursts, then tries an even grid, and else their envelope."""

from collections.abc import Callable

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.sources.clock.clock import BURST_SHARE, LONGEST_BURST_S, Clock
from edgeseg.sources.clock.envelope import fit_envelope
from edgeseg.sources.clock.grid import fit_grid
from edgeseg.sources.clock.robust import median, pace


def rough_period(
    counts: Ints, stamps: Floats, seconds_of: Callable[[float], float] = float, is_unit_known: bool = True
) -> float:
    """The pace over a second or two: longer than a burst takes to deliver, and seldom across a pause.

    `seconds_of` says how long a period in the stamps' own unit would be.
    """
    spacing = (counts[-1] - counts[0]) / (len(counts) - 1)
    overall = (stamps[-1] - stamps[0]) / (counts[-1] - counts[0])
    lag = 1
    period = step = pace(counts, stamps, 1)
    while lag < len(counts) // 4:
        lag, shorter = min(2 * lag, len(counts) // 4), period
        period = pace(counts, stamps, lag)
        if (
            period > 0
            and abs(shorter / period - 1) < 0.1
            and seconds_of(period) * lag * spacing > LONGEST_BURST_S / 2
        ):
            # In a unit that is guessed too large, even the pace within a burst may seem to last.
            is_even = abs(step / period - 1) < 0.3
            if is_unit_known or period > (0.02 if is_even else 0.3) * overall:
                break
    return period


def burst_ends(counts: Ints, stamps: Floats, period: float) -> Ints:
    """The last stamp of a burst is the nearest to the envelope. The very last stamp is not judged."""
    return np.flatnonzero(np.diff(stamps) >= BURST_SHARE * period * np.diff(counts))


def resolution(stamps: Floats) -> float:
    """The power of ten to which stamps are rounded, or 0 if it is too fine to matter."""
    steps = np.diff(stamps[:4096])
    steps = steps[steps > 0]
    if len(steps):
        for tick in 10.0 ** (np.floor(np.log10(median(steps)) + 0.01) - np.arange(4)):
            ticks = steps / tick
            if np.mean((abs(ticks - ticks.round()) < 0.01) & (ticks > 0.5)) > 0.95:
                return float(tick)
    return 0.0


def _of_bursts(counts: Ints, stamps: Floats, period: float) -> tuple[Ints, Floats]:
    ends = burst_ends(counts, stamps, period)
    for _ in range(8):  # a hiccup within a burst looks like its end, until what follows is seen
        with_last = np.append(ends, len(counts) - 1)
        ends = with_last[burst_ends(counts[with_last], stamps[with_last], period)]
        if len(ends) == len(with_last) - 1:
            break
    if len(ends) < 4 or len(ends) == len(counts) - 1:
        ends = np.append(ends, len(counts) - 1)  # its burst may be unfinished, so it is a last resort
    return counts[ends] - counts[ends[:1]], stamps[ends] - stamps[ends[:1]]


def fit_clock(
    counts: Ints,
    stamps: Floats,
    period: float,
    tick: float = 0.0,
    is_counted: bool = False,
    may_be_even: bool = True,
) -> Clock | None:
    """From a `rough_period`, for stamps in seconds that are rounded to `tick`. None if they are too few.

    If `is_counted`, the counts come from a device's counter, and so include what was lost.
    """
    counts, stamps = _of_bursts(counts, stamps, period)
    if len(counts) < 2:
        return None
    even = fit_grid(counts, stamps, tick, is_counted) if may_be_even else None
    return even or fit_envelope(counts, stamps, period, tick)
