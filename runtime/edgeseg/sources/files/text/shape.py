"""What a table's rows look like: what divides their cells, how many there are, and what each holds."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Literal

from edgeseg.errors import InputError
from edgeseg.sources.columns import Kind
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.clock_times import is_clock_time
from edgeseg.sources.files.text.preamble import as_header, names_in, short_header
from edgeseg.sources.names import is_bookkeeping

_DECIMAL_COMMA = re.compile(r"[-+]?(?:0|[1-9]\d*)(?:,\d+(?:[eE][-+]?\d+)?)?")
_SPACED_DECIMAL_COMMAS = re.compile(r"\S*\d,\d\S*(?: +\S*\d,\d\S*)+")
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}(?: \d{3})+(?:[.,]\d+)?")
_STUDIED_CELLS = 20_000
_DELIMITERS = "\t;|,"


def _is_one_column_with_commas(rows: Sequence[str], above: str) -> bool:
    """Whether 12,5 is one number. Whole numbers never start as 12,05 or -0,5 do."""
    rows = [row.strip() for row in rows if not re.search(r"[^\W\deE]", row)]
    if not rows or not all(map(_DECIMAL_COMMA.fullmatch, rows)):
        return False
    if "," in above and as_header(above, ",", 2):
        return False
    named_once = "," not in above and as_header(above, ";", 1) is not None
    return named_once or any(re.search(r",0\d|^-0,", row) for row in rows)


def _mixes_tabs_and_spaces(rows: Sequence[str]) -> bool:
    """Whether spaces divide numbers as tabs do, rather than thousands or the items of a list."""
    spaced = [cell for row in rows for cell in cells.split(row, "\t") if " " in cell]
    divided = [cell for cell in spaced if all(map(cells.is_number, cell.split())) and not cells.is_list(cell)]
    return len(divided) * 4 > len(rows) and not all(map(_SPACED_THOUSANDS.fullmatch, divided))


def _holds_lists(rows: Sequence[str], above: str, mark: str) -> bool:
    """Whether the header's delimiter leaves lists, whose own separator would else be taken for it."""
    table = [cells.split(row, mark) for row in rows[-8:]] if mark in above else []
    return any(len(row) == len(names_in(above, mark)) and any(map(cells.is_list, row)) for row in table)


def find_delimiter(rows: Sequence[str], above: str) -> str:
    """`above` is the last line of words before the rows."""
    if mark := next((mark for mark in _DELIMITERS if _holds_lists(rows, above, mark)), ""):
        return mark
    unquoted = [re.sub(r'"[^"]*"', "0", cells.with_lists_quoted(row)).strip(" ") for row in rows]
    for mark in _DELIMITERS:
        if sum(mark in row.rstrip("\t") for row in unquoted) * 2 > len(rows):
            if mark == "\t" and _mixes_tabs_and_spaces(unquoted):
                return cells.WHITESPACE
            if mark == "," and _is_one_column_with_commas(unquoted, above):
                return ";"
            if mark != "," or not all(map(_SPACED_DECIMAL_COMMAS.fullmatch, unquoted)):
                return mark
    if sum(len(cells.split(row, cells.WHITESPACE)) > 1 for row in unquoted) * 2 > len(rows):
        return cells.WHITESPACE
    # One column. If it has commas now and then they are inside its numbers, else one would be a fault.
    return "\t" if any("\t" in row or "," in row for row in unquoted) else ","


def cell_kind(cell: str) -> Kind | Literal["list"]:
    if cells.is_list(cell):
        return "list"
    if cells.is_number(cell):
        return "number"
    if cells.is_missing(cell):
        return "empty"
    return "clock" if is_clock_time(cell) else "text"


def _column_kind(column: Sequence[str]) -> Kind | Literal["list"]:
    kinds = Counter(kind for kind in map(cell_kind, column) if kind != "empty")
    if kinds["list"] * 5 > kinds.total():
        return "list"
    if kinds["number"] * 3 > kinds.total() or (not kinds and cells.LEAD_OFF_MARK in column):
        return "number"
    return kinds.most_common(1)[0][0] if kinds else "empty"


def rises(values: Sequence[float]) -> bool:
    """Whether the values climb as times or counts do, with perhaps a restart. A signal soon turns."""
    falls = sum(later < earlier for earlier, later in pairwise(values))
    return falls <= len(values) // 100 and len(set(values)) > 1


def _tail(rows: Sequence[str], above: str, delimiter: str) -> int:
    """The cell from which a packet's samples fill the rest of the row, or 0 if they do not."""
    names = names_in(above, delimiter)
    if delimiter != "," or any("[" in row or '"' in row for row in rows):
        return 0
    width = int(median(row.count(",") + 1 for row in rows))
    if width <= 2 * len(names) + 2 or not short_header(above, ",", width) or not is_bookkeeping(names[0]):
        return 0  # decimal commas could at most double the cells
    stamps = [cells.number(row.partition(",")[0]) for row in rows]
    return len(names) - 1 if None in stamps or rises(list(filter(None, stamps))) else 0


class Shape:
    """Made from the rows at the end of the head, which is where a preamble has ended."""

    def __init__(self, rows: Sequence[str], above: str) -> None:
        self.delimiter = find_delimiter(rows, above)
        self.tail = _tail(rows, above, self.delimiter)
        table = [self.split(row) for row in rows]
        counts = Counter(map(len, table))
        self.widths = frozenset(width for width, n in counts.items() if n * 4 > max(counts.values()))
        table = [row for row in table if len(row) in self.widths]
        self.cells = [[row[at] for row in table if at < len(row)] for at in range(max(self.widths))]
        self.kinds = list(map(_column_kind, self.cells))
        self.width = max((at + 1 for at, kind in enumerate(self.kinds) if kind != "empty"), default=1)
        marks = [
            cells.decimal_mark(column) if kind == "number" else None
            for column, kind in zip(self.cells, self.kinds, strict=True)
        ]
        self.usual_decimal = "," if marks.count(",") > marks.count(".") else "."
        self.decimals = [mark or self.usual_decimal for mark in marks]
        self._numbers: dict[int, list[float]] = {}

    def split(self, line: str) -> list[str]:
        """The line's cells. From a `tail` on, they are one list."""
        row = cells.split(line, self.delimiter)
        return [*row[: self.tail], " ".join(row[self.tail :]).strip()] if 0 < self.tail < len(row) else row

    def numbers(self, at: int) -> list[float]:
        if at not in self._numbers:
            values = (cells.number(cell, self.decimals[at]) for cell in self.cells[at])
            self._numbers[at] = [value for value in values if value is not None and math.isfinite(value)]
        return self._numbers[at]

    def is_far_out(self, cell: str, at: int) -> bool:
        """Whether the cell is nothing like the values of a signal in that column."""
        value, values = cells.number(cell, self.usual_decimal), self.numbers(at)
        if value is None or not values or rises(values):
            return False
        low, high = min(values), max(values)
        return low < high and max(low - value, value - high) > 10 * (high - low)

    def fits(self, line: str, least: int = 0) -> bool:
        """Whether each of the line's cells is what its column holds, or is missing. More may follow."""
        if line.strip() == cells.LEAD_OFF_MARK:
            return True
        row = self.split(line)
        if len(row) < (least or min(*self.widths, self.width)):
            return False
        pairs = [
            (cell_kind(cell), kind) for cell, kind in zip(row, self.kinds, strict=False) if kind != "text"
        ]
        if "text" in self.kinds and all(found == "empty" for found, _ in pairs):
            return False
        return all(
            found in (kind, "empty") or (found == "number" and kind in ("empty", "list"))
            for found, kind in pairs
        )

    def is_longer(self, line: str) -> bool:
        return any(map(cells.is_number, self.split(line)[len(self.kinds) :]))

    def resembles(self, line: str) -> bool:
        """Whether the line may be a row that is damaged, cut or commented out."""
        if line == cells.UNREAD:
            return True
        parts = re.findall(r'[^\s,;|"\[\]]+', line.lstrip("#%/ "))
        is_word = [not re.match(r"\W*\d", part) and cell_kind(part) == "text" for part in parts]
        texts = self.kinds.count("text")
        if not any(map(cells.is_number, parts)) or (is_word[0] and self.kinds[0] != "text"):
            return False
        return sum(is_word) <= texts + (len(parts) - texts - 1) // 2


def _is_mostly_words(line: str) -> bool:
    has_words = bool(re.search(r"[^\W\deE]", line))
    return has_words and len(re.findall(r"[^\W\d]+", line)) >= len(cells.NUMBER_START.findall(line))


def find_shape(head: Sequence[str], has_header: bool = True) -> Shape:
    numeric = [at for at, line in enumerate(head) if cells.has_numbers(line)]
    if not numeric:
        numeric = [at for at, line in enumerate(head) if cells.is_lead_off(line)]
    if not numeric:
        raise InputError("it holds no samples; give a table of numbers with one sample a row")
    studied = max(_STUDIED_CELLS * 6 // (len(head[numeric[-1]]) + 60), 8)
    past_preamble = numeric[len(numeric) // 3 :]
    # Rows may have words too, and the header is the last line with more words than numbers.
    titles = list(filter(_is_mostly_words, head[: past_preamble[0]])) if has_header else []
    return Shape([head[at] for at in past_preamble[-studied:]], titles[-1] if titles else "")
