"""Turns lines into numbers: in bulk where the rows are regular, else one at a time."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.files.table import LEAD_OFF
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.blocks import BlockHeaders
from edgeseg.sources.files.text.clock_times import ClockColumn
from edgeseg.sources.files.text.layout import Layout
from edgeseg.sources.files.text.tally import Tally

_SMALLEST_BULK = 64
_MOST_EMPTY_ROWS = 2**16  # held back in case they end the file
_RAGGED_RUN = 8
_SUMMARY = re.compile(r"total|sum|mean|average", re.IGNORECASE)


class RowParser:
    """Every line gives samples or is counted in a tally, unless it is a comment without a digit."""

    def __init__(self, layout: Layout, columns: Sequence[int]) -> None:
        self._layout, self._shape, self._width = layout, layout.shape, len(columns)
        self._dated = [place for place, at in enumerate(columns) if at in layout.dates]
        dates = [layout.dates[columns[place]] for place in self._dated]
        self._columns = [*columns, *dates]
        self._clocks: dict[int | str, Callable[[str], float]] = {at: ClockColumn().midnight for at in dates}
        self._clocks |= {at: ClockColumn().seconds for at in columns if layout.columns[at].kind == "clock"}
        self._decimals = {layout.decimals[at] for at in columns if at not in self._clocks}
        self._widths = set(layout.widths)
        self._recent: list[str] = []
        self._headers = BlockHeaders(layout)
        self._above, self._line = layout.start, layout.line_offset
        self._empty_rows = self._blank_lines = 0
        """Both since the last row. At the end of the file they mean nothing."""
        self.damaged, self.skipped, self.blank, self._unread = Tally(), Tally(), Tally(), Tally()

    def notes(self) -> Iterator[str]:
        if self.damaged:
            yield f"warning: unreadable values count as missing samples ({self.damaged})"
        if self.skipped:
            yield f"warning: passed over text among the samples ({self.skipped})"
        if self._unread:
            yield f"passed over comments or messages that hold numbers ({self._unread})"
        if self._headers.pending:
            yield f"passed over text below the samples ({self._headers.pending})"
        if self._headers.tally:
            yield f"its header comes again ({self._headers.tally}); the blocks are read one after the other"

    def parse(self, lines: list[str]) -> Floats:
        """The samples among the file's next lines."""
        if above := min(self._above, len(lines)):
            self._above, self._line, lines = self._above - above, self._line + above, lines[above:]
        if (rows := self._in_bulk(lines)) is None:
            self._learn_widths(self._recent + lines)
            rows = self._in_parts(lines)
        self._recent = [*self._recent, *lines[-_RAGGED_RUN:]][-_RAGGED_RUN:]
        for extra, place in enumerate(self._dated, self._width):
            rows[:, place] += np.where(np.isfinite(rows[:, place]), rows[:, extra], 0)
        return rows[:, : self._width]

    def _learn_widths(self, lines: list[str]) -> None:
        """Under a header, a run of rows that end early has run out of its last columns, and is not cut."""
        if not self._layout.header or not lines:
            return
        counts = cells.counts("\n".join(lines), self._shape.delimiter)
        run, last = 0, -1
        for at in np.flatnonzero(counts < min(self._widths)).tolist():
            if self._shape.fits(lines[at], least=1) and cells.has_numbers(lines[at]):
                run = run + 1 if at == last + 1 and counts[at] == counts[last] else 1
                last = at
                if run == _RAGGED_RUN:
                    self._widths.add(int(counts[at]))
                    return

    def _in_bulk_or_parts(self, lines: list[str]) -> Floats:
        rows = self._in_bulk(lines)
        return self._in_parts(lines) if rows is None else rows

    def _in_parts(self, lines: list[str]) -> Floats:
        """Narrows down the odd lines, so that those around them are still read in bulk."""
        if len(lines) <= _SMALLEST_BULK:
            parts = [rows for line in lines for rows in self._rows_of(line)]
            if not self._layout.lists:
                return np.array(parts, np.float64).reshape(-1, len(self._columns))
        else:
            step = max(len(lines) // 16, _SMALLEST_BULK)
            pieces = (lines[at : at + step] for at in range(0, len(lines), step))
            parts = list(map(self._in_bulk_or_parts, pieces))
        return np.vstack([np.empty((0, len(self._columns))), *parts])

    def _in_bulk(self, lines: list[str]) -> Floats | None:
        """None unless every line is a valid row, or blank."""
        if self._empty_rows or self._headers.pending or self._layout.lists:
            return None
        filled, text = lines, "\n".join(lines)
        if "#" in text or not all(lines):
            filled = [line for line in lines if line and line != cells.NO_ROW]
            text = "\n".join(filled)
        if not filled or "#" in text or "%" in text or any(line in filled for line in self._headers.numbered):
            return None
        if (rows := self._load(filled, text)) is not None:
            self._count_blanks(lines if filled is not lines else lines[:1])
            self._line += len(lines)
            rows[np.isinf(rows)] = np.nan
        return rows

    def _load(self, lines: list[str], text: str) -> Floats | None:
        delimiter = self._shape.delimiter
        has_commas = "," in self._decimals
        if has_commas and ("." in text or delimiter == "," or len(self._decimals) > 1):
            return None
        widths = np.flatnonzero(np.bincount(cells.counts(text, delimiter))).tolist()
        if not lines[0].strip() or not self._widths.issuperset(widths):
            return None
        if has_commas:
            lines = text.replace(",", ".").split("\n")
        try:
            rows = np.loadtxt(
                lines,
                delimiter=None if delimiter == cells.WHITESPACE else delimiter,
                usecols=self._columns,
                converters=self._clocks or None,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return rows if len(rows) == len(lines) else None

    def _count_blanks(self, lines: list[str]) -> None:
        trailing = len(list(takewhile(lambda line: not line, reversed(lines))))
        if count := self._blank_lines + lines.count("") - trailing:
            first = 1 - self._blank_lines if self._blank_lines else lines.index("") + 1
            self.blank.add(self._line + first, count)
        self._blank_lines = trailing

    def _rows_of(self, line: str) -> list[list[float] | Floats]:
        self._line += 1
        if not line.strip():
            self._blank_lines += 1
            return []
        if line == cells.NO_ROW or self._headers.takes(line, self._line):
            return []
        if cells.is_comment(line):
            if line == cells.UNREAD or re.search(r"\d", line):
                self._unread.add(self._line)
            return []
        row, missing = self._shape.split(line), [math.nan] * len(self._columns)
        if not any(row) and len(row) > 1:
            self._empty_rows += 1
            if self._empty_rows <= _MOST_EMPTY_ROWS:
                return []
            self._empty_rows -= 1
            return [missing]
        if (values := self._values(line, row)) is None:
            self.skipped.add(self._line)
            return []
        self._headers.end()
        # Spreadsheets leave a row of bare separators here and there. Only a run of them is a gap.
        gap = self._empty_rows if self._empty_rows > 1 else 0
        if blanks := self._blank_lines + self._empty_rows - gap:
            self.blank.add(self._line - self._blank_lines - self._empty_rows, blanks)
        self._empty_rows = self._blank_lines = 0
        return [*[missing] * gap, self._packet(row, values) if self._layout.lists else values]

    def _values(self, line: str, row: list[str]) -> list[float] | None:
        """None for a line of words, which stands for no sample."""
        if line.strip() == cells.LEAD_OFF_MARK:
            return [LEAD_OFF] * len(self._columns)
        width = len(self._layout.columns)
        if row[-1:] == [cells.LEAD_OFF_MARK]:  # one mark after a time stands for all channels
            row = row + [cells.LEAD_OFF_MARK] * (width - len(row))
        if "#" in line and self._shape.delimiter == cells.WHITESPACE:  # a comment after the values
            row = list(takewhile(lambda cell: not cells.is_comment(cell), row))
        valid = len(row) in self._widths or (len(row) > width and not any(map(cells.is_number, row[width:])))
        values = [
            self._value(row[at] if at < len(row) else "", at) if valid else None for at in self._columns
        ]
        if None in values:
            measured = any(value is not None and not math.isnan(value) for value in values)
            measured |= any(cells.is_list(row[at]) for at in self._layout.lists if at < len(row))
            is_prose = len(re.findall(r"[^\W\d_]{2,}", line)) > 1 or not re.search(r"\d", line)
            if (is_prose and not measured) or _SUMMARY.match(row[0]):
                return None
            self.damaged.add(self._line)
        return [math.nan if value is None else value for value in values]

    def _value(self, cell: str, at: int) -> float | None:
        read_clock = self._clocks.get(at)
        try:
            value = read_clock(cell) if read_clock else cells.number(cell, self._layout.decimals[at])
        except ValueError:
            value = None
        if value is not None:
            return value if math.isfinite(value) else math.nan
        if cell == cells.LEAD_OFF_MARK:
            return LEAD_OFF
        is_list = at in self._layout.lists and (cell == "[]" or re.match(r"\W*\d", cell))
        return math.nan if is_list or cells.is_missing(cell) else None

    def _packet(self, row: list[str], values: list[float]) -> Floats:
        """A row for each sample in the lists, with the packet's other values repeated."""
        lists = {at: cells.items(row[at]) if at < len(row) else [] for at in self._layout.lists}
        samples = np.tile(values, (max(map(len, lists.values())), 1))
        is_sound = len(samples) > 0
        for place, at in enumerate(self._columns):
            if items := lists.get(at):
                found = cells.numbers(items)
                if row[at].startswith("[") and not row[at].endswith("]"):
                    found[-1] = None  # the line is cut, perhaps within this value
                is_sound = is_sound and None not in found
                column = np.array(found + [None] * (len(samples) - len(found)), np.float64)
                samples[:, place] = np.where(np.isinf(column), np.nan, column)
        if not is_sound:
            (self.damaged if len(samples) else self.skipped).add(self._line)
        return samples
