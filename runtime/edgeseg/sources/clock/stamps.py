"""A column of time stamps: its unit, its clock, and what has to be mended before either shows."""

from dataclasses import dataclass

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.limits import MAX_RATE, MIN_RATE
from edgeseg.sources.clock.clock import Clock
from edgeseg.sources.clock.fit import fit_clock, resolution, rough_period
from edgeseg.sources.columns import TIME_UNITS, Column, time_unit
from edgeseg.sources.lost import is_known

_IMPLICIT_UNITS = ("s", "ms", "µs", "ns")  # the units that a column may have without saying so
_DAY_S = 86_400.0
UNIX_SECONDS = (9e8, 4e9)
_STAND_IN_PERIOD_S = 0.004  # lets stamps in no usable unit show their gaps all the same
_NEIGHBOURS = 2  # on each side, by which a stamp is seen to be garbled
_SMALLEST_RESTART = 128  # samples
_FINEST_ROUNDING, _LOOSEST_ROUNDING = 5e-6, 2e-3


class StampMender:
    """Drops garbled stamps, and carries time on past midnight and past a timer that starts again."""

    def __init__(self, restart_step: float, longest_night: float) -> None:
        """A step back of a day, less up to `longest_night`, passes midnight."""
        self._restart_step, self._longest_night = restart_step, longest_night
        self._counts: Ints = np.empty(0, np.int64)
        self._stamps: Floats = np.empty(0)
        self._judged = 0
        self._previous: float | None = None
        self._offset = self._last_step = 0.0
        self.restarts = 0

    def push(self, counts: Ints, stamps: Floats, last: bool = False) -> tuple[Ints, Floats]:
        """The sound stamps, from 0 on. The last few wait for their neighbours."""
        has_stamp = is_known(stamps)
        counts, stamps = (
            np.append(self._counts, counts[has_stamp]),
            np.append(self._stamps, stamps[has_stamp]),
        )
        end = len(stamps) if last else max(len(stamps) - _NEIGHBOURS, self._judged)
        sound = np.ones(len(stamps), bool)
        for lag in range(1, _NEIGHBOURS + 1):
            before, after, own = stamps[: -2 * lag], stamps[2 * lag :], stamps[lag:-lag]
            sound[lag:-lag] &= (before > after) | ((before <= own) & (own <= after))
        if len(counts) > _NEIGHBOURS and counts[0] == 1 and counts[1] == 2:
            sound[0] = False  # a log often starts in the middle of a line, and so of a stamp
        fresh = np.flatnonzero(sound[self._judged : end]) + self._judged
        self._judged = min(end, _NEIGHBOURS)
        self._counts, self._stamps = counts[end - self._judged :], stamps[end - self._judged :]
        return counts[fresh], self._carried_on(stamps[fresh])

    def _carried_on(self, stamps: Floats) -> Floats:
        if not len(stamps):
            return stamps
        if self._previous is None:
            self._previous, self._offset = float(stamps[0]), -float(stamps[0])
        steps = np.diff(stamps, prepend=self._previous)
        shifts = np.where((steps >= -_DAY_S) & (steps < self._longest_night - _DAY_S), _DAY_S, 0.0)
        restarts = steps + shifts < -self._restart_step
        earlier = np.append(self._last_step, steps[:-1]).clip(0, self._restart_step / 8)
        offsets = self._offset + np.cumsum(np.where(restarts, earlier - steps, shifts))
        self._last_step = float(steps[-1])
        self.restarts += int(restarts.sum())
        self._previous, self._offset = float(stamps[-1]), float(offsets[-1])
        return np.asarray(stamps + offsets)


@dataclass(frozen=True)
class TimeColumn:
    clock: Clock
    scale: float
    """Turns stamps into the seconds of `clock`."""
    unit: str | None
    """None if no unit gives a usable rate."""
    unit_is_guessed: bool
    restart_step: float
    longest_night: float

    @property
    def step(self) -> float:
        """The period, in the column's own unit."""
        return self.clock.period / self.scale

    @property
    def is_usable(self) -> bool:
        """Whether its rate is anywhere near those that are accepted."""
        return self.unit is not None and _is_usable(self.step * TIME_UNITS[self.unit])

    @property
    def rate(self) -> float | None:
        """In Hz; a whole number if the stamps cannot tell the difference."""
        if self.unit is None:
            return None
        rate = 1 / (self.step * TIME_UNITS[self.unit])
        if MAX_RATE < rate < MAX_RATE * (1 + _LOOSEST_ROUNDING):
            return MAX_RATE
        is_whole = (
            abs(round(rate) - rate) <= min(self.clock.error + _FINEST_ROUNDING, _LOOSEST_ROUNDING) * rate
        )
        return float(round(rate) if is_whole else f"{rate:.8g}")

    def mender(self) -> StampMender:
        return StampMender(self.restart_step, self.longest_night)


def _is_usable(period_s: float) -> bool:
    return 1 / (1.2 * MAX_RATE) <= period_s < 2 / MIN_RATE


def _units_as_unix_time(stamp: float) -> list[str]:
    earliest, latest = UNIX_SECONDS
    return [unit for unit in _IMPLICIT_UNITS if earliest < stamp * TIME_UNITS[unit] < latest]


def _likely_unit(period: float, origin: float) -> tuple[str | None, bool]:
    """The unit, and whether it is a guess. Usable rates span under a factor of 1000, so only one can fit."""
    as_unix_time = _units_as_unix_time(origin)
    usable = [unit for unit in _IMPLICIT_UNITS if _is_usable(period * TIME_UNITS[unit])]
    # A timer's µs or ns pass through the range of Unix times too, but would then be very far apart.
    if as_unix_time and not (usable and period * TIME_UNITS[as_unix_time[0]] > 10):
        return as_unix_time[0], False
    return next(iter(usable), None), True


def _restart_step(stamps: Floats) -> float:
    """How far back a step must go to be a new start. Stamps worked out packet by packet overlap a little."""
    ordered = np.sort(stamps)
    spread = 2 * float(ordered[3 * len(stamps) // 4] - ordered[len(stamps) // 4])
    falls = -np.diff(stamps)
    falls = falls[(falls > 0) & (falls < spread / 10)]
    overlap = 2 * float(falls.max()) if len(falls) > 2 else 0.0
    return max(min(_SMALLEST_RESTART / len(stamps), 0.1) * spread, overlap)


def measure_time_column(column: Column, stamps: Floats, skipped: Floats | None = None) -> TimeColumn | None:
    """None unless the column behaves as a clock from its first rows to its last.

    `skipped` are the samples lost at each step, if a device's counter tells them.
    """
    rows = np.flatnonzero(is_known(stamps))
    if len(rows) < 2 or (rows[-1] - rows[0]) * (1 + 2 / len(rows)) < 0.8 * (len(stamps) - 1):
        return None
    origin = float(stamps[rows[len(rows) // 2]])
    is_clock = column.kind == "clock"
    # Some loggers print the date on which they began, however late it gets.
    longest_night = (_DAY_S / 2 if origin < 2 * _DAY_S else 60.0) * is_clock
    restart_step = _restart_step(np.unwrap(stamps[rows], period=_DAY_S) if is_clock else stamps[rows])
    counts, times = StampMender(restart_step, longest_night).push(rows + 1, stamps[rows], last=True)
    if skipped is not None:
        counts = counts + np.append(0, skipped.clip(max=2**32).cumsum()).astype(np.int64)[counts - 1]
    named = "s" if is_clock else time_unit(f"{column.name} {column.unit}")

    is_unit_known = bool(named) or bool(_units_as_unix_time(origin))

    def unit_of(period: float) -> tuple[str | None, bool]:
        return (named, False) if named else _likely_unit(period, origin)

    def seconds_of(period: float) -> float:
        return period * TIME_UNITS.get(unit_of(period)[0] or "", 0.0)

    if len(counts) < 2 or not (period := rough_period(counts, times, seconds_of, is_unit_known)) > 1e-30:
        return None
    unit, guessed = unit_of(period)
    is_usable = unit and _is_usable(seconds_of(period))
    scale = (seconds_of(period) if is_usable else _STAND_IN_PERIOD_S) / period
    clock = fit_clock(counts, times * scale, period * scale, resolution(times) * scale, skipped is not None)
    return TimeColumn(clock, scale, unit, guessed, restart_step, longest_night) if clock else None
