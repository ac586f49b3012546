"""Finds the column of a long table that says which kind of signal each row belongs to.

A column of labels, such as rest and walk or N and V, looks much the same, but its rows are all one signal's.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice, pairwise

import numpy as np

from edgeseg.sources.columns import Column
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.clock_times import ClockColumn, is_clock_time
from edgeseg.sources.files.text.first_row import first_row
from edgeseg.sources.files.text.preamble import header_columns, short_header
from edgeseg.sources.files.text.shape import Shape, cell_kind, rises
from edgeseg.sources.names import is_bookkeeping, is_heart, is_lead, words

MOST_KINDS, LONGEST_KIND = 64, 40

_TITLE = re.compile(
    r"(?:(?:source|type|kind|sensor|signal|stream|modality|metric|variable|measurement|channel|ch|lead|data)"
    r" ?)+(?:name|id|label)?"
)
_HEART = re.compile(
    r"(?:raw\W?)?(?:e[ck]g|mcg|exg)[\W_]?(?:\d\d?|raw|data|samples?|\(?[mµu]V\)?)?", re.IGNORECASE
)
_OTHER_SIGNAL = re.compile(r"(?:ch|channel)[ _]?\d+|hr|heart.?rate|bpm|rr|acc\w*|ppg|resp", re.IGNORECASE)
_NUMBERED_TITLES = ("channel", "ch", "lead", "sensor")
_STUDIED_LINES = 4096
_LONGEST_PACKET = 128


def _is_heart_kind(kind: str) -> bool:
    return is_heart(kind) or (is_lead(kind) and kind != "V")  # V is also a label for ventricular beats


def _is_signal(kind: str) -> bool:
    return _is_heart_kind(kind) or bool(_OTHER_SIGNAL.fullmatch(kind))


def _take_turns(kinds: Sequence[str]) -> bool:
    """Whether nearly every row's kind is followed by the same other one."""
    steps = Counter(step for step in pairwise(kinds) if step[0] != step[1])
    count = len(set(kinds))
    return len(kinds) > 8 * count and sum(n for _, n in steps.most_common(count)) > 0.9 * len(kinds)


def _come_in_stretches(kinds: Sequence[str]) -> bool:
    runs = [len(list(run)) for _, run in groupby(kinds)]
    return all(run > _LONGEST_PACKET for run in runs[:-1])


def _are_channel_numbers(column: Sequence[str]) -> bool:
    """Unlike the values of a test signal, which may take turns too, they count from 0 or 1."""
    found = set(column)
    counts_up = any(found == set(map(str, range(first, first + len(found)))) for first in (0, 1))
    return counts_up and _take_turns(column)


@dataclass
class KindColumn:
    at: int
    title: str
    start: int
    """The line of the table's first row, from 0."""
    columns: list[Column]
    rows: list[list[str]]
    """The first few thousand."""

    @property
    def kinds(self) -> list[str]:
        """Each row's."""
        return [row[self.at] for row in self.rows]

    def names_signals(self, shape: Shape) -> bool:
        """Whether it holds kinds and not labels."""
        kinds = self.kinds
        found = set(kinds)
        if not found or len(found) > MOST_KINDS or max(map(len, found)) > LONGEST_KIND:
            return False
        signals = set(filter(_is_signal, found))
        is_titled = bool(_TITLE.fullmatch(" ".join(words(self.title))))
        is_titled |= not self.title and any(map(_HEART.fullmatch, found))
        if not is_titled and not signals:
            return False
        steps = self._steps_at_changes(shape)
        # A row of another kind takes no time of its own, but a row with another label does.
        has_one_clock = sum(0.6 < step < 1.5 for step in steps) > 0.9 * len(steps)
        if _take_turns(kinds):
            return signals == found or not has_one_clock
        has_heart_column = any(_is_heart_kind(column.name) for column in self.columns)
        if has_one_clock or not signals or (has_heart_column and not any(map(_is_heart_kind, found))):
            return False
        if _come_in_stretches(kinds):
            starts_anew = any(step < 0 for step in steps)
            return is_titled and (starts_anew or signals == found)
        return is_titled or len(signals) > 1

    def _steps_at_changes(self, shape: Shape) -> list[float]:
        """How far the time moves where the kind changes, in usual steps. Empty if no column shows it."""
        changes = [at for at, (kind, following) in enumerate(pairwise(self.kinds)) if kind != following]
        for at, holds in enumerate(shape.kinds):
            if holds in ("clock", "number") and changes:
                steps = np.diff(list(self._values_in(at, shape)))
                is_time = (steps > 0).sum() > 10 * (steps < 0).sum()
                counts_rows = (steps == 1).mean() > 0.9
                if is_time and not counts_rows and (usual := float(np.nanmedian(steps))) > 0:
                    return [float(steps[change]) / usual for change in changes]
        return []

    def _values_in(self, at: int, shape: Shape) -> Iterator[float]:
        clock = ClockColumn()
        for row in self.rows:
            cell = row[at] if at < len(row) else ""
            value = clock.seconds(cell) if is_clock_time(cell) else cells.number(cell, shape.decimals[at])
            yield value if value is not None and abs(value) < 1e30 else math.nan

    def of_kind(self, kind: str) -> list[list[str]]:
        return [row for row in self.rows if row[self.at] == kind]

    def value_columns(self, kind: str) -> list[int]:
        """The columns of the kind's samples, and not of its stamps or of what all rows have alike."""
        rows = self.of_kind(kind)[:200]
        return [
            at
            for at, cell in enumerate(rows[-1])
            if at != self.at
            and cell_kind(cell) in ("number", "list")
            and not rises([cells.number(row[at]) or 0.0 for row in rows if at < len(row)])
            and not (at < len(self.columns) and is_bookkeeping(self.columns[at].name))
            and any(row[at : at + 1] != [cell] for row in self.rows)
        ]

    def heart_kinds(self) -> list[str]:
        """The heart's kind and those that come at its pace, in the order in which they take turns."""
        counts = Counter(self.kinds)
        main = max(counts, key=lambda kind: (_is_heart_kind(kind), counts[kind]))
        alike = [kind for kind, n in counts.items() if abs(n - counts[main]) <= 0.05 * counts[main] + 1]
        alike = [kind for kind in alike if kind == main or self._holds_samples_as(kind, main)]
        rows = [row for row in self.rows if row[self.at] in alike]
        if not _take_turns([row[self.at] for row in rows]):
            return [main]
        # The file may start in the middle of a turn, so the order is that of rows that share their stamps.
        values = {self.at, *self.value_columns(main)}
        stamped = groupby(rows, lambda row: [cell for at, cell in enumerate(row) if at not in values])
        turns = (list(dict.fromkeys(row[self.at] for row in turn)) for _, turn in stamped)
        return next((turn for turn in turns if len(turn) == len(alike)), alike)

    def _holds_samples_as(self, kind: str, main: str) -> bool:
        """A heart rate for each packet has the packets' pace, but not their samples."""
        if is_bookkeeping(kind) or not self.value_columns(kind):
            return False
        if self._has_packets(main):
            return self._has_packets(kind) and _is_heart_kind(kind)
        return not self._has_packets(kind)

    def _has_packets(self, kind: str) -> bool:
        row = self.of_kind(kind)[-1]
        return any(len(cells.items(row[at])) > 1 for at in self.value_columns(kind))


def find_kind_column(head: Sequence[str], shape: Shape, held: Iterable[str]) -> KindColumn | None:
    """`held` are the lines of the head and some more, as a kind may be too rare to show in the head."""
    lines = list(islice(held, len(head) + _STUDIED_LINES))
    start = first_row(head, shape)
    while start and shape.resembles(lines[start - 1]):  # rows of a kind that has other columns
        start -= 1
    above = [line for line in lines[:start] if re.search(r"\w", line)]
    columns = header_columns(above, shape.delimiter, shape.width)[0]
    if above and not columns:
        columns = list(map(Column, short_header(above[-1], shape.delimiter, shape.width) or []))
    table: list[list[str]] = []
    for at, holds in enumerate(shape.kinds):
        title = columns[at].name if at < len(columns) else ""
        if holds == "text" or (title.lower() in _NUMBERED_TITLES and _are_channel_numbers(shape.cells[at])):
            table = table or [shape.split(line) for line in lines[start:] if cells.has_numbers(line)]
            rows = [row for row in table if at < len(row) and row[at] not in ("", title)]
            if (column := KindColumn(at, title, start, columns, rows)).names_signals(shape):
                return column
    return None
