"""Measures a time column: its period, its unit, and how much jitter is usual.

Computers stamp samples as they arrive, in bursts: one long step, then short ones that catch up. So a long
step means loss only if its burst, taken whole, lasts longer than its samples should.
"""

from dataclasses import dataclass

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.limits import MAX_RATE, MIN_RATE
from edgeseg.sources.columns import TIME_UNITS

_IMPLICIT_UNITS = ("s", "ms", "µs", "ns")  # the units that a column may have without saying so
_DAY_S = 86_400.0
_UNIX_SECONDS = (9e8, 4e9)
_BURST_JITTER = 25  # periods; a busy computer delivers this late without having lost anything


@dataclass(frozen=True)
class Clock:
    """All in the column's own unit."""

    period: float
    tolerance: float
    """How much longer than its samples a burst may last."""
    usual_step: float
    """The step that starts a burst."""
    error: float
    """Of the period, as a share."""
    origin: float
    time_of_day: bool

    def rate(self, unit: str) -> float:
        """In Hz; a whole number if the stamps cannot tell the difference."""
        rate = 1 / (self.period * TIME_UNITS[unit])
        if abs(round(rate) - rate) <= self.error * rate:
            return float(round(rate))
        return float(f"{rate:.8g}")

    def likely_unit(self) -> str | None:
        """The accepted rates span less than a factor of 1000, so at most one unit gives one."""
        earliest, latest = _UNIX_SECONDS
        as_unix_time = [
            unit for unit in _IMPLICIT_UNITS if earliest < self.origin * TIME_UNITS[unit] < latest
        ]
        plausible = [unit for unit in _IMPLICIT_UNITS if MIN_RATE / 2 < self.rate(unit) <= MAX_RATE * 1.01]
        # A microsecond counter passes through the range of Unix seconds after a quarter of an hour.
        ranked = [unit for unit in as_unix_time if unit != "s"] + plausible + as_unix_time
        return ranked[0] if ranked else None


def steps_of(times: Floats, time_of_day: bool) -> Floats:
    steps = np.diff(times)
    return np.where(steps < -_DAY_S / 2, steps + _DAY_S, steps) if time_of_day else steps


def bursts(steps: Floats, period: float) -> tuple[Ints, Ints, Floats]:
    """Each burst's first step, its number of steps, and its duration."""
    starts = np.flatnonzero(steps >= period / 2)
    durations = np.add.reduceat(steps, starts) if len(starts) else np.empty(0)
    return starts, np.diff(starts, append=len(steps)), durations


def _resolution(steps: Floats, period: float) -> float:
    """The power of ten to which the stamps are rounded, if that is coarse enough to matter."""
    for tick in 10.0 ** (np.floor(np.log10(period)) + np.arange(4, -4, -1)):
        ticks = steps / tick
        if np.mean((abs(ticks - ticks.round()) < 0.01) & (ticks > 0.5)) > 0.95:
            return float(tick)
    return 0.0


def _rough_period(times: Floats, steps: Floats) -> float:
    usual = float(np.median(steps))
    if usual > 0 and np.mean(abs(steps - usual) < usual / 2) > 0.8:
        return usual
    lag = max(len(times) // 4, 1)
    return float(np.median(times[lag:] - times[:-lag])) / lag


def measure_clock(times: Floats, time_of_day: bool) -> Clock | None:
    """None if the stamps do not advance."""
    known = np.flatnonzero(abs(times) < 1e30)
    if len(known) < 2:
        return None
    # Stamps that were lost, or written only now and then, are spread evenly.
    spans = np.diff(known)
    steps = np.repeat(steps_of(times[known], time_of_day) / spans, spans)
    period = _rough_period(np.append(0, steps.cumsum()), steps)
    for _ in range(3):
        if not period > 1e-30:
            return None
        starts, counts, durations = bursts(steps, period)
        if len(starts) > 2:  # the last burst may be unfinished
            starts, counts, durations = starts[:-1], counts[:-1], durations[:-1]
        if not len(starts):
            return None
        late = durations - counts * period
        late -= np.median(late)
        jitter = max(1.5 * float(np.median(abs(late))), float(np.quantile(abs(late), 0.85)) / 2)
        tick = _resolution(steps[starts], period)
        tolerance = max(0.6 * period, 1.01 * tick, 6 * jitter)
        if counts.mean() > 1.25:  # even on a steady tick, bursts differ by a sample
            tolerance = max(tolerance, (_BURST_JITTER if jitter > 0.1 * period else 1.5) * period)
        kept = abs(late) <= tolerance
        if (span := float(durations[kept].sum())) <= 0:
            return None
        period = span / int(counts[kept].sum())
    error = min(max(tick, 3 * jitter) / span + 1e-7, 2e-3)
    usual_step = float(np.median(steps[starts]))
    return Clock(period, tolerance, usual_step, error, float(np.median(times[known])), time_of_day)
