"""Works out from a table's first lines what its columns are and how its rows are to be read."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column, Kind
from edgeseg.sources.files.text import packets
from edgeseg.sources.files.text.clock_times import is_date
from edgeseg.sources.files.text.first_row import doubts, split_head
from edgeseg.sources.files.text.preamble import header_columns, short_header, with_listed_names
from edgeseg.sources.files.text.shape import Shape, rises

_FEWEST_RAGGED = 3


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
    lists: frozenset[int] = frozenset()
    """The columns whose cells are packets of samples."""
    samples_per_row: float = 1
    rate: float | None = None
    """What a column states."""


def _longer_widths(rows: Sequence[str], shape: Shape) -> Counter[int]:
    """The widths of rows that go on past the usual columns, unlike two rows that have run together."""
    last = len(shape.kinds) - 1
    table = [shape.split(row) for row in rows if shape.is_longer(row) and shape.fits(row)]
    return Counter(len(row) for row in table if not shape.is_far_out(row[last], last))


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
    usual = [replace(column, kind=kind) for column, kind in zip(columns, kinds, strict=False)]
    seldom = [replace(column, kind="empty", auxiliary=True) for column in columns[len(kinds) :]]
    return usual + seldom, header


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


def find_layout(head: Sequence[str], shape: Shape, has_header: bool, line_offset: int = 0) -> Layout:
    above, start = split_head(head, shape)
    longer = _longer_widths(head[start:], shape)
    columns, header = _columns(above if has_header else [], shape, longer)
    # In one column, rows that have run together look like any other value.
    ragged = {width for width, count in longer.items() if count >= _FEWEST_RAGGED and shape.width > 1}
    if has_header:
        columns, header = with_listed_names(columns, header, head[:start], _leading_times(shape))
    ending_early = range(min(*shape.widths, shape.width), len(columns) + 1)
    layout = Layout(
        shape,
        start,
        head[:start],
        header,
        columns,
        shape.widths | ragged | set(ending_early),
        shape.decimals + [shape.usual_decimal] * len(columns),
        _date_columns(shape),
        line_offset,
        list(doubts(head, shape, start)),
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
