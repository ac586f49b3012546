"""Reads the cells of a text table: numbers as any locale writes them, and lists of numbers."""

import csv
import math
import re
from collections.abc import Sequence

import numpy as np

from edgeseg.arrays import Ints

WHITESPACE = " "
"""As a delimiter: any run of blanks."""
LEAD_OFF_MARK = "!"
NO_ROW, UNREAD = "#", "#?"
"""What a line is rewritten as, to keep the count of lines, if it is known to be no row or might be one."""
NUMBER_START = re.compile(r"(?:^|[\s,;|\":=!'\[])[-+\u2212]?(?:[.,]?\d|nan\b)", re.IGNORECASE)
FEWEST_NEIGHBOURS = 50
"""So many values show what a column's range is."""

_LONGEST_NUMBER = 28
_MISSING = re.compile(r"|n/?a|null|none|nat|-+|\?|!|ovf|#[a-z/0]+[!?]?", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[.,]\d*)?") for mark in ".,"}
_THOUSANDS_MARK = {".": ",", ",": "."}
_TYPOGRAPHY = str.maketrans("\u2212\uff0d\uff0e", "--.", "\xa0\u202f\u2009'")
_ACCOUNTING = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_VALUE = r"(?:[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?|nan)"
_UNQUOTED_LIST = re.compile(r'("[^"]*")|\[[-+\d.eEna,; ]*\]')
_LIST = re.compile(
    rf"[\[({{] *{_VALUE}(?:[,;| ]+{_VALUE})+[ ,]*[\])}}]|\[ *{_VALUE} *\]"
    rf"|{_VALUE}(?:[,;| ]+{_VALUE}){{4,}}[,;|]?"
)


def is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(("#", "%", "//", "```")) and not re.match(r"#[A-Z/0]{3,}[!?]?(?:[,;\t]|$)", text)


def is_lead_off(line: str) -> bool:
    text = line.rstrip()
    return text.endswith(LEAD_OFF_MARK) and not text[-2:-1].isalnum()


def has_numbers(line: str) -> bool:
    return bool(NUMBER_START.search(line)) and not is_comment(line) and not is_lead_off(line)


def with_lists_quoted(line: str) -> str:
    return _UNQUOTED_LIST.sub(lambda match: match[1] or f'"{match[0]}"', line) if "[" in line else line


def split(line: str, delimiter: str) -> list[str]:
    line = with_lists_quoted(line)
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
            return [cell.strip() for cell in cells]
        except csv.Error:
            pass
    if delimiter == WHITESPACE:
        return re.findall(r"[^ \t]+", line)
    return [cell.strip() for cell in line.split(delimiter)]


def counts(text: str, delimiter: str) -> Ints:
    """How many cells each line has, quickly, and so with no regard for quotes."""
    codes = np.frombuffer(f"\n{text}\n".encode(errors="replace"), np.uint8)
    if delimiter == WHITESPACE:
        is_blank = codes <= ord(" ")
        is_mark = np.append(False, is_blank[:-1] & ~is_blank[1:])  # where a cell starts
    else:
        is_mark = codes == ord(delimiter)
    is_end = codes == ord("\n")
    ends = np.flatnonzero(is_end.compress(is_mark | is_end))
    return np.diff(ends) - (delimiter == WHITESPACE)


def is_missing(cell: str) -> bool:
    """Whether the cell is one of the usual ways to write that there is no value."""
    return bool(_MISSING.fullmatch(cell))


def number(cell: str, decimal: str = ".") -> float | None:
    if not cell.isascii() or "'" in cell:
        cell = cell.translate(_TYPOGRAPHY)
    if cell.endswith((")", "-")) and (negative := _ACCOUNTING.fullmatch(cell)):
        cell = f"-{negative[1] or negative[2]}"
    thousands = _THOUSANDS_MARK[decimal]
    if thousands in cell and _GROUPED[thousands].fullmatch(cell):
        cell = cell.replace(thousands, "")
    try:
        return None if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        return None


def numbers(texts: Sequence[str]) -> list[float | None]:
    try:
        return list(map(float, texts))
    except ValueError:
        return list(map(number, texts))


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def looks_cut(line: str, neighbours: Sequence[str]) -> bool:
    """Whether one column's first or last line is a fragment: shorter than the rest and out of their range."""
    value, others = number(line), [text for text in neighbours if number(text) is not None]
    if value is None or len(others) < FEWEST_NEIGHBOURS or len(line) >= min(map(len, others)):
        return False
    values = [number(text) or 0.0 for text in others]
    return value < min(values) or value > max(values)


def is_list(cell: str) -> bool:
    return bool(_LIST.fullmatch(cell)) and (len(cell) > _LONGEST_NUMBER or not is_number(cell))


def items(cell: str) -> list[str]:
    """The values in a list."""
    return re.findall(r"[^\s,;|()\[\]{}]+", cell)


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of a column, or None if its cells do not show one."""
    votes = {".": 0, ",": 0}
    ambiguous = {".": 0, ",": 0}
    for cell in cells:
        mark = max(".,", key=cell.rfind)
        if cell.count(mark) > 1:
            votes[_THOUSANDS_MARK[mark]] += 1
        elif mark in cell:
            unclear = _THOUSANDS_MARK[mark] not in cell and _GROUPED[mark].fullmatch(cell)
            (ambiguous if unclear else votes)[mark] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if not any(ambiguous.values()):
        return None
    # Only cells like 1,234: beside whole numbers like 987, and never 9 or 1234, they are thousands.
    mark = max(ambiguous, key=ambiguous.__getitem__)
    whole = [abs(float(cell)) for cell in cells if re.fullmatch(r"[-+]?\d+", cell)]
    return _THOUSANDS_MARK[mark] if 100 <= max(whole, default=math.inf) < 1000 else mark
