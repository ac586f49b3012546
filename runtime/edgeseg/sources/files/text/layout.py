"""Works out from a table's first lines where its rows start and what its columns are."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column, Kind
from edgeseg.sources.files.text import cells, packets
from edgeseg.sources.files.text.clock_times import is_clock_time, is_date
from edgeseg.sources.files.text.preamble import as_header, header_columns, short_header, with_listed_names
from edgeseg.sources.files.text.shape import Shape, rises
from edgeseg.sources.files.text.stated_rate import stated_rate
from edgeseg.sources.files.text.tally import Tally
from edgeseg.sources.names import is_bookkeeping

_STUDIED_CELLS = 20_000
_CONFIRMING_ROWS = 5
_RAGGED_REACH, _FEWEST_RAGGED = 600, 3
_FEWEST_NEIGHBOURS = 50
_HORIZONTAL_RULE = re.compile(r'[-=_ \t;,|"]*')
_WORDS_AND_VALUE = r"[^:=]* [-+]?\d+[.,]\d+"
_NUMERIC = re.compile(r"(?:^|[\s,;|\":=!'\[])[-+\u2212]?(?:[.,]?\d|nan\b)", re.IGNORECASE)


@dataclass
class Layout:
    shape: Shape
    start: int
    """The line of the first row, from 0."""
    above: Sequence[str]
    """The lines before it, which may come again before each block."""
    header: str
    """The one of them that names the columns, if any."""
    columns: list[Column]
    widths: frozenset[int]
    """How many cells a valid row may have."""
    decimals: list[str]
    dates: dict[int, int]
    """For a column of clock times, the column that holds their dates."""
    line_offset: int
    """How many lines further on the rows are in the file."""
    notes: list[str]
    lists: frozenset[int] = field(default_factory=frozenset)
    """The columns whose cells are packets of samples."""
    samples_per_row: float = 1
    rate: float | None = None
    """What a column states."""


def _is_lead_off(line: str) -> bool:
    text = line.rstrip()
    return text.endswith(cells.LEAD_OFF_MARK) and not text[-2:-1].isalnum()


def has_numbers(line: str) -> bool:
    return bool(_NUMERIC.search(line)) and not cells.is_comment(line) and not _is_lead_off(line)


def find_shape(head: Sequence[str], has_header: bool = True) -> Shape:
    numeric = [at for at, line in enumerate(head) if has_numbers(line)]
    if not numeric:
        numeric = [at for at, line in enumerate(head) if _is_lead_off(line)]
    if not numeric:
        raise InputError("it holds no samples; give a table of numbers with one sample a row")
    studied = max(_STUDIED_CELLS * 6 // (len(head[numeric[-1]]) + 60), 8)
    past_preamble = numeric[len(numeric) // 3 :]
    words = [line for line in head[: past_preamble[0]] if re.search(r"[^\W\deE]", line)]
    # Rows may have words too, and the header is the last line with more words than numbers.
    titles = [line for line in words if len(re.findall(r"[^\W\d]+", line)) >= len(_NUMERIC.findall(line))]
    return Shape([head[at] for at in past_preamble[-studied:]], titles[-1] if titles and has_header else "")


def _is_ragged(head: Sequence[str], at: int, shape: Shape) -> bool:
    """Whether a row that is longer than most has a header or a second row of its own length."""
    width = len(shape.split(head[at]))
    if at and as_header(head[at - 1], shape.delimiter, width):
        return True
    return any(
        len(shape.split(line)) == width and shape.fits(line) for line in head[at + 1 :][:_RAGGED_REACH]
    )


def first_row(head: Sequence[str], shape: Shape) -> int:
    """The first line that fits and is followed by more, as a detail in the preamble may fit by chance."""
    filled = [
        at
        for at, line in enumerate(head)
        if not _HORIZONTAL_RULE.fullmatch(line) and not cells.is_comment(line)
    ]
    for place, at in enumerate(filled):
        if shape.fits(head[at]) and (not shape.is_longer(head[at]) or _is_ragged(head, at, shape)):
            run = [shape.fits(head[later]) for later in filled[place : place + _CONFIRMING_ROWS]]
            if sum(run) * 2 > len(run) and (has_numbers(head[at]) or all(run[:2])):
                return at
    raise InputError("it has no rows of numbers; give a table with one sample a row")


def _is_numbered_header(row: Sequence[str], shape: Shape) -> bool:
    """pandas numbers the columns that have no name. Under 0 or 0,1 a row would have had its decimals."""
    numbers = [str(at) for at in range(len(row))]
    if row != numbers:
        return len(row) > 1 and row == ["", *numbers[:-1]]
    below = shape.cells[min(len(row), len(shape.cells)) - 1]
    has_decimals = len(below) >= _FEWEST_NEIGHBOURS and all("." in cell for cell in below if cell)
    return len(row) > 2 or (has_decimals and (len(row) == 2 or any(cell.endswith("0") for cell in below)))


def _is_far_out(cell: str, values: Sequence[float], shape: Shape) -> bool:
    value, low, high = cells.number(cell, shape.usual_decimal), min(values, default=0), max(values, default=0)
    return value is not None and low < high and max(low - value, value - high) > 10 * (high - low)


def _may_be_header(first: str, later: str, shape: Shape) -> bool:
    """Whether a first row is whole numbers that are nothing like the rest, as counts or rates would be."""
    pairs = list(zip(shape.split(first), shape.split(later), range(shape.width), strict=False))
    return all(re.fullmatch(r"\d*(?:\.0*)?", cell) for cell, _, _ in pairs) and any(
        len(values := shape.numbers(at)) >= _FEWEST_NEIGHBOURS
        and not rises(values)
        and _is_far_out(cell, values, shape)
        and not _is_far_out(below, values, shape)
        for cell, below, at in pairs
    )


def _split_head(head: Sequence[str], shape: Shape) -> tuple[list[str], int]:
    """The filled lines among which the header may be, and the line at which the rows start."""
    start = first_row(head, shape)
    if _is_numbered_header(shape.split(head[start]), shape):
        return [], start + 1
    if not start and cells.looks_cut(head[0], head[1:]):
        return [], 1
    above = [
        at for at in range(start) if head[at] != cells.NO_ROW and not _HORIZONTAL_RULE.fullmatch(head[at])
    ]

    def is_damaged_row(at: int) -> bool:
        line, row = head[at], shape.split(head[at])
        has_time = any(
            kind == "clock" and is_clock_time(cell) for cell, kind in zip(row, shape.kinds, strict=False)
        )
        has_values = has_time or any(map(cells.is_number, row)) or re.fullmatch(_WORDS_AND_VALUE, line)
        return line == cells.UNREAD or bool(has_numbers(line) and has_values and not stated_rate([line]))

    damaged = list(takewhile(is_damaged_row, reversed(above)))
    rest = [head[at] for at in above[: len(above) - len(damaged)]]
    if not damaged:
        return rest, start
    names = as_header(rest[-1], shape.delimiter, shape.width) if rest else None
    are_rows = len(damaged) == 1 or all(shape.resembles(head[at]) for at in damaged)
    if names and are_rows and not any(map(cells.is_number, names)):
        return rest, damaged[-1]  # under a header they keep their places
    row = shape.split(head[above[-1]])
    is_header = not any(map(cells.is_number, row)) or is_bookkeeping(row[0])
    return [head[at] for at in above] if is_header else [], start


def _longer_widths(rows: Sequence[str], shape: Shape) -> Counter[int]:
    """The widths of rows that go on past the usual columns, unlike two rows that have run together."""
    usual = len(shape.kinds)
    values = shape.numbers(usual - 1)
    is_signal = not rises(values)
    table = [shape.split(row) for row in rows if shape.is_longer(row) and shape.fits(row)]
    return Counter(
        len(row) for row in table if not (is_signal and _is_far_out(row[usual - 1], values, shape))
    )


def _columns(above: Sequence[str], shape: Shape, longer: Iterable[int]) -> tuple[list[Column], str]:
    """The columns and the line that names them. Those at the end that are mostly empty may be unnamed."""
    for width in dict.fromkeys((shape.width, len(shape.kinds), *longer)):
        columns, header = header_columns(above, shape.delimiter, width)
        if columns:
            break
    else:
        names = short_header(above[-1], ",", shape.width) if above and shape.delimiter == "," else None
        if names:
            raise InputError(
                f"its header names {len(names)} columns but its rows have {shape.width}; "
                "if the numbers have decimal commas, save it with semicolons between the columns"
            )
        columns = [Column()] * shape.width
    if shape.tail:
        columns = columns[: shape.tail + 1]
    kinds: list[Kind] = ["text" if kind == "list" else kind for kind in shape.kinds]
    kinds += ["empty"] * len(columns)
    return [replace(column, kind=kind) for column, kind in zip(columns, kinds, strict=False)], header


def _leading_times(shape: Shape) -> int:
    """How many of the first columns hold dates, times or counts."""
    timely = (kind in ("clock", "text") or rises(shape.numbers(at)) for at, kind in enumerate(shape.kinds))
    return min(len(list(takewhile(bool, timely))), shape.width - 1)


def _date_columns(shape: Shape) -> dict[int, int]:
    """Dates that stand just before clock times which have none."""
    return {
        at + 1: at
        for at, kinds in enumerate(pairwise(shape.kinds))
        if kinds == ("text", "clock")
        and is_date(shape.cells[at][-1])
        and not re.search(r"[-/ ]\d", shape.cells[at + 1][-1])
    }


def _notes(head: Sequence[str], shape: Shape, start: int) -> list[str]:
    passed = Tally()
    for at, line in enumerate(head[:start]):
        if shape.resembles(line) and not stated_rate([line]):
            passed.add(at + 1)
    notes = []
    if passed:
        notes.append(f"passed over what stands before the first whole row but may be samples ({passed})")
    if start + 2 < len(head) and _may_be_header(head[start], head[start + 2], shape):
        notes.append(f"warning: line {start + 1} is unlike the other rows; remove it if it is not a sample")
    return notes


def find_layout(head: Sequence[str], shape: Shape, has_header: bool, line_offset: int = 0) -> Layout:
    above, start = _split_head(head, shape)
    longer = _longer_widths(head[start:], shape)
    columns, header = _columns(above if has_header else [], shape, longer)
    # In one column, rows that have run together look like any other value.
    ragged = {width for width, count in longer.items() if count >= _FEWEST_RAGGED and shape.width > 1}
    if has_header:
        columns, header = with_listed_names(columns, header, head[:start], _leading_times(shape))
    layout = Layout(
        shape,
        start,
        head[:start],
        header,
        columns,
        shape.widths | ragged | set(range(min(*shape.widths, shape.width), len(columns) + 1)),
        shape.decimals + [shape.usual_decimal] * len(columns),
        _date_columns(shape),
        line_offset,
        _notes(head, shape, start),
    )
    if max(ragged, default=0) > len(columns):
        layout.notes.append(f"some rows go on past its {len(columns)} columns; those cells are left out")
    layout.lists, layout.samples_per_row = packets.packet_columns(columns, shape)
    if layout.lists:
        layout.columns = packets.beside_packets(columns, layout.lists)
        layout.rate = packets.rate_beside_packets(columns, shape)
    return layout


def has_stamps(layout: Layout) -> bool:
    """Whether a column seems to hold times, and not a mere count."""
    shape = layout.shape
    rising = filter(rises, map(shape.numbers, range(len(shape.kinds))))
    return "clock" in shape.kinds or any(values[-1] - values[0] != len(values) - 1 for values in rising)
