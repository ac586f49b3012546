"""Finds the samples that a table skips, from its time column and its counter."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.files.clock import Clock, bursts, steps_of

_LONGEST_BURST = 2**15
_CONTEXT = 2


@dataclass(frozen=True)
class Counter:
    step: float
    modulus: float | None

    @classmethod
    def measure(cls, values: Floats) -> "Counter":
        values = values[abs(values) < 1e30]
        steps = np.diff(values)
        step = float(np.median(steps))
        wraps = -steps[steps < 0]
        return cls(step, float(np.median(wraps)) + step if len(wraps) else None)

    def lost(self, values: Floats) -> Floats:
        """Samples lost at each step."""
        steps = self._wrapped(np.diff(values))
        # One garbled count leaves its neighbours two steps apart.
        garbled = self._wrapped(steps[:-1] + steps[1:]) == 2 * self.step
        steps[:-1][garbled] = steps[1:][garbled] = self.step
        return ((steps / self.step).round() - 1).clip(min=0)

    def _wrapped(self, steps: Floats) -> Floats:
        return steps % self.modulus if self.modulus else steps


def _fill_missing_stamps(column: Floats, step: float) -> None:
    """Give rows that lack a stamp the one that they would have had."""
    known = abs(column) < 1e30
    if not known.all() and known.any():
        rows = np.arange(len(column))
        nearest = np.maximum.accumulate(np.where(known, rows, known.argmax()))
        column[:] = column[nearest] + (rows - nearest) * step
    elif not known.all():
        column[:] = np.nan


class Timeline:
    """Takes rows that end with their time and their count, where there are such columns.

    Whether a step is a loss shows only once its burst has ended, so the last rows are held back.
    """

    def __init__(self, clock: Clock | None, counter: Counter | None) -> None:
        self._clock, self._counter = clock, counter
        self._held: Floats | None = None
        self._done = 0
        """Held rows that have been given out, and stay for context."""
        self._rows = 0
        self.restarts = 0
        self._elapsed, self._counted = 0.0, 0

    @property
    def period_ratio(self) -> float:
        """The mean period so far, as a share of the one that was measured at the start."""
        if self._clock is None or self._elapsed < 100 * self._clock.tolerance:
            return 1.0
        return self._elapsed / self._counted / self._clock.period

    def push(self, rows: Floats, last: bool = False) -> Iterator[tuple[int, Floats]]:
        """Yield runs of rows, each with the number of samples lost before it."""
        rows = np.array(rows) if self._held is None else np.concatenate([self._held, rows])
        if len(rows) < 2:
            self._held = rows
            if last:
                yield 0, rows[self._done :]
            return
        lost, settled = self._losses(rows, last)
        if self._rows == self._done:
            lost[0] = 0  # a log often starts in the middle of a line, and so of a stamp
        lost = np.append(0, lost)
        after_losses = [at for at in np.flatnonzero(lost[:settled]).tolist() if at > self._done]
        for start, end in pairwise([self._done, *after_losses, settled]):
            if start < end:
                yield int(lost[start]), rows[start:end]
        self._rows += settled - self._done
        self._done = min(settled, _CONTEXT)
        self._held = rows[settled - self._done :]

    def _losses(self, rows: Floats, last: bool) -> tuple[Floats, int]:
        """The samples lost at each step, and how many of the rows that is certain for."""
        counted = np.zeros(len(rows) - 1)
        settled = len(rows) if last else max(len(rows) - 1, self._done)
        if self._counter:
            _fill_missing_stamps(rows[:, -1], self._counter.step)
            counted = np.nan_to_num(self._counter.lost(rows[:, -1]))
        if not (clock := self._clock):
            return counted, settled
        times = rows[:, -2 if self._counter else -1]
        _fill_missing_stamps(times, clock.period)
        steps = np.nan_to_num(steps_of(times, clock.time_of_day), nan=clock.period)
        starts, counts, durations = bursts(steps, clock.period)
        if len(starts) and not last and counts[-1] < _LONGEST_BURST:
            settled = max(min(settled, int(starts[-1]) + 1), self._done)
        late = np.zeros(len(steps))
        late[starts] = durations - counts * clock.period
        late[1:] += np.where(steps[:-1] < 0, steps[:-1] - clock.period, 0)  # back from one garbled stamp
        is_gap = (late > clock.tolerance) & (steps > clock.usual_step + clock.tolerance / 2)
        timed = np.where(is_gap, np.round(late / clock.period), 0)
        # A counter is exact, but wraps round and jumps when a board restarts: the clock must confirm it.
        confirmed = (counted > 0) & (steps > (counted / 2 + 1) * clock.period)
        confirmed &= abs(timed - counted) <= np.maximum(counted / 2, clock.tolerance / clock.period)
        lost = np.where(confirmed, counted, timed)
        fresh = slice(max(self._done - 1, 0), max(settled - 1, 0))
        self._update_totals(steps[fresh], lost[fresh], clock)
        return lost, settled

    def _update_totals(self, steps: Floats, lost: Floats, clock: Clock) -> None:
        self.restarts += int(np.count_nonzero(steps < -clock.tolerance))
        ordinary = (lost == 0) & (abs(steps) < 100 * max(clock.tolerance, clock.usual_step))
        self._elapsed += float(steps[ordinary].sum())
        self._counted += int(ordinary.sum())
