"""Works out from a table's first lines how it is written: delimiter, decimal marks, header, first row."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column, Kind
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.preamble import as_header, names_and_units, stated_rate
from edgeseg.sources.names import is_bookkeeping

_STUDIED_CELLS = 20_000
_CONFIRMING_ROWS = 5
_HORIZONTAL_RULE = re.compile(r"[-=_ \t;,|]*")
_DECIMAL_COMMA = re.compile(r"[-+]?(?:0|[1-9]\d*)(?:,\d+(?:[eE][-+]?\d+)?)?")
_SPACED_DECIMAL_COMMAS = re.compile(r"\S*\d,\d\S*(?: +\S*\d,\d\S*)+")
_NUMERIC = re.compile(r"(?:^|[\s,;|\":=!'])[-+\u2212]?(?:[.,]?\d|nan\b)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    columns: list[Column]
    decimals: list[str]
    widths: frozenset[int]
    """How many cells a valid row may have."""
    start: int
    """The line of the first row, from 0."""


def is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(("#", "%", "//", "```")) and not re.match(r"#[A-Z/0]{3,}[!?]?(?:[,;\t]|$)", text)


def _is_lead_off(line: str) -> bool:
    text = line.rstrip()
    return text.endswith(cells.LEAD_OFF_MARK) and not text[-2:-1].isalnum()


def has_numbers(line: str) -> bool:
    return bool(_NUMERIC.search(line)) and not is_comment(line) and not _is_lead_off(line)


def _is_one_column_with_commas(rows: Sequence[str], above: str) -> bool:
    """Whether 12,5 is one number. Whole numbers never start as 12,05 or -0,5 do."""
    rows = [row.strip() for row in rows if not re.search(r"[^\W\deE]", row)]
    if not rows or not all(map(_DECIMAL_COMMA.fullmatch, rows)):
        return False
    if "," in above and as_header(above, ",", 2):
        return False
    named_once = "," not in above and as_header(above, ";", 1) is not None
    return named_once or any(re.search(r",0\d|^-0,", row) for row in rows)


def _delimiter(rows: Sequence[str], above: str) -> str:
    unquoted = [re.sub(r'"[^"]*"', "0", row).strip(" ") for row in rows]
    for mark in "\t;|,":
        if sum(mark in row.rstrip("\t") for row in unquoted) * 2 > len(rows):
            if mark == "," and _is_one_column_with_commas(unquoted, above):
                return ";"
            if mark != "," or not all(map(_SPACED_DECIMAL_COMMAS.fullmatch, unquoted)):
                return mark
    if sum(len(cells.split(row, cells.WHITESPACE)) > 1 for row in unquoted) * 2 > len(rows):
        return cells.WHITESPACE
    # One column. If it has commas now and then they are inside its numbers, else one would be a fault.
    return "\t" if any("\t" in row or "," in row for row in unquoted) else ","


def _kind(cell: str) -> Kind:
    if cells.is_number(cell):
        return "number"
    if cells.is_missing(cell):
        return "empty"
    return "text" if cells.clock(cell) is None else "clock"


def _column_kind(column: Sequence[str]) -> Kind:
    kinds = Counter(kind for kind in map(_kind, column) if kind != "empty")
    if kinds["number"] * 3 > kinds.total() or (not kinds and cells.LEAD_OFF_MARK in column):
        return "number"
    return kinds.most_common(1)[0][0] if kinds else "empty"


class _Shape:
    """What the rows at the end of the head look like, which is where a preamble has ended."""

    def __init__(self, rows: Sequence[str], delimiter: str) -> None:
        self.delimiter = delimiter
        table = [cells.split(row, delimiter) for row in rows]
        counts = Counter(map(len, table))
        self.widths = frozenset(width for width, n in counts.items() if n * 4 > max(counts.values()))
        table = [row for row in table if len(row) in self.widths]
        self.cells = [[row[at] for row in table if at < len(row)] for at in range(max(self.widths))]
        self.kinds = list(map(_column_kind, self.cells))
        self.width = max((at + 1 for at, kind in enumerate(self.kinds) if kind != "empty"), default=1)

    def fits(self, line: str) -> bool:
        """Whether each of the line's cells is what its column holds, or is missing."""
        if line.strip() == cells.LEAD_OFF_MARK:
            return True
        row = cells.split(line, self.delimiter)
        if len(row) < min(*self.widths, self.width) or any(map(cells.is_number, row[len(self.kinds) :])):
            return False
        pairs = [(_kind(cell), kind) for cell, kind in zip(row, self.kinds, strict=False) if kind != "text"]
        if "text" in self.kinds and all(found == "empty" for found, _ in pairs):
            return False
        return all(found in (kind, "empty") or (found, kind) == ("number", "empty") for found, kind in pairs)


def _first_row(head: Sequence[str], shape: _Shape) -> int:
    """The first line that fits and is followed by more, as a detail in the preamble may fit by chance."""
    filled = [
        at for at, line in enumerate(head) if not _HORIZONTAL_RULE.fullmatch(line) and not is_comment(line)
    ]
    for place, at in enumerate(filled):
        if shape.fits(head[at]):
            run = [shape.fits(head[later]) for later in filled[place : place + _CONFIRMING_ROWS]]
            if sum(run) * 2 > len(run) and (has_numbers(head[at]) or all(run[:2])):
                return at
    raise InputError("it has no rows of numbers; give a table with one sample a row")


def _is_numbered_header(row: Sequence[str]) -> bool:
    """pandas numbers the columns that have no name."""
    numbers = [str(at) for at in range(len(row))]
    return (len(row) > 2 and row == numbers) or (len(row) > 1 and row == ["", *numbers[:-1]])


def _split_head(head: Sequence[str], shape: _Shape) -> tuple[list[str], int]:
    """The last filled lines above the rows, and the line at which those start."""
    start = _first_row(head, shape)
    if _is_numbered_header(cells.split(head[start], shape.delimiter)):
        return [], start + 1
    if not start and cells.looks_cut(head[0], head[1:]):
        return [], 1
    above = [at for at in range(start) if not _HORIZONTAL_RULE.fullmatch(head[at].replace('"', ""))]
    if above and has_numbers(line := head[above[-1]]):
        row = cells.split(line, shape.delimiter)
        has_values = any(map(cells.is_number, row))
        earlier = as_header(head[above[-2]], shape.delimiter, shape.width) if len(above) > 1 else None
        under_header = earlier and not any(map(cells.is_number, earlier)) and not stated_rate([line])
        if under_header and (has_values or re.fullmatch(r"[^:=]* [-+]?\d+[.,]\d+", line)):
            start = above.pop()  # a damaged or cut first row
        elif has_values and not is_bookkeeping(row[0]):
            above = []
    return [head[at] for at in above[-2:]], start


def _header(above: Sequence[str], shape: _Shape) -> tuple[list[str], list[str]]:
    """Names and units. Columns at the end that are empty so far may be named or not."""
    for width in (shape.width, len(shape.kinds)):
        names, units = names_and_units(above, shape.delimiter, width)
        if names:
            return names, units
    return [""] * shape.width, [""] * shape.width


def find_layout(head: Sequence[str], has_header: bool = True) -> Layout:
    numeric = [at for at, line in enumerate(head) if has_numbers(line)]
    if not numeric:
        numeric = [at for at, line in enumerate(head) if _is_lead_off(line)]
    if not numeric:
        raise InputError("it holds no samples; give a table of numbers with one sample a row")
    studied = max(_STUDIED_CELLS * 6 // (len(head[numeric[-1]]) + 60), 8)
    past_preamble = numeric[len(numeric) // 3 :]
    rows = [head[at] for at in past_preamble[-studied:]]
    words = [line for line in head[: past_preamble[0]] if re.search(r"[^\W\deE]", line)]
    shape = _Shape(rows, _delimiter(rows, words[-1] if words and has_header else ""))
    above, start = _split_head(head, shape)
    names, units = _header(above if has_header else [], shape)
    marks = [
        cells.decimal_mark(column) if kind == "number" else None
        for column, kind in zip(shape.cells, shape.kinds, strict=True)
    ]
    usual = "," if marks.count(",") > marks.count(".") else "."
    return Layout(
        shape.delimiter,
        list(map(Column, names, units, shape.kinds)),
        [mark or usual for mark in marks],
        shape.widths | {shape.width, len(names)},
        start,
    )
