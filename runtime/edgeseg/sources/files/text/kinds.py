"""Finds the column of a long table that says which kind of signal each row belongs to."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, islice, pairwise
from statistics import median

from edgeseg.sources.columns import Column
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.layout import first_row, has_numbers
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
_SIGNAL = re.compile(r"(?:ch|channel)[ _]?\d+|hr|heart.?rate|bpm|rr|acc\w*|ppg|resp", re.IGNORECASE)
_NUMBERED_TITLES = ("channel", "ch", "lead", "sensor")
_STUDIED_LINES = 4096


@lru_cache(maxsize=1024)
def folded(kind: str) -> str:
    """The same for a kind however it is typed."""
    return unicodedata.normalize("NFKC", kind).casefold().strip(" .\0")


def _take_turns(kinds: Sequence[str]) -> bool:
    """Whether nearly every row's kind is followed by the same other one."""
    steps = Counter(step for step in pairwise(kinds) if step[0] != step[1])
    count = len(set(kinds))
    return len(kinds) > 8 * count and sum(n for _, n in steps.most_common(count)) > 0.9 * len(kinds)


def _is_heart_kind(kind: str) -> bool:
    return is_heart(kind) or (is_lead(kind) and kind != "V")  # V is also a label for ventricular beats


def _names_signals(title: str, kinds: Sequence[str], has_heart_column: bool) -> bool:
    """A column of labels, such as rest and walk or N and V, has one signal's rows and must lose none."""
    found = set(kinds)
    if not found or len(found) > MOST_KINDS or max(map(len, found)) > LONGEST_KIND:
        return False
    if has_heart_column and not any(map(_is_heart_kind, found)) and not _take_turns(kinds):
        return False
    signals = sum(bool(_is_heart_kind(kind) or _SIGNAL.fullmatch(kind)) for kind in found)
    is_titled = _TITLE.fullmatch(" ".join(words(title))) if title else any(map(_HEART.fullmatch, found))
    return bool(is_titled) + min(signals, 2) + _take_turns(kinds) > 1


@dataclass
class KindColumn:
    at: int
    start: int
    """The line of the table's first row, from 0."""
    columns: list[Column]
    rows: list[list[str]]
    """The first few thousand."""

    def of_kind(self, kind: str) -> list[list[str]]:
        return [row for row in self.rows if row[self.at] == kind]

    def usual_run(self, kind: str) -> float:
        """How many rows of the kind come together."""
        return median(
            len(list(run)) for found, run in groupby(row[self.at] for row in self.rows) if found == kind
        )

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
        kinds = [row[self.at] for row in self.rows]
        counts = Counter(kinds)
        main = max(counts, key=lambda kind: (_is_heart_kind(kind), counts[kind]))
        run = self.usual_run(main)
        if counts[main] < 3 * run:  # one kind after the other, too far apart to be read side by side
            return [main]
        alike = [kind for kind, n in counts.items() if abs(n - counts[main]) <= 0.05 * counts[main] + run]
        alike = [kind for kind in alike if kind == main or self._holds_samples_as(kind, main)]
        # The file may start in the middle of a turn, so the order is that of rows that share their stamps.
        values = {self.at, *self.value_columns(main)}
        stamped = groupby(
            (row for row in self.rows if row[self.at] in alike),
            lambda row: [cell for at, cell in enumerate(row) if at not in values],
        )
        turns = (list(dict.fromkeys(row[self.at] for row in rows)) for _, rows in stamped)
        return next((turn for turn in turns if len(turn) == len(alike)), alike)

    def _holds_samples_as(self, kind: str, main: str) -> bool:
        """A heart rate for each packet has the packets' pace, but not their samples."""
        mine, theirs = (
            {len(cells.items(self.of_kind(name)[-1][at])) > 1 for at in self.value_columns(name)}
            for name in (kind, main)
        )
        has_packets = True in theirs
        return mine == theirs and not is_bookkeeping(kind) and (_is_heart_kind(kind) or not has_packets)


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
    has_heart_column = any(is_heart(column.name) for column in columns)
    table: list[list[str]] = []
    for at, kind in enumerate(shape.kinds):
        title = columns[at].name if at < len(columns) else ""
        is_numbered = title.lower() in _NUMBERED_TITLES and _are_channel_numbers(shape.cells[at])
        if kind == "text" or is_numbered:
            table = table or [shape.split(line) for line in lines[start:] if has_numbers(line)]
            rows = [row for row in table if at < len(row) and row[at] not in ("", title)]
            spellings = Counter(row[at] for row in rows).most_common()
            usual = {folded(kind): kind for kind, _ in reversed(spellings)}
            rows = [[*row[:at], usual[folded(row[at])], *row[at + 1 :]] for row in rows]
            if _names_signals(title, [row[at] for row in rows], has_heart_column):
                return KindColumn(at, start, columns, rows)
    return None


def _are_channel_numbers(column: Sequence[str]) -> bool:
    """Unlike the values of a test signal, which may take turns too, they count from 0 or 1."""
    found = set(column)
    counts_up = any(found == set(map(str, range(first, first + len(found)))) for first in (0, 1))
    return counts_up and _take_turns(column)
