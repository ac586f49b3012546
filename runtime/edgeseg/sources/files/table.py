"""A source whose columns may include clocks and counters: text, arrays and TDMS."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.limits import check_channel_count
from edgeseg.sources.columns import Column, Role, is_named_time, role_of, time_unit
from edgeseg.sources.files.base import BLOCK_VALUES, RATE_TOLERANCE, FileSource
from edgeseg.sources.files.clock import Clock, measure_clock
from edgeseg.sources.files.timeline import Counter, Timeline
from edgeseg.sources.names import heart_channels, is_bookkeeping, unique_names
from edgeseg.sources.source import Block, choose_channels

LEAD_OFF = -math.inf
"""In rows, a sample taken with a lead off. Readers give any other infinite value as NaN."""

_ROLE_ROWS, _CLOCK_ROWS = 4096, 2**16
_MOST_COLUMNS = 4096


def check_column_count(count: int) -> None:
    """A table may have more columns than can be analysed, for --channels to choose from."""
    if count > _MOST_COLUMNS:
        check_channel_count(count)


class TableSource(FileSource):
    """A reader calls `_open_table`, and implements `_rows`."""

    @abstractmethod
    def _rows(self, columns: Sequence[int]) -> Iterator[Floats]:
        """These columns from the first row on, in blocks."""

    @abstractmethod
    def _peek(self, columns: Sequence[int], rows: int, wait: bool = False) -> Floats:
        """Up to so many first rows. If `wait`, they are worth waiting for on a live pipe."""

    def _open_table(self, columns: Sequence[Column], stated_rate: float | None) -> None:
        check_column_count(len(columns))
        values = self._first_values(columns)
        roles = [role_of(column, values.get(at, np.empty(0))) for at, column in enumerate(columns)]
        if roles in (["time"], ["counter"]) and not columns[0].name and columns[0].kind != "clock":
            roles = ["signal"]  # a lone, unnamed column that happens to rise
        self._chosen = self._choose(columns, roles)
        spare = [at for at in values if at not in self._chosen]
        times = [at for at in spare if roles[at] == "time"]
        time = max(times, key=lambda at: _time_column_rank(columns[at], values[at]), default=None)
        count = next((at for at in spare if roles[at] == "counter"), None)
        clock = None
        if time is not None:
            stamps = self._peek([time], _CLOCK_ROWS, wait=True)[:, 0]
            clock = measure_clock(stamps, columns[time].kind == "clock")
        if time is None or clock is None:
            self._set_rate(stated_rate)
        else:
            self._set_rate_with_clock(stated_rate, clock, columns[time])
        counter = None if count is None else Counter.measure(values[count])
        self._timeline = Timeline(clock, counter) if clock or counter else None
        self._stamps = [at for at, used in ((time, clock), (count, counter)) if used and at is not None]

    def _first_values(self, columns: Sequence[Column]) -> dict[int, Floats]:
        readable = [at for at, column in enumerate(columns) if column.kind != "text"]
        rows = min(_ROLE_ROWS, 8 * BLOCK_VALUES // max(len(readable), 1))
        return dict(zip(readable, self._peek(readable, rows).T, strict=True)) if readable else {}

    def _choose(self, columns: Sequence[Column], roles: Sequence[Role]) -> list[int]:
        """Signals come first, so that positions in --channels and in names like ch0 count them alone."""
        usable = [at for at, role in enumerate(roles) if role != "unusable"]
        if not usable:
            raise InputError("it has no column of numbers; give a table with one sample a row")
        order = sorted(usable, key=lambda at: roles[at] != "signal" or is_bookkeeping(columns[at].name))
        names = unique_names(
            [columns[at].name or ("" if roles[at] == "signal" else roles[at]) for at in order]
        )
        ruled_out = {
            place for place, at in enumerate(order) if roles[at] != "signal" or columns[at].auxiliary
        }
        wanted = self._options.channels
        places = choose_channels(names, wanted) if wanted else heart_channels(names, ruled_out)
        check_channel_count(len(places))
        self._set_channels(names, places, [columns[at].unit for at in order], ruled_out)
        return [order[place] for place in places]

    def _set_rate_with_clock(self, stated: float | None, clock: Clock, column: Column) -> None:
        named_unit = "s" if clock.time_of_day else time_unit(f"{column.name} {column.unit}")
        unit = named_unit or clock.likely_unit()
        measured = clock.rate(unit) if unit else None
        if stated is None and measured is None and self._options.fs is None:
            raise InputError(
                f"its time column steps by {clock.period:.4g}, which is no usable sample rate "
                "in s, ms, µs or ns; give the rate with --fs HZ"
            )
        self._set_rate(stated or measured)
        if self._options.fs is not None or measured is None:
            return
        if not stated:
            taken = "" if named_unit else f", taking it to be in {unit}"
            self._note(f"measured a sample rate of {measured:.6g} Hz from the time column{taken}")
        elif abs(measured / stated - 1) > RATE_TOLERANCE:
            self._note(f"warning: using the stated {stated:g} Hz, but its times give {measured:.6g} Hz")

    def _read(self) -> Iterator[Block]:
        width = len(self._chosen)
        batches = self._rows([*self._chosen, *self._stamps])
        if self._timeline is None:
            for rows in batches:
                yield from _blocks_of(rows)
            return
        for lost, rows in _with_losses(self._timeline, batches):
            yield from self._gap(lost)
            yield from _blocks_of(rows[:, :width])
        if self._timeline.restarts:
            self._note("warning: its time column steps backwards; the samples were taken to follow on")
        if abs(self._timeline.period_ratio - 1) > RATE_TOLERANCE:
            rate_change = 1 / self._timeline.period_ratio - 1
            self._note(
                f"warning: its sample rate changes, by {rate_change:+.0%} on average; "
                "times count samples, and will differ from its time column"
            )


def _blocks_of(rows: Floats) -> Iterator[Block]:
    marked = rows == LEAD_OFF
    if not marked.any():
        yield Block(rows)
        return
    off = marked.any(axis=1)
    rows = np.where(marked, np.nan, rows)
    for start, end in pairwise([0, *np.flatnonzero(np.diff(off)) + 1, len(rows)]):
        yield Block(rows[start:end], "lead_off" if off[start] else "missing")


def _time_column_rank(column: Column, values: Floats) -> tuple[bool, int, bool]:
    """Of several time columns, the best is named as one, is the finest, and is quick to read."""
    return column.kind == "clock" or is_named_time(column), len(np.unique(values)), column.kind == "number"


def _with_losses(timeline: Timeline, batches: Iterator[Floats]) -> Iterator[tuple[int, Floats]]:
    rows = None
    for rows in batches:
        if len(rows):
            yield from timeline.push(rows)
        else:
            yield 0, rows
    if rows is not None:
        yield from timeline.push(rows[:0], last=True)
