"""Leads a `LossFinder` through the rows of a table."""

from itertools import takewhile

import numpy as np

from edgeseg.arrays import Bools, Floats, Ints
from edgeseg.sources.clock.counter import Counter
from edgeseg.sources.clock.fit import burst_ends
from edgeseg.sources.clock.losses import FILE_PATIENCE_S, STALE_SAMPLES, Loss, LossFinder
from edgeseg.sources.clock.stamps import TimeColumn

_STRIDE = 16  # of stamps that hardly jitter, one in so many is enough to follow
_VOUCHED_S = 2.0  # by a counter that never wraps; a longer deficit is a pause in the sampling


class StampFollower:
    """Shows it the stamps that matter, and asks it about each mark and each jump of the counter."""

    def __init__(self, time: TimeColumn, counter: Counter | None, edits: list[tuple[int, int]]) -> None:
        self._scale, self._clock, self._edits = time.scale, time.clock, edits
        wrap = 0
        if counter and not counter.is_row_number:
            wrap = round(
                counter.modulus / counter.step if counter.modulus else _VOUCHED_S / time.clock.period
            )
        self.mender, self.finder = time.mender(), LossFinder(time.clock, FILE_PATIENCE_S, wrap=wrap)
        self._stride = _STRIDE if time.clock.lateness < 2 * time.clock.period else 1
        self._rows: Ints = np.empty(0, np.int64)
        self._times: Floats = np.empty(0)
        """The last sound stamp, whose next step is not known yet."""
        self._marks: set[int] = set()
        self._shift = 0
        """Samples less rows: what the counter skipped, less the marks that were dropped."""
        self._row_of: dict[int, int] = {}
        """By the count that the finder knows it by, for each stamp that a loss may yet follow."""
        self._last_end, self._last_shown, self._next_step = -1, 0, 0.0
        self._lost, self._was_long = 0, False
        self._first: tuple[int, float] | None = None
        self._latest = (0, 0.0)
        """The count and time of the first stamp shown, and of the latest."""

    @property
    def period_ratio(self) -> float:
        first_count, first_time = self._first or self._latest
        count, time = self._latest[0] + self._lost - first_count, self._latest[1] - first_time
        if time < 100 * self._clock.tolerance + 10 * self._clock.memory:
            return 1.0
        return time / count / self._clock.period

    def follow(self, rows: Ints, stamps: Floats, is_marked: bool, jumps: dict[int, int], last: bool) -> int:
        """Returns the row up to which all edits are known."""
        if is_marked:
            self._marks.update(rows[np.isfinite(stamps)].tolist())
        rows, times = self.mender.push(rows, stamps, last)
        rows, times = np.append(self._rows, rows), np.append(self._times, times * self._scale)
        self._rows, self._times = rows[-1:], times[-1:]
        if not len(rows):
            return 0
        steps = np.append(np.diff(times) - (np.diff(rows) - 1) * self._clock.period, 0.0)
        shown = self._shown(rows, times, steps)
        shown[-1] = last
        judged = len(rows) if last else len(rows) - 1
        asked = np.zeros(len(rows), bool)
        if self._marks or jumps:
            places = np.searchsorted(rows, [*self._marks, *jumps])
            asked[places[places < judged]] = True
        visited = np.flatnonzero(shown | asked)
        columns = (rows, times, steps, shown, asked)
        for row, time, step, show, ask in zip(*(column[visited].tolist() for column in columns), strict=True):
            if ask and not self._has_time_for(row, time, jumps):
                continue
            if show:
                self._show(row, time, step)
        if last:
            self._note(self.finder.finish())
        return self._settled(int(rows[-1]) - 1, jumps)

    def _shown(self, rows: Ints, times: Floats, steps: Floats) -> Bools:
        """The ends of bursts: all beside a long step, and enough of the others."""
        ends = burst_ends(rows, times, self._clock.period)
        strides = rows[ends] // self._stride
        is_first = np.diff(strides, prepend=self._last_end) > 0
        self._last_end = int(strides[-1]) if len(ends) else self._last_end
        shown = np.zeros(len(rows), bool)
        is_long = self._is_long(steps)
        follows_long = np.append(self._was_long, is_long[:-1])
        self._was_long = bool(follows_long[-1])
        shown[ends] = is_first | is_long[ends] | follows_long[ends]
        return shown

    def _is_long(self, step: Floats) -> Bools:
        return step > self._clock.period + self._clock.tolerance / 2

    def _has_time_for(self, row: int, time: float, jumps: dict[int, int]) -> bool:
        """Takes the counter's jumps up to this row, if time bears them out. False for a surplus mark."""
        for jumped in list(takewhile(row.__ge__, jumps)):
            samples = jumps.pop(jumped)
            is_stale = jumped <= STALE_SAMPLES and not self._clock.is_even
            if not is_stale and self.finder.has_time_for_jump(row + self._shift + samples, time):
                self._shift += samples
                self._edits.append((jumped - 1, samples))
        if row not in self._marks:
            return True
        self._marks.remove(row)
        if self.finder.has_time_for_mark(row + self._shift, time):
            return True
        self._shift -= 1
        self._edits.append((row - 1, -1))
        return False

    def _show(self, row: int, time: float, next_step: float) -> None:
        count = row + self._shift
        losses = self.finder.add(count, time, self._next_step)
        self._row_of[count], self._last_shown, self._next_step = row, row, next_step
        if losses:
            self._note(losses)
        if self.finder.in_doubt_after is None:
            self._row_of = {count: row}
        self._first, self._latest = self._first or (count, time), (count, time)

    def _note(self, losses: list[Loss]) -> None:
        self._edits += [(self._row_of[loss.after], loss.samples) for loss in losses]
        self._lost += sum(loss.samples for loss in losses)

    def _settled(self, judged: int, jumps: dict[int, int]) -> int:
        self._marks = {row for row in self._marks if row > judged}
        if (count := self.finder.in_doubt_after) is not None:
            self._row_of = {later: row for later, row in self._row_of.items() if later >= count}
            judged = self._row_of[count]
        elif self._is_long(np.array(self._next_step)):
            judged = self._last_shown
        return min(judged, next(iter(jumps), judged + 1) - 1)
