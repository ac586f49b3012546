"""Rewrites a long table, which has rows of several kinds, as a plain one of the heart's signals."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.dialect import Dialect
from edgeseg.sources.files.text.kinds import LONGEST_KIND, MOST_KINDS, KindColumn
from edgeseg.sources.files.text.shape import Shape
from edgeseg.sources.names import listed


def long_table(shape: Shape, column: KindColumn, wanted: str | None) -> "OneKind":
    """`wanted` is the kind to read, if the user has named one."""
    kinds = [wanted] if wanted else column.heart_kinds()
    return (OneKind if len(kinds) == 1 else KindsSideBySide)(shape, column, kinds)


class OneKind(Dialect):
    """Keeps the rows of one kind as they are."""

    def __init__(self, shape: Shape, column: KindColumn, kinds: list[str]) -> None:
        self._shape, self._column, self._kinds = shape, column, kinds
        self._above = column.start
        self._started = False
        self._mark = ""
        """The kept kind between its delimiters, to know its rows without splitting them."""
        self._kept = {kind.casefold(): kind for kind in kinds}
        self._others = dict.fromkeys(kind for kind in column.kinds if kind.casefold() not in self._kept)
        self._named = 0
        self.line_offset = 0
        """How many lines further on a row is in the file. Other kinds before the first row are not held."""

    def left_out_note(self) -> str:
        """Names the other kinds that have been met since it was last asked."""
        kinds, self._named = list(self._others)[self._named :], len(self._others)
        return f"leaving out the rows of {listed(kinds, 16)}; --group reads another kind" if kinds else ""

    def rewritten(self, batches: Iterable[list[str]]) -> Iterator[list[str]]:
        for lines in batches:
            above, self._above = lines[: self._above], max(self._above - len(lines), 0)
            rewritten = self._header(above) + self.rewrite(lines[len(above) :])
            if rewritten or not lines:
                yield rewritten
        if not self._started:
            others = listed([*self._others])
            raise InputError(f"it has no rows of {self._kinds[0]}; give --group from: {others}")
        if rest := self.finish():
            yield rest

    def _header(self, lines: list[str]) -> list[str]:
        return lines

    def rewrite(self, lines: list[str]) -> list[str]:
        mark, delimiter = self._mark, self._shape.delimiter
        if mark and f"{delimiter}{(2 * delimiter).join(lines)}{delimiter}".count(mark) == len(lines):
            return lines
        rewritten: list[str] = []
        for line in lines:
            if mark and mark in f"{delimiter}{line}{delimiter}":
                rewritten.append(line)
            else:
                rewritten += self._rewrite_line(line)
        return rewritten

    def _rewrite_line(self, line: str) -> list[str]:
        row = self._shape.split(line)
        kind = row[self._column.at] if self._column.at < len(row) else ""
        if kept := self._kept.get(kind.casefold()):
            self._started = True
            return self._keep(line, row, kept)
        if kind in ("", self._column.title) or len(kind) > LONGEST_KIND or not cells.has_numbers(line):
            return self._pass(line)
        if len(self._others) < MOST_KINDS:
            self._others[kind] = None
        if self._started:
            return [cells.NO_ROW]
        self.line_offset += 1
        return []

    def _keep(self, line: str, row: list[str], kind: str) -> list[str]:
        if not self._mark and not cells.is_number(kind):
            edge = self._shape.delimiter
            match = re.search(f'[{edge}][ "]*{re.escape(kind)}[ "]*[{edge}]', f"{edge}{line}{edge}")
            self._mark = match[0] if match else ""
        return [line]

    def _pass(self, line: str) -> list[str]:
        return [line]


def _picked(row: list[str], columns: list[int]) -> list[str]:
    return [row[at] if at < len(row) else "nan" for at in columns]


class KindsSideBySide(OneKind):
    """Joins the rows of kinds that take turns row by row, such as leads, into rows with a column for each."""

    def __init__(self, shape: Shape, column: KindColumn, kinds: list[str]) -> None:
        super().__init__(shape, column, kinds)
        self._values = {kind: column.value_columns(kind) for kind in kinds}
        taken = {column.at}.union(*self._values.values())
        self._shared = [at for at in range(len(column.of_kind(kinds[0])[-1])) if at not in taken]
        self._turn: dict[str, list[str]] = {}
        self._has_header = False
        described = defaultdict(Column, enumerate(column.columns))
        self._columns = [described[at] for at in self._shared]
        for kind, values in self._values.items():
            for at in values:
                name = f"{kind} {described[at].name or at}" if len(values) > 1 else kind
                self._columns.append(replace(described[at], name=f"ch{name}" if name.isdecimal() else name))

    def _header(self, lines: list[str]) -> list[str]:
        hidden = [cells.NO_ROW] * len(lines)
        if self._above or self._has_header:
            return hidden
        self._has_header = True
        if not lines:  # the file has no line for the header to take the place of
            self.line_offset -= 1
        return [*hidden[1:], "\t".join(column.name for column in self._columns)]

    def _keep(self, line: str, row: list[str], kind: str) -> list[str]:
        has_passed = any(later in self._turn for later in self._kinds[self._kinds.index(kind) :])
        rows = self.finish() if has_passed else []
        self._turn[kind] = row
        return rows

    def _pass(self, line: str) -> list[str]:
        return [cells.UNREAD if cells.has_numbers(line) else cells.NO_ROW]

    def finish(self) -> list[str]:
        """The turn that has ended as one row, and a blank for each further line that it took."""
        turn, self._turn = self._turn, {}
        if not turn:
            return []
        joined = _picked(next(iter(turn.values())), self._shared)
        for kind, values in self._values.items():
            joined += _picked(turn.get(kind, []), values)
        return ["\t".join(joined), *[cells.NO_ROW] * (len(turn) - 1)]

    def describe(self, columns: list[Column]) -> list[Column]:
        return [
            replace(found, name=own.name, unit=own.unit)
            for found, own in zip(columns, self._columns, strict=False)
        ]
