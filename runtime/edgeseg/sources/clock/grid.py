"""Recognises stamps that lie on an even grid, as those of a device's own clock do."""

import numpy as np

from edgeseg.arrays import Bools, Floats, Ints
from edgeseg.sources.clock.clock import LONGEST_BURST_S, SUREST_TOLERANCE_S, Clock
from edgeseg.sources.clock.robust import median, quantile

_WINDOWS_TICK_S = (0.0149, 0.0161)  # 1/64 s, however it is rounded
_TICKS_COMPARED = 256


def fit_grid(counts: Ints, stamps: Floats, tick: float, is_counted: bool) -> Clock | None:
    """None unless every step is as long as its samples, or longer by whole samples."""
    spans, steps = np.diff(counts), np.diff(stamps)
    period = median(steps / spans)
    if not period > 0 or tick > 2.5 * period:
        return None
    ordinary = abs(steps - spans * period) <= max(period / 2, 1.01 * tick)
    if ordinary.mean() < 0.55:
        return None
    period = float(steps[ordinary].sum() / spans[ordinary].sum())
    excess = steps - spans * period
    long = excess[~ordinary & (excess > 0)] / period
    short = np.count_nonzero(~ordinary) - len(long)
    if short > len(steps) / 2000:
        return None
    jitter = float(excess[ordinary].std())
    if len(long) > 2 and _are_bursts(counts, stamps, ~ordinary, period):
        return None
    is_frequent = len(long) > max(len(steps) / 1000, 2)
    if is_frequent and (is_counted or median(long) < median(spans) / 2):
        return None  # the counter, or the size of the bursts, accounts for them
    if is_frequent and _is_coarse_tick(counts, stamps, period):
        return None
    if is_frequent and not _are_whole(long, tick / period, jitter / period, counts[-1]):
        return None
    if _is_caught_up(np.cumsum(excess * ordinary), np.flatnonzero(~ordinary), 0.6 * period + tick):
        return None
    error = max(tick, 3 * jitter) * np.sqrt(1 + len(long)) / float(steps[ordinary].sum()) + 1e-7
    packet = min(median(spans) * period / 2, SUREST_TOLERANCE_S)
    return Clock(period, float(error), max(0.6 * period, 1.01 * tick, packet))


def _is_coarse_tick(counts: Ints, stamps: Floats, period: float) -> bool:
    """Whether the grid is only the tick of a host's clock, which steady samples skip as evenly as can be."""
    tick, lag = median(np.diff(stamps)), min(_TICKS_COMPARED, len(stamps) // 12 + 1)
    spans, steps = counts[lag:] - counts[:-lag], stamps[lag:] - stamps[:-lag]
    overall = median(steps / spans)
    strays = steps - spans * overall
    is_steady = quantile(strays, 0.85) - quantile(strays, 0.15) < 1.5 * tick
    # A few evenly spread losses look the same, unless the tick is a known one or holds several samples.
    is_known = _WINDOWS_TICK_S[0] < tick < _WINDOWS_TICK_S[1] or tick > 1.5 * period
    return is_steady and overall > (1.002 if is_known else 1.05) * period


def _are_whole(long: Floats, tick: float, jitter: float, received: int) -> bool:
    """Whether steps are too long by whole samples, in which all is given. A host's stamps lag, then leap."""
    off_grid = long - long.round()
    rounding = 1.01 * tick + 2 * jitter + 0.02
    if tick >= 0.4 and jitter > 0.1 and median(long) < 4:
        return False  # rounding hides whether they are whole
    if median(long) * len(long) > received / 10:  # so large a loss needs proof
        rounding = 0.1 if tick < 0.4 else -1
    is_centred = abs(off_grid.mean()) <= 3 * max(tick, jitter) / np.sqrt(len(long)) + 0.03
    return quantile(abs(off_grid), 0.7) <= rounding and bool(is_centred)


def _are_bursts(counts: Ints, stamps: Floats, is_long: Bools, period: float) -> bool:
    """Whether long steps come like clockwork and take much of the time. Losses come at random."""
    runs, lasting = np.diff(counts[1:][is_long]), median(np.diff(stamps[1:][is_long]))
    is_regular = np.mean(abs(runs / median(runs) - 1) < 0.15) > 0.55
    lost_s = lasting - median(runs) * period
    return bool(is_regular) and lasting < LONGEST_BURST_S and lost_s > max(0.1 * lasting, 1.5 * period)


def _is_caught_up(drift: Floats, leaps: Ints, slack: float) -> bool:
    """Whether the ordinary steps are quicker after the leaps than before them, as they are after a stall."""
    for lag in (16, 128, 1024) if len(leaps) else ():
        before, after = np.maximum(leaps - lag, 0), np.minimum(leaps + lag, len(drift) - 1)
        gained = (drift[leaps] - drift[before]) - (drift[after] - drift[leaps])
        if quantile(gained, 1.0 if len(leaps) <= 20 else 0.9) > 2 * slack * np.sqrt(
            1 + lag * len(leaps) / len(drift)
        ):
            return True
    return False
