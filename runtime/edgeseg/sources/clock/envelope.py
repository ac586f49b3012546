"""Fits a clock to the lower envelope of stamps that are late by varying amounts."""

from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.sources.clock.clock import LONGEST_BURST_S, SUREST_TOLERANCE_S, Clock
from edgeseg.sources.clock.robust import median, pace, quantile

_WINDOWS_S = (0.125, 0.25, 0.5, 1.0, 1.5, 2.2)
_FEWEST_WINDOWS = 8
_SHORTEST_STALL_S = 0.04
_LONG_BURST_S = 0.6


class _Envelope(NamedTuple):
    """The promptest stamp of each window."""

    counts: Ints
    stamps: Floats
    window: float
    scatter: float
    """Of one of these stamps."""
    tolerance: float
    lateness: float


def _envelope(counts: Ints, stamps: Floats, period: float, window: float) -> _Envelope:
    residuals = stamps - counts * period
    windows = np.cumsum(np.diff((counts - counts[0]) * period // window, prepend=0) > 0)
    lows = np.minimum.reduceat(residuals, np.flatnonzero(np.diff(windows, prepend=-1)))
    promptest = np.flatnonzero(residuals == lows[windows])
    promptest = promptest[np.diff(windows[promptest], prepend=-1) > 0]
    # A loss only ever raises the envelope. So its falls, and the next windows' lows, show jitter alone.
    next_low = np.append(lows[1:], np.inf)
    unusual = max(8 * median(abs(np.diff(lows))), _SHORTEST_STALL_S) if len(lows) > 5 else np.inf
    is_stalled = lows - np.minimum(next_low, np.append(next_low[1:], np.inf)) > unusual
    is_stalled &= is_stalled.mean() < 0.25  # any more are the link's usual jitter
    holds_loss = np.diff(lows, append=lows[-1]) > unusual
    above = (residuals - np.minimum(lows, next_low)[windows])[~(is_stalled | holds_loss)[windows]]
    promptest, lows = promptest[~is_stalled], lows[~is_stalled]
    changes = np.diff(lows) if len(lows) > 1 else np.zeros(1)
    scatter = max(quantile(abs(changes), 0.6), 1.5 * median(above) * len(lows) / len(above))
    tolerance = max(3.5 * scatter, -2 * quantile(changes, 0.02)) * (1 + 2 / len(changes))
    length = max(window, median(np.diff(counts)) * period)
    return _Envelope(counts[promptest], stamps[promptest], length, scatter, tolerance, quantile(above, 0.9))


def _without_catching_up(counts: Ints, stamps: Floats, period: float) -> tuple[Ints, Floats]:
    """If the line under both ends has many stamps on it, nothing was lost, and those far above it stalled.

    Catching up may take most of the time, and its pace would then pass for the true one.
    """
    envelope = _envelope(counts, stamps, period, _WINDOWS_S[0])
    some_counts, some_stamps, third = envelope.counts, envelope.stamps, len(envelope.counts) // 3
    if third < _FEWEST_WINDOWS:
        return counts, stamps
    for _ in range(6):
        residuals = some_stamps - some_counts * period
        first, last = residuals[:third].argmin(), residuals[-third:].argmin() - third
        period = float((some_stamps[last] - some_stamps[first]) / (some_counts[last] - some_counts[first]))
    residuals = some_stamps - some_counts * period
    jitter = max(4 * quantile(abs(np.diff(residuals)), 0.15), period)
    is_on_line = residuals - residuals.min() <= jitter
    if jitter > _SHORTEST_STALL_S or min(is_on_line[:third].mean(), is_on_line[-third:].mean()) < 0.2:
        return counts, stamps
    if np.ptp(residuals) < SUREST_TOLERANCE_S + 4 * jitter:
        return counts, stamps
    is_prompt = stamps - counts * period - residuals.min() <= 4 * jitter
    return counts[is_prompt], stamps[is_prompt]


def _line_through(envelope: _Envelope, period: float, tolerance: float, tick: float) -> tuple[float, float]:
    """The period and its error, by least squares. Each stretch between losses has an offset of its own."""
    counts, stamps = envelope.counts, envelope.stamps
    error = 1.0
    for _ in range(3):
        residuals = stamps - counts * period
        breaks = np.flatnonzero(abs(np.diff(residuals)) > tolerance) + 1
        parts = np.split(residuals, breaks)
        strays = np.concatenate([part - quantile(part, 0.3) for part in parts])
        stretch = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        kept = abs(strays) <= max(5 * quantile(abs(strays), 0.4), 3 * envelope.scatter, 1e-3 * period)
        kept |= len(kept) < _FEWEST_WINDOWS
        stretch, sizes = stretch[kept], np.bincount(stretch[kept]).clip(min=1)
        x, y = (
            values[kept] - (np.bincount(stretch, values[kept]) / sizes)[stretch]
            for values in (counts * period, residuals)
        )
        freedom = len(x) - len(np.unique(stretch)) - 1
        if freedom < 0 or not x @ x > 0:
            break
        slope = float(x @ y / (x @ x))
        misfit = float(np.sqrt(np.sum((y - slope * x) ** 2) / max(freedom, 1)))
        scatter = max(misfit, 0.7 * envelope.scatter, 0.3 * min(tick, period))
        period *= 1 + slope
        error = (2 + 6 / freedom + 20 / freedom**3) * scatter / float(np.sqrt(x @ x)) if freedom else 1.0
    return period, error + 1e-7


def _keeps_pace(envelope: _Envelope, period: float) -> bool:
    """Windows that are shorter than a slow burst see only the pace at which that is delivered."""
    return len(envelope.counts) > 1 and pace(envelope.counts, envelope.stamps, 1) > 0.997 * period


def fit_envelope(counts: Ints, stamps: Floats, period: float, tick: float) -> Clock | None:
    """Windows that span a burst give a first pace. Then the best ones give the last."""
    longest = min(max(counts[-1] * period / _FEWEST_WINDOWS, _WINDOWS_S[0]), LONGEST_BURST_S)
    counts, stamps = _without_catching_up(counts, stamps, period)
    for _ in range(2):
        burst = (median(np.diff(counts)) - 1) * period
        envelope = _envelope(counts, stamps, period, burst / 2 if burst > _LONG_BURST_S else longest)
        if len(envelope.counts) < 2:
            return Clock(period, 1.0, SUREST_TOLERANCE_S, envelope.lateness, envelope.window)
        if not (period := pace(envelope.counts, envelope.stamps, 1)) > 0:
            return None
    for _ in range(2):
        envelopes = [_envelope(counts, stamps, period, size) for size in _WINDOWS_S if size <= longest]
        # Long windows see through jitter; short ones follow a wandering pace, and seldom hold a loss.
        level = [each for each in envelopes[:-1] if _keeps_pace(each, period)] + envelopes[-1:]
        envelope = min(level, key=lambda each: each.tolerance + 0.005 * each.window)
        rounding = max(0.6 * period, min(1.01 * tick, 1.2 * period))
        cautious = min(max(3 * envelope.lateness, burst / 2), SUREST_TOLERANCE_S)
        tolerance = max(envelope.tolerance, rounding, cautious)
        period, error = _line_through(envelope, period, tolerance, tick)
        if not period > 0:
            return None
    return Clock(period, error, tolerance, envelope.lateness, 3 * envelope.window)
