"""Excel workbooks. One sheet is written out as text, and read like any table with titles and units."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from itertools import chain, islice
from typing import Any

import openpyxl
import xlrd

from edgeseg.errors import InputError
from edgeseg.sources.files.groups import choose_group
from edgeseg.sources.files.libraries import check_loaded, check_unpacked, quietly
from edgeseg.sources.files.text.source import TextSource
from edgeseg.sources.names import is_heart

Rows = Iterator[Sequence[Any]]
Sheets = dict[str, Callable[[], Rows]]

_FORMAT = "an Excel workbook without a password"
_BATCH_ROWS, _SURVEYED_ROWS, _FEWEST_SAMPLES = 1000, 300, 64
_MOST_ROWS = 2**20


def _text(value: Any) -> str:
    """A cell as a CSV file would have it."""
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, str):
        return re.sub(r"[\0-\x1f]+", " ", value).strip()
    return "" if value is None else str(value).removesuffix(".0")


def _filled(row: Sequence[Any]) -> list[str]:
    """The cells up to the last that is not empty."""
    cells = list(map(_text, row))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _lines(rows: Rows) -> Iterator[str]:
    """The table, without the empty columns beside it and the empty rows below it."""
    table = map(_filled, rows)
    head = list(islice(table, _BATCH_ROWS))
    width = max(map(len, head[len(head) // 2 :] if any(head[len(head) // 2 :]) else head), default=0)
    margin = min((next(at for at, cell in enumerate(row) if cell) for row in head if row), default=0)
    empty_rows = 0
    for row in chain(head, table):
        if row:
            yield from ["\t" * (width - margin - 1) + "\n"] * empty_rows
            yield "\t".join((row + [""] * (width - len(row)))[margin:]) + "\n"
        empty_rows = 0 if row else empty_rows + 1


def _new_rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # some writers state a size that leaves out most of the sheet
    return islice(sheet.iter_rows(values_only=True), _MOST_ROWS)


def _old_rows(book: Any, name: str) -> Rows:
    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return (list(map(value, row)) for row in book.sheet_by_name(name).get_rows())


class ExcelSource(TextSource):
    def _open(self) -> None:
        with quietly(_FORMAT):
            sheets = self._sheets()
            self._sheet = _lines(sheets[self._choose_sheet(sheets)]())
        self._options = replace(self._options, group=None)  # in text it would choose a kind of row
        super()._open()
        self.format_name = "Excel"

    def _sheets(self) -> Sheets:
        """The libraries are given the content, since they would go by the file's name."""
        file = self._resources.enter_context(self._path.open("rb"))
        if file.read(2) != b"PK":
            check_loaded(file.seek(0, 2))
            book = xlrd.open_workbook(
                file_contents=self._path.read_bytes(), logfile=io.StringIO(), on_demand=True, ragged_rows=True
            )
            return {name: partial(_old_rows, book, name) for name in book.sheet_names()}
        members = zipfile.ZipFile(file).infolist()
        check_unpacked(sum(member.file_size for member in members))
        check_loaded(
            sum(each.file_size for each in members if "worksheets/" not in each.filename), "its text"
        )
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        return {sheet.title: partial(_new_rows, sheet) for sheet in book.worksheets}

    def _choose_sheet(self, sheets: Sheets) -> str:
        """Sheets of notes or results have few rows of numbers."""
        heads = {
            name: [" ".join(_filled(row)) for row in islice(rows(), _SURVEYED_ROWS)]
            for name, rows in sheets.items()
        }
        numeric = {name: sum(bool(re.search(r"\d", line)) for line in head) for name, head in heads.items()}
        names = [name for name in sheets if numeric[name]]
        if not names:
            raise InputError("it has no sheet of numbers; if they are formulas, open it in Excel and save it")
        long = [at for at, name in enumerate(names) if numeric[name] >= _FEWEST_SAMPLES]
        hearts = [at for at in long if is_heart(names[at])]
        return names[choose_group("sheet", names, hearts or long, self._options.group, self._note)]

    def _bytes(self) -> Iterator[bytes]:
        while True:
            with quietly(_FORMAT):
                text = "".join(islice(self._sheet, _BATCH_ROWS))
            if not text:
                return
            yield text.encode(errors="replace")
