"""Finds the rate and the column names in what stands above a table.

Personal details stand there too, so nothing else is taken from it and no message quotes it.
"""

import re
from collections.abc import Sequence

from edgeseg.errors import InputError
from edgeseg.sources.files.channels import is_bookkeeping, is_heart
from edgeseg.sources.files.columns import time_unit
from edgeseg.sources.files.text import cells

_VALUE = r"""["'\s:=,;]*(\d[\d.,]{0,24}(?:e[-+]?\d\d?)?)["'\s,;]*"""
_NOTED_UNIT = r"(?: ?[(\[](\w{1,7})[)\]]|_(k?hz))?"
_RATE = re.compile(
    r"(?:\b(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|fs|srate|sfreq|abtast(?:rate|frequenz))|^\W*rate)"
    rf"{_NOTED_UNIT}{_VALUE}(k?hz)?",
    re.IGNORECASE,
)
_HERTZ = re.compile(r"(\d[\d.,]{0,24}) hertz\W*$", re.IGNORECASE)
_PERSONAL = re.compile(
    r"\W*(?:(?:first|last|full|sur|vor|nach) ?)?(?:name|nom|nombre|patient|subject|participant|operator|user"
    r"|date of birth|birth|born|dob|age|sex|gender|mrn|recorded|exported|device)(?![a-z])",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\['\"]*(|[mµμunpf]?[VTs]|volts?|sec(?:ond)?s?|m?g|a\.?u\.?|adc|adu|counts?|-|%|[hms:.]{5,}"
    r"|[\d.]+ sec)[)\]'\"]*",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LONGEST_NAME = 100


def stated_rate(lines: Sequence[str]) -> float | None:
    for line in lines:
        if match := _RATE.search(line[:500]):
            units = [unit.lower() for unit in (match[1], match[2], match[4]) if unit]
            value = match[3].rstrip(",.")
            rate = cells.number(value, ",") if re.fullmatch(r"\d{3},\d+", value) else cells.number(value)
            return rate and rate * (1000 if "khz" in units else 1)
    for line in lines:
        if match := _HERTZ.search(line[:500]):  # Apple Health translates the key but not the unit
            return cells.number(match[1].replace(",", "."))
    return None


def _names_in(line: str, delimiter: str) -> list[str]:
    text = re.sub(r"^\s*(?:#+|%|//)\s*(?=[^\s,;])", "", line) if not re.match(r"#[\t,;]", line) else line
    if delimiter == cells.WHITESPACE and '"' not in text:  # keep "Time (s)" together
        return re.findall(r"[^\s,]+(?: [(\[][^\s()\[\]]*[)\]])?", text)
    return [name.strip("'").strip() for name in cells.split(text, delimiter)]


def _is_about_someone(names: Sequence[str]) -> bool:
    filled = [name for name in names if name]
    if len(filled) > 2 and any(is_heart(name) or is_bookkeeping(name) for name in filled[1:]):
        return False
    keyed = any(re.search(r": |=", name) for name in filled[:1])
    return keyed or bool(filled and _PERSONAL.match(filled[0]) and not is_heart(filled[-1]))


def _names_one_column(name: str) -> bool:
    """Above a single column, a title or a banner looks just like a header."""
    parts = _BRACKETS.sub("", name).split()
    return len(parts) == 1 or bool(
        re.fullmatch(
            r"(?:(?:e[ck]g|mcg|exg|lead|channel|ch|raw|signal|value|data|measurement|voltage|filtered|adc"
            r"|sensor|field|[ivx]+|av[rlf]|v\d|\d+|[mµup][vt]|[a-z])\b ?)+",
            " ".join(parts).lower(),
        )
    )


def as_header(line: str, delimiter: str, width: int) -> list[str] | None:
    """The line's cells, if it may name `width` columns."""
    names = _names_in(line, delimiter)
    while len(names) > width and not names[-1]:
        names.pop()
    filled = [name for name in names if name]
    if not filled or _is_about_someone(names) or stated_rate([line]) or not "".join(names).isprintable():
        return None
    if max(map(len, names)) > _LONGEST_NAME or any(name.startswith("```") for name in filled):
        return None
    if width == 1 and len(filled) == 1 and not _names_one_column(filled[0]):
        return None
    known = any(is_heart(name) or is_bookkeeping(name) for name in filled)
    if 1 < len(names) < width and known and delimiter == ",":
        raise InputError(
            f"its header names {len(names)} columns but its rows have {width}; "
            "if the numbers have decimal commas, save it with semicolons between the columns"
        )
    is_title = width > 2 and len(filled) == 1 and bool(names[0]) and not known
    return names if not is_title and (len(names) == width or (len(names) > width and known)) else None


def names_and_units(above: Sequence[str], delimiter: str, width: int) -> tuple[list[str], list[str]]:
    """From the last lines above the rows. Both are empty if the table has no header."""
    last = as_header(above[-1], delimiter, width) if above else None
    if last is None:
        return [], []
    marks = [_UNIT.fullmatch(cell) or _BRACKETS.fullmatch(cell) for cell in last]
    if len(above) > 1 and sum(map(bool, marks)) * 2 >= len(last) and not any(map(is_heart, last)):
        names = as_header(above[-2], delimiter, width)
        if names and len(names) == len(last):
            return names, [mark[1] if mark else "" for mark in marks]
    return last, [_unit_in(name) for name in last]


def _unit_in(name: str) -> str:
    match = _BRACKETS.search(name) or re.search(r"_([mµμunpf][VT])$", name)
    return match[1] if match and (_UNIT.fullmatch(match[1]) or time_unit(match[1])) else ""
