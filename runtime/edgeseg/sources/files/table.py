"""A source whose columns may include clocks and counters: text, arrays and TDMS."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from edgeseg.arrays import Bools, Floats
from edgeseg.errors import InputError
from edgeseg.limits import MIN_RATE, RATE_TOLERANCE, check_channel_count
from edgeseg.sources.channels import PREVIEW_S, Verdict, wanted_columns
from edgeseg.sources.clock.stamps import TimeColumn
from edgeseg.sources.clock.timeline import Skip, Timeline
from edgeseg.sources.columns import Column, Role
from edgeseg.sources.files.base import BLOCK_VALUES, FileSource, RateUnknown
from edgeseg.sources.names import is_bookkeeping, is_slow_reading, listed, unique_names
from edgeseg.sources.source import Block
from edgeseg.sources.timing import Timing, find_timing, roles_of

LEAD_OFF = -math.inf
"""In rows, a sample taken with a lead off. Readers give any other infinite value as NaN."""

_ROLE_ROWS, _CLOCK_ROWS, _MOST_CLOCK_ROWS = 4096, 2**16, 2**19
_PRECISE_ENOUGH = 1e-3
_MOST_PEEKED_VALUES = 8 * BLOCK_VALUES
_MOST_COLUMNS = 4096


def check_column_count(count: int) -> None:
    """A table may have more columns than can be analysed, for --channels to choose from."""
    if count > _MOST_COLUMNS:
        check_channel_count(count)


class TableSource(FileSource):
    """A reader calls `_open_table`, and implements `_rows`."""

    _rate_stated_in = "the header"

    @abstractmethod
    def _rows(self, columns: Sequence[int]) -> Iterator[Floats]:
        """These columns from the first row on, in blocks. An empty one means that a pipe has run dry."""

    @abstractmethod
    def _peek(self, columns: Sequence[int], rows: int, wait: bool = False) -> Floats:
        """Up to so many first rows. If `wait`, they are worth waiting for on a live pipe."""

    def _open_table(
        self, columns: Sequence[Column], stated_rate: float | None, others: Sequence[Verdict] = ()
    ) -> None:
        check_column_count(len(columns))
        values = self._first_values(columns)
        roles = roles_of(columns, values)
        numbered = _numbered(columns, roles)
        order = list(numbered)
        wanted = [order[place] for place in wanted_columns([*numbered.values()], self._options.channels)]
        self._marked = [at for at in values if roles[at] == "signal"][:1]
        timing = self._timing = self._find_timing(columns, roles, values, wanted)
        if timing.time and timing.time_at is not None:
            self._set_rate_with_clock(stated_rate, timing.time, numbered[timing.time_at].name)
        else:
            self._set_rate(stated_rate, self._rate_stated_in)
        words = [Verdict(c.name, "", False, "text") for c in columns if c.kind == "text" and c.name]
        self._chosen = self._choose(numbered, timing, [*words, *others])
        self._timeline = Timeline(timing.time, timing.counter) if timing.in_use else None
        if timing.time and timing.time.unit_is_guessed and not stated_rate and self._options.fs is None:
            self._refuse_slow_readings(timing.time)

    def _first_values(self, columns: Sequence[Column]) -> dict[int, Floats]:
        readable = [at for at, column in enumerate(columns) if column.kind != "text"]
        rows = min(_ROLE_ROWS, _MOST_PEEKED_VALUES // max(len(readable), 1))
        return dict(zip(readable, self._peek(readable, rows).T, strict=True)) if readable else {}

    def _find_timing(
        self, columns: Sequence[Column], roles: list[Role], values: dict[int, Floats], wanted: list[int]
    ) -> Timing:
        """Stamps that come in long bursts need more rows than most to show their rate."""
        peeked_rows = []

        def stamps_of(rows: int, some: Sequence[int]) -> Floats:
            peeked = self._peek([*some, *self._marked], rows, wait=True)
            peeked_rows.append(len(peeked))
            return _without_lead_off(peeked[:, : len(some)], (peeked[:, len(some) :] == LEAD_OFF).any(axis=1))

        timing = find_timing(columns, roles, values, partial(stamps_of, _CLOCK_ROWS), wanted)
        if peeked_rows == [_CLOCK_ROWS] and not _is_precise(timing.time):
            timing = find_timing(columns, roles, values, partial(stamps_of, _MOST_CLOCK_ROWS), wanted)
        return timing

    def _choose(self, numbered: dict[int, Column], timing: Timing, others: Sequence[Verdict]) -> list[int]:
        order = list(numbered)
        signals = [at for at in order if at not in timing.ruled_out]
        rows = min(round(PREVIEW_S * self.fs), 4 * _MOST_PEEKED_VALUES // max(len(signals), 1))
        preview = cache(lambda: self._peek(signals, rows, wait=True))
        places = self._choose_channels(
            [replace(column, rate=self.fs) for column in numbered.values()],
            lambda place: preview()[:, signals.index(order[place])],
            ruled_out={order.index(at): reason for at, reason in timing.ruled_out.items()},
            in_use=[order.index(at) for at in timing.in_use],
            unreadable=others,
        )
        chosen = [order[place] for place in places]
        if self._options.channels:
            return chosen
        as_in_file = np.argsort(chosen).tolist()
        self.channels = [self.channels[at] for at in as_in_file]
        self.units = [self.units[at] for at in as_in_file] if self.units else ()
        return sorted(chosen)

    def _set_rate_with_clock(self, stated: float | None, time: TimeColumn, name: str) -> None:
        measured, given = time.rate, self._options.fs
        self._assume(f"that the column {name} holds each sample's time", "--channels makes it a signal")
        if stated:
            self._set_rate(stated, self._rate_stated_in)
            if given is None and measured and time.is_usable and _differs(time, stated):
                self._note(f"warning: using the stated {stated:g} Hz, but its times give {measured:.6g} Hz")
            return
        if measured is None and given is None:
            raise RateUnknown(
                f"its time column steps by {time.step:.4g}, which is no usable sample rate "
                "in s, ms, µs or ns; give the rate with --fs HZ"
            )
        origin = f"the time column {name}" + (f", taken to be in {time.unit}" * time.unit_is_guessed)
        self._set_rate(measured, origin)
        if given is None:
            self._assume(f"a sample rate of {self.fs:.6g} Hz from {origin}", "--fs")
            spread = f", give or take {time.clock.error:.1%}" if 3e-3 < time.clock.error < 1 else ""
            spread = ", from very few stamps" if time.clock.error >= 1 else spread
            remedy = "; --fs changes it" * bool(time.unit_is_guessed or spread)
            self._note(f"measured a sample rate of {self.fs:.6g} Hz from {origin}{spread}{remedy}")

    def _refuse_slow_readings(self, time: TimeColumn) -> None:
        """Steps of 0.5 are 2000 Hz in ms, but nobody logs a heart rate that often."""
        if time.unit != "s" and all(map(is_slow_reading, self.channels)):
            raise RateUnknown(
                f"it is a {1 / time.step:.4g} Hz series of {listed(self.channels)}, not a heart signal of "
                f"{MIN_RATE:g} Hz or more; export the raw signal, or give --fs HZ if it is one"
            )

    def _read(self) -> Iterator[Block]:
        if self._timeline is None:
            for rows in self._rows(self._chosen):
                yield from (block for block, _ in _blocks_of(rows, len(self._chosen)))
            return
        for piece in self._with_losses(self._timeline):
            yield from self._gap(piece.samples, piece.reason) if isinstance(piece, Skip) else [piece]
        if self._timeline.restarts:
            self._note("warning: its time column steps backwards; the samples were taken to follow on")
        if abs(self._timeline.period_ratio - 1) > RATE_TOLERANCE:
            rate_change = 1 / self._timeline.period_ratio - 1
            self._note(
                f"warning: its sample rate changes, by {rate_change:+.0%} on average; "
                "times count samples, and will differ from its time column"
            )

    def _with_losses(self, timeline: Timeline) -> Iterator[Block | Skip]:
        width = len(self._chosen)
        nothing = Block(np.empty((0, width)))
        for rows in self._rows([*self._chosen, *self._timing.in_use]):
            if not len(rows):
                timeline.hurry()
                yield nothing
            for block, timing in _blocks_of(rows, width):
                yield from timeline.push(block, timing[:, 0], timing[:, -1])
        yield from timeline.push(nothing, np.empty(0), np.empty(0), last=True)


def _numbered(columns: Sequence[Column], roles: Sequence[Role]) -> dict[int, Column]:
    """The columns with their final names, in the order in which `--channels` and `ch0` count them."""
    usable = [at for at, role in enumerate(roles) if role != "unusable"]
    if not usable:
        raise InputError("it has no column of numbers; give a table with one sample a row")
    order = sorted(
        usable, key=lambda at: roles[at] != "signal" or is_bookkeeping(columns[at].alias or columns[at].name)
    )
    names = unique_names([columns[at].name or ("" if roles[at] == "signal" else roles[at]) for at in order])
    return {at: replace(columns[at], name=name) for at, name in zip(order, names, strict=True)}


def _is_precise(time: TimeColumn | None) -> bool:
    return time is not None and time.is_usable and time.clock.error < _PRECISE_ENOUGH


def _differs(time: TimeColumn, rate: float) -> bool:
    return abs((time.rate or rate) / rate - 1) > RATE_TOLERANCE + time.clock.error


def _without_lead_off(stamps: Floats, is_off: Bools) -> Floats:
    """The longest stretch with the leads on, if that is a fair part: marks may keep another pace."""
    edges = np.flatnonzero(np.diff(is_off, prepend=True, append=True)).reshape(-1, 2)
    start, end = max(edges.tolist(), key=lambda edge: edge[1] - edge[0], default=(0, 0))
    return stamps[start:end] if end - start >= min(len(stamps) / 4, 500) else stamps


def _blocks_of(rows: Floats, width: int) -> Iterator[tuple[Block, Floats]]:
    """Runs with the leads on or off, each with the columns after its `width` channels."""
    marked = rows[:, :width] == LEAD_OFF
    if not marked.any():
        yield Block(rows[:, :width]), rows[:, width:]
        return
    off = marked.any(axis=1)
    samples = np.where(marked, np.nan, rows[:, :width])
    for start, end in pairwise([0, *np.flatnonzero(np.diff(off)) + 1, len(rows)]):
        yield Block(samples[start:end], "lead_off" if off[start] else "missing"), rows[start:end, width:]
