"""Fits a steady sample clock to the lower envelope of stamps, and measures how far they stray from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Bools, Floats, Ints

BURST_SHARE = 0.5
"""Samples that come in less than this share of their own time are one burst with those before them."""
LONGEST_BURST_S = 2.5

_WINDOWS_S = (0.125, 0.25, 0.5, 1.0, 1.5, 2.2)
_FEWEST_WINDOWS = 8
_SHORTEST_STALL_S = 0.15
_SUREST_TOLERANCE_S = 0.1  # where stamps jitter, smaller losses than this are not worth a false gap


@dataclass(frozen=True)
class Clock:
    """All in seconds."""

    period: float
    error: float
    """Of the period, as a share: about two standard errors."""
    tolerance: float
    """A lasting deficit beyond this is a loss."""
    lateness: float = 0.0
    """How far above the envelope nine in ten bursts end."""
    memory: float = 0.0
    """How long it takes for the envelope to show. 0 for stamps on a grid, as a device's own are."""

    @property
    def is_even(self) -> bool:
        return not self.memory


def _median(values: Floats | Ints) -> float:
    return _quantile(values, 0.5)


def _quantile(values: Floats | Ints, share: float) -> float:
    """NumPy's own takes 10 ms to import, and interpolates between bursts."""
    at = round(share * (len(values) - 1))
    return float(np.partition(values, at)[at])


def _pace(counts: Ints, stamps: Floats, lag: int) -> float:
    return _median((stamps[lag:] - stamps[:-lag]) / (counts[lag:] - counts[:-lag]))


def rough_period(
    counts: Ints, stamps: Floats, seconds_of: Callable[[float], float] = float, is_unit_known: bool = True
) -> float:
    """The pace over a second or two: longer than a burst takes to deliver, and seldom across a pause.

    `seconds_of` says how long a period in the stamps' own unit would be.
    """
    spacing = (counts[-1] - counts[0]) / (len(counts) - 1)
    overall = (stamps[-1] - stamps[0]) / (counts[-1] - counts[0])
    lag = 1
    period = step = _pace(counts, stamps, 1)
    while lag < len(counts) // 4:
        lag, shorter = min(2 * lag, len(counts) // 4), period
        period = _pace(counts, stamps, lag)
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
        for tick in 10.0 ** (np.floor(np.log10(_median(steps)) + 0.01) - np.arange(4)):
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
    even = _on_grid(counts, stamps, tick, is_counted) if may_be_even else None
    return even or _on_envelope(counts, stamps, period, tick)


def _on_grid(counts: Ints, stamps: Floats, tick: float, is_counted: bool) -> Clock | None:
    """A device's own clock: every step is as long as its samples, or longer by whole samples."""
    spans, steps = np.diff(counts), np.diff(stamps)
    period = _median(steps / spans)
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
    if is_frequent and (is_counted or _median(long) < _median(spans) / 2):
        return None  # the counter, or the size of the bursts, accounts for them
    if is_frequent and not _are_whole(long, tick / period, jitter / period, counts[-1]):
        return None
    if _is_caught_up(np.cumsum(excess * ordinary), np.flatnonzero(~ordinary), 0.6 * period + tick):
        return None
    error = max(tick, 3 * jitter) * np.sqrt(1 + len(long)) / float(steps[ordinary].sum()) + 1e-7
    packet = min(_median(spans) * period / 2, _SUREST_TOLERANCE_S)
    return Clock(period, float(error), max(0.6 * period, 1.01 * tick, packet))


def _are_whole(long: Floats, tick: float, jitter: float, received: int) -> bool:
    """Whether steps are too long by whole samples, in which all is given. A host's stamps lag, then leap."""
    off_grid = long - long.round()
    rounding = 1.01 * tick + 2 * jitter + 0.02
    if tick >= 0.4 and jitter > 0.1 and _median(long) < 4:
        return False  # rounding hides whether they are whole
    if _median(long) * len(long) > received / 10:  # so large a loss needs proof
        rounding = 0.1 if tick < 0.4 else -1
    is_centred = abs(off_grid.mean()) <= 3 * max(tick, jitter) / np.sqrt(len(long)) + 0.03
    return _quantile(abs(off_grid), 0.7) <= rounding and bool(is_centred)


def _are_bursts(counts: Ints, stamps: Floats, is_long: Bools, period: float) -> bool:
    """Whether long steps come like clockwork and take much of the time. Losses come at random."""
    runs, lasting = np.diff(counts[1:][is_long]), _median(np.diff(stamps[1:][is_long]))
    is_regular = np.mean(abs(runs / _median(runs) - 1) < 0.15) > 0.55
    lost_s = lasting - _median(runs) * period
    return bool(is_regular) and lasting < LONGEST_BURST_S and lost_s > max(0.1 * lasting, 1.5 * period)


def _is_caught_up(drift: Floats, leaps: Ints, slack: float) -> bool:
    """Whether the ordinary steps are quicker after the leaps than before them, as they are after a stall."""
    for lag in (16, 128, 1024) if len(leaps) else ():
        before, after = np.maximum(leaps - lag, 0), np.minimum(leaps + lag, len(drift) - 1)
        gained = (drift[leaps] - drift[before]) - (drift[after] - drift[leaps])
        if _quantile(gained, 0.75) > 2 * slack * np.sqrt(1 + lag * len(leaps) / len(drift)):
            return True
    return False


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
    windows = np.cumsum(np.diff(counts * period // window, prepend=0) > 0)
    lows = np.minimum.reduceat(residuals, np.flatnonzero(np.diff(windows, prepend=-1)))
    promptest = np.flatnonzero(residuals == lows[windows])
    promptest = promptest[np.diff(windows[promptest], prepend=-1) > 0]
    # A loss only ever raises the envelope. So its falls, and the next windows' lows, show jitter alone.
    next_low = np.append(lows[1:], np.inf)
    unusual = max(8 * _median(abs(np.diff(lows))), _SHORTEST_STALL_S) if len(lows) > 5 else np.inf
    is_stalled = lows - np.minimum(next_low, np.append(next_low[1:], np.inf)) > unusual
    holds_loss = np.diff(lows, append=lows[-1]) > unusual
    above = (residuals - np.minimum(lows, next_low)[windows])[~(is_stalled | holds_loss)[windows]]
    promptest, lows = promptest[~is_stalled], lows[~is_stalled]
    changes = np.diff(lows) if len(lows) > 1 else np.zeros(1)
    scatter = max(_quantile(abs(changes), 0.6), 1.5 * _median(above) * len(lows) / len(above))
    tolerance = max(3.5 * scatter, -2 * _quantile(changes, 0.02)) * (1 + 2 / len(changes))
    length = max(window, _median(np.diff(counts)) * period)
    return _Envelope(counts[promptest], stamps[promptest], length, scatter, tolerance, _quantile(above, 0.9))


def _envelope_pace(envelope: _Envelope) -> float:
    counts, stamps = envelope.counts, envelope.stamps
    usual = line = _pace(counts, stamps, 1)
    # If catching up takes most of the time, the true pace is that of the line which lies under both ends.
    third = max(len(counts) // 3, 1)
    for _ in range(4):
        residuals = stamps - counts * line
        first, last = residuals[:third].argmin(), residuals[-third:].argmin() - third
        line = float((stamps[last] - stamps[first]) / (counts[last] - counts[first]))
    residuals = stamps - counts * line
    on_line = np.count_nonzero(residuals - residuals.min() <= max(2 * envelope.scatter, usual))
    return line if line > 1.01 * usual and on_line > max(len(counts) / 6, 8) else usual


def _line_through(envelope: _Envelope, period: float, tolerance: float, tick: float) -> tuple[float, float]:
    """The period and its error, by least squares. Each stretch between losses has an offset of its own."""
    counts, stamps = envelope.counts, envelope.stamps
    error = 1.0
    for _ in range(3):
        residuals = stamps - counts * period
        breaks = np.flatnonzero(abs(np.diff(residuals)) > tolerance) + 1
        parts = np.split(residuals, breaks)
        strays = np.concatenate([part - _quantile(part, 0.3) for part in parts])
        stretch = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        kept = abs(strays) <= max(5 * _quantile(abs(strays), 0.4), 3 * envelope.scatter, 1e-3 * period)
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
    return len(envelope.counts) > 1 and _pace(envelope.counts, envelope.stamps, 1) > 0.997 * period


def _on_envelope(counts: Ints, stamps: Floats, period: float, tick: float) -> Clock | None:
    """The longest windows give a first pace, as they span any burst. Then the best ones give the last."""
    longest = min(max(counts[-1] * period / _FEWEST_WINDOWS, _WINDOWS_S[0]), LONGEST_BURST_S)
    for _ in range(2):
        envelope = _envelope(counts, stamps, period, longest)
        if len(envelope.counts) < 2:
            return Clock(period, 1.0, _SUREST_TOLERANCE_S, envelope.lateness, envelope.window)
        if not (period := _envelope_pace(envelope)) > 0:
            return None
    for _ in range(2):
        envelopes = [_envelope(counts, stamps, period, size) for size in _WINDOWS_S if size <= longest]
        # Long windows see through jitter; short ones follow a wandering pace, and seldom hold a loss.
        level = [each for each in envelopes[:-1] if _keeps_pace(each, period)] + envelopes[-1:]
        envelope = min(level, key=lambda each: each.tolerance + 0.005 * each.window)
        rounding = max(0.6 * period, min(1.01 * tick, 1.2 * period))
        burst = (_median(np.diff(counts)) - 1) * period
        cautious = min(max(3 * envelope.lateness, burst / 2), _SUREST_TOLERANCE_S)
        tolerance = max(envelope.tolerance, rounding, cautious)
        period, error = _line_through(envelope, period, tolerance, tick)
        if not period > 0:
            return None
    return Clock(period, error, tolerance, envelope.lateness, 3 * envelope.window)
