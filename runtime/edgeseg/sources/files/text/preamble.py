"""Finds the rate and the column names in what stands above a table.

Personal details stand there too, so nothing else is taken from it and no message quotes it.
"""

import re
from collections.abc import Sequence

from edgeseg.errors import InputError
from edgeseg.sources.columns import time_unit
from edgeseg.sources.files.text import cells
from edgeseg.sources.names import is_bookkeeping, is_heart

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
_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d")
_KEYED = re.compile(r"\w[\w .]*(?:: |=)")
_SIGNAL_WORD = re.compile(
    r"e[ck]g|mcg|exg|lead|channel|ch|raw|signal|value|data|measurement|voltage|filtered|adc|sensor|field"
    r"|[ivx]+|av[rlf]|v\d|\d+|[mµup][vt]|[a-z]",
    re.IGNORECASE,
)
_LONGEST_NAME = 200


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


def _is_known(name: str) -> bool:
    return is_heart(name) or is_bookkeeping(name)


def _may_be_personal(names: Sequence[str]) -> bool:
    """Whether the filled cells read as a key and its value, or hold a date."""
    if len(names) > 2 and any(map(_is_known, names[1:])):
        return False
    keyed = _KEYED.match(names[0]) or (_PERSONAL.match(names[0]) and not is_heart(names[-1]))
    return bool(keyed) or any(map(_DATE.search, names))


def _names_one_column(name: str) -> bool:
    """Above a single column, a title, a banner or a person's name looks just like a header."""
    parts = _BRACKETS.sub("", name).split()
    if len(parts) == 1 or not name[0].isalnum():
        return True
    unknown = [part for part in parts if not _SIGNAL_WORD.fullmatch(part)]
    return not unknown or (len(unknown) == 1 and unknown[0].islower() and len(parts) == 2)


def _is_prose(line: str, names: Sequence[str], width: int) -> bool:
    """Whether the filled cells read as a title or a remark."""
    if width == 1:
        return len(names) == 1 and not _names_one_column(names[0])
    if any(map(_is_known, names)):
        return False
    is_remark = line.lstrip().startswith(("#", "%")) and not re.search(r"[,;\t]", line)
    is_title = width > 2 and len(names) == 1 and line.lstrip('" ').startswith(names[0])
    return is_title or (is_remark and any(re.fullmatch(r"\w[a-z]{2,}", name) for name in names))


def as_header(line: str, delimiter: str, width: int) -> list[str] | None:
    """The line's cells, if it may name `width` columns."""
    names = _names_in(line, delimiter)
    while len(names) > width and not names[-1]:
        names.pop()
    filled = [name for name in names if name]
    if not filled or max(map(len, filled)) > _LONGEST_NAME or line.startswith("```") or stated_rate([line]):
        return None
    if _may_be_personal(filled) or _is_prose(line, filled, width):
        return None
    known = any(map(_is_known, filled))
    if 1 < len(names) < width and known and delimiter == ",":
        raise InputError(
            f"its header names {len(names)} columns but its rows have {width}; "
            "if the numbers have decimal commas, save it with semicolons between the columns"
        )
    return names if len(names) == width or (len(names) > width and known) else None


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
