"""Turns lines into numbers: in bulk where the rows are regular, else one at a time."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.files.table import LEAD_OFF
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.layout import Layout, is_comment

_SMALLEST_BULK = 64
_MOST_EMPTY_ROWS = 2**16  # held back in case they end the file
_SUMMARY = re.compile(r"total|sum|mean|average", re.IGNORECASE)


@dataclass
class Tally:
    """Lines of one kind, for a warning."""

    count: int = 0
    first: int = 0

    def add(self, line: int) -> None:
        self.count, self.first = self.count + 1, self.first or line

    def __str__(self) -> str:
        return f"line {self.first}" + (f" and {self.count - 1:,} more" if self.count > 1 else "")


def _clock_or_fail(cell: str) -> float:
    if (seconds := cells.clock(cell)) is None:
        raise ValueError("not a clock time")
    return seconds


class RowParser:
    def __init__(self, layout: Layout, columns: Sequence[int]) -> None:
        self._layout, self._columns = layout, list(columns)
        self._clocks: dict[int | str, Callable[[str], float]] = {
            at: _clock_or_fail for at in columns if layout.columns[at].kind == "clock"
        }
        self._decimals = {layout.decimals[at] for at in columns if at not in self._clocks}
        self._line = 0
        self._empty_rows = 0
        self._blank_line = 0
        self.damaged, self.skipped, self.blank = Tally(), Tally(), Tally()

    def parse(self, lines: list[str]) -> Floats:
        """The rows among the file's next lines."""
        above = min(max(self._layout.start - self._line, 0), len(lines))
        self._line += above
        return self._parse(lines[above:])

    def _parse(self, lines: list[str]) -> Floats:
        settled = not self._empty_rows and not self._blank_line
        if lines and settled and (rows := self._in_bulk(lines)) is not None:
            self._line += len(lines)
            return np.where(np.isinf(rows), np.nan, rows)
        if len(lines) > _SMALLEST_BULK:
            step = max(len(lines) // 16, _SMALLEST_BULK)
            return np.concatenate([self._parse(lines[at : at + step]) for at in range(0, len(lines), step)])
        values = [row for line in lines for row in self._rows_of(line)]
        return np.array(values, np.float64).reshape(-1, len(self._columns))

    def _in_bulk(self, lines: list[str]) -> Floats | None:
        """None unless every line is a valid row."""
        delimiter, text = self._layout.delimiter, "\n".join(lines)
        if "," in self._decimals:
            if "." in text or delimiter == "," or len(self._decimals) > 1:
                return None
            lines = text.replace(",", ".").split("\n")
        spaced = delimiter == cells.WHITESPACE
        count = len(text.split()) if spaced else text.count(delimiter) + len(lines)
        if (
            count / len(lines) not in self._layout.widths
            or not lines[0].strip()
            or "#" in text
            or "%" in text
        ):
            return None
        try:
            rows = np.loadtxt(
                lines,
                delimiter=None if spaced else delimiter,
                usecols=self._columns,
                converters=self._clocks or None,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return rows if len(rows) == len(lines) else None

    def _rows_of(self, line: str) -> list[list[float]]:
        self._line += 1
        if is_comment(line):
            return []
        if not line.strip():
            self._blank_line = self._blank_line or self._line
            return []
        row = cells.split(line, self._layout.delimiter)
        if not any(row) and len(row) > 1:
            self._empty_rows += 1
            if self._empty_rows <= _MOST_EMPTY_ROWS:
                return []
            self._empty_rows -= 1
            return [[math.nan] * len(self._columns)]
        values = self._values(line, row)
        if values is None:
            self.skipped.add(self._line)
            return []
        # Spreadsheets leave a row of bare separators here and there. Only a run of them is a gap.
        missing = self._empty_rows if self._empty_rows > 1 else 0
        if self._blank_line or self._empty_rows == 1:
            self.blank.add(self._blank_line or self._line - 1)
        self._empty_rows = self._blank_line = 0
        return [[math.nan] * len(values)] * missing + [values]

    def _values(self, line: str, row: list[str]) -> list[float] | None:
        """None for a line of words, which stands for no sample."""
        if line.strip() == cells.LEAD_OFF_MARK:
            return [LEAD_OFF] * len(self._columns)
        width = len(self._layout.columns)
        if row[-1:] == [cells.LEAD_OFF_MARK]:  # one mark after a time stands for all channels
            row = row + [cells.LEAD_OFF_MARK] * (width - len(row))
        valid = len(row) in self._layout.widths or (
            len(row) > width and not any(map(cells.is_number, row[width:]))
        )
        values = [self._value(row, at) if valid else None for at in self._columns]
        if None in values:
            measured = any(value is not None and not math.isnan(value) for value in values)
            is_prose = len(re.findall(r"[^\W\d_]{2,}", line)) > 1 or not re.search(r"\d", line)
            if (is_prose and not measured) or _SUMMARY.match(row[0]):
                return None
            self.damaged.add(self._line)
        return [math.nan if value is None else value for value in values]

    def _value(self, row: list[str], at: int) -> float | None:
        cell = row[at] if at < len(row) else ""
        value = cells.clock(cell) if at in self._clocks else cells.number(cell, self._layout.decimals[at])
        if value is not None:
            return value if math.isfinite(value) else math.nan
        if cell == cells.LEAD_OFF_MARK:
            return LEAD_OFF
        return math.nan if cells.is_missing(cell) else None
