"""Finds the line at which a table's rows start, and says when that is in doubt."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

from edgeseg.errors import InputError
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.clock_times import is_clock_time
from edgeseg.sources.files.text.preamble import as_header
from edgeseg.sources.files.text.shape import Shape, rises
from edgeseg.sources.files.text.stated_rate import stated_rate
from edgeseg.sources.files.text.tally import Tally
from edgeseg.sources.names import is_bookkeeping

_CONFIRMING_ROWS, _RAGGED_REACH = 5, 600
_WORDS_AND_VALUE = re.compile(r"[^:=]* [-+]?\d+[.,]\d+")


def _is_rule(line: str) -> bool:
    return not line.strip('-=_ \t;,|"')


def _is_ragged(head: Sequence[str], at: int, shape: Shape) -> bool:
    """Whether a row that is longer than most has a header or a second row of its own length."""
    width = len(shape.split(head[at]))
    if at and as_header(head[at - 1], shape.delimiter, width):
        return True
    below = head[at + 1 : at + _RAGGED_REACH]
    return any(len(shape.split(line)) == width and shape.fits(line) for line in below)


def first_row(head: Sequence[str], shape: Shape) -> int:
    """The first line that fits and is followed by more, as a detail in the preamble may fit by chance."""
    filled = [at for at, line in enumerate(head) if not _is_rule(line) and not cells.is_comment(line)]
    for place, at in enumerate(filled):
        if shape.fits(head[at]) and (not shape.is_longer(head[at]) or _is_ragged(head, at, shape)):
            run = [shape.fits(head[later]) for later in filled[place : place + _CONFIRMING_ROWS]]
            if sum(run) * 2 > len(run) and (cells.has_numbers(head[at]) or all(run[:2])):
                return at
    raise InputError("it has no rows of numbers; give a table with one sample a row")


def _is_numbered_header(lines: Sequence[str], shape: Shape) -> bool:
    """Whether the first line is 0,1,2, as pandas numbers the columns that have no name."""
    row = shape.split(lines[0])
    numbers = [str(at) for at in range(len(row))]
    if row != numbers:
        return len(row) > 1 and row == ["", *numbers[:-1]]
    if len(row) > 2:
        return True
    # A bare 0 or 0,1 may be a row, unless the numbers below show that it would have had its decimals.
    below = shape.cells[: len(row)][-1]
    if len(below) < cells.FEWEST_NEIGHBOURS or not all("." in cell for cell in below if cell):
        return False
    if len(row) == 1:
        return any(cell.endswith("0") for cell in below)
    times, next_time = shape.numbers(0), cells.number("".join(shape.split(lines[-1])[:1])) or 0.0
    starts_the_times = rises(times) and 0 < next_time < 2 * (times[-1] - times[0]) / len(times)
    return not starts_the_times


def _is_damaged_row(line: str, shape: Shape) -> bool:
    if line == cells.UNREAD:
        return True
    if not cells.has_numbers(line) or stated_rate([line]):
        return False
    row = shape.split(line)
    has_time = any(kind == "clock" and is_clock_time(c) for c, kind in zip(row, shape.kinds, strict=False))
    return has_time or any(map(cells.is_number, row)) or bool(_WORDS_AND_VALUE.fullmatch(line))


def split_head(head: Sequence[str], shape: Shape) -> tuple[list[str], int]:
    """The filled lines among which the header may be, and the line at which the rows start."""
    start = first_row(head, shape)
    if _is_numbered_header(head[start : start + 2], shape):
        return [], start + 1
    if not start and cells.looks_cut(head[0], head[1:]):
        return [], 1
    above = [at for at in range(start) if head[at] != cells.NO_ROW and not _is_rule(head[at])]
    damaged = list(takewhile(lambda at: _is_damaged_row(head[at], shape), reversed(above)))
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


def _may_be_header(first: str, later: str, shape: Shape) -> bool:
    """Whether a first row is whole numbers that are nothing like the rest, as counts or rates would be."""
    row = shape.split(first)[: shape.width]
    are_whole = all(re.fullmatch(r"\d*(?:\.0*)?", cell) for cell in row)
    if not are_whole or len(shape.cells[0]) < cells.FEWEST_NEIGHBOURS:
        return False
    pairs = enumerate(zip(row, shape.split(later), strict=False))
    return any(shape.is_far_out(cell, at) and not shape.is_far_out(below, at) for at, (cell, below) in pairs)


def doubts(head: Sequence[str], shape: Shape, start: int) -> Iterator[str]:
    """Notes on the lines around `start` that may have been misjudged."""
    passed = Tally()
    for at, line in enumerate(head[:start]):
        if shape.resembles(line) and not stated_rate([line]):
            passed.add(at + 1)
    if passed:
        yield f"passed over what stands before the first whole row but may be samples ({passed})"
    if start + 2 < len(head) and _may_be_header(head[start], head[start + 2], shape):
        yield f"warning: line {start + 1} is unlike the other rows; remove it if it is not a sample"
