"""Finds the columns' names and units in what stands above a table.

Personal details stand there too, so nothing else is taken from it and no message quotes it.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from edgeseg.sources.columns import Column, time_unit
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.stated_rate import stated_rate
from edgeseg.sources.names import is_bookkeeping, is_heart, unique_names

_PERSONAL = re.compile(
    r"\W*(?:(?:first|last|full|sur|vor|nach) ?)?(?:name|nom|nombre|patient|subject|participant|operator|user"
    r"|date of birth|birth|born|dob|age|sex|gender|mrn|recorded|exported|device)(?![a-z])",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\['\"]*(|[mµμunpf]?[VTs]|volts?|sec(?:ond)?s?|m?g|a\.?u\.?|adc|adu|counts?|-|%|[hms:.]{5,}"
    r"|[\d.]+\ssec|m(?:volt|sec)s|no[ _]units?|ticks|k?ohms?|bpm"
    r"|(?:m|deg)/\(?s\S*|[ymd/]{8,} [hms:.0]+)\*?[)\]'\"]*",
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
_SPACED_NAME = re.compile(r"[^\s#]+(?: (?:time(?:stamp)?|index|#)(?!\S))?(?: [(\[]\S*[)\]])?", re.IGNORECASE)
_NAMES_KEY = r"channel ?titles?|(?:channel|column)[ _]?(?:labels|names)|labels(?=:=)|columns"
_UNITS_KEY = r"units?|unit ?names?"
_LONGEST_NAME = 200
_MOST_HEADER_ROWS = 4


def names_in(line: str, delimiter: str) -> list[str]:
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
    """The line's cells, if it may name `width` columns, or more where rows end early."""
    names = names_in(line, delimiter)
    if delimiter == cells.WHITESPACE and len(names) != width:  # names with spaces in them
        paired = _SPACED_NAME.findall(line)
        names = next((own for own in (names_in(line.strip(), "\t"), paired) if len(own) == width > 1), names)
    while len(names) > width and not names[-1]:
        names.pop()
    filled = [name for name in names if name]
    if not filled or max(map(len, filled)) > _LONGEST_NAME or line.startswith("```"):
        return None
    if all(map(cells.is_number, filled)) or _may_be_personal(filled) or _is_prose(line, filled, width):
        return None
    if stated_rate([line]) and not all(map(_UNIT.fullmatch, filled[:1])):
        return None
    return names if len(names) == width or (len(names) > width and any(map(_is_known, filled))) else None


def short_header(line: str, delimiter: str, width: int) -> list[str] | None:
    """The line's cells, if it is surely a header but names fewer than `width` columns."""
    count = len(names_in(line, delimiter))
    names = as_header(line, delimiter, count) if 1 < count < width else None
    return names if names and any(map(_is_known, names)) else None


def _unit_marks(row: Sequence[str]) -> list[re.Match[str] | None]:
    return [_UNIT.fullmatch(cell) or _BRACKETS.fullmatch(cell) for cell in row]


def _is_units(row: Sequence[str]) -> bool:
    return sum(map(bool, _unit_marks(row))) * 2 >= len(row)


def _row_of_names(rows: Sequence[list[str]]) -> int:
    """Which of a header's rows, counted upwards, holds the names."""
    hearts = next((at for at, row in enumerate(rows) if any(map(is_heart, row))), None)
    # Names do not repeat as units do, or as Shimmer's RAW and CAL do.
    are_units_below = all(len(set(row)) < len(row) or _is_units(row) for row in rows[:hearts])
    if hearts is not None and len(set(rows[hearts])) > 1 and are_units_below:
        return hearts
    return int(len(rows) > 1 and hearts != 0 and _is_units(rows[0]))


def header_columns(above: Sequence[str], delimiter: str, width: int) -> tuple[list[Column], str]:
    """The columns and the line that names them, or neither. Rows of units and the like may follow it."""
    rows: list[list[str]] = []  # upwards
    for line in reversed(above[-_MOST_HEADER_ROWS:]):
        row = as_header(line, delimiter, width)
        if row is None or (rows and len(row) != len(rows[0])):
            break
        rows.append(row)
    if not rows:
        return [], ""
    top = _row_of_names(rows)
    if not top:
        return [Column(name, _unit_in(name)) for name in rows[0]], above[-1]
    marks = max(map(_unit_marks, rows[:top]), key=lambda marks: sum(map(bool, marks)))
    units = [mark[1] if mark and not re.match(r"no[ _]unit|[\d.]+\ssec", mark[1]) else "" for mark in marks]
    aliases = unique_names(rows[0])
    columns = [
        Column(name, unit, alias=alias) for name, unit, alias in zip(rows[top], units, aliases, strict=True)
    ]
    return columns, above[-1 - top]


def _listed(key: str, above: Sequence[str], counts: Sequence[int]) -> tuple[list[str], str]:
    """The values after a key, if their number is one of `counts`, and their line."""
    for line in reversed(above):
        if match := re.match(rf"\W*(?:{key}) ?(?::=|[:=])[\"\s,;]*(.*)", line, re.IGNORECASE):
            text = match[1].strip("[] \t,;")
            plain = "\t" if 1 in counts else cells.WHITESPACE  # a lone name may have spaces in it
            delimiter = next((mark for mark in "\t;," if mark in text), plain)
            values = [value.strip("'") for value in cells.split(text, delimiter)]
            if len(values) in counts and not all(map(cells.is_number, values)) and any(values):
                return values, line
    return [], ""


def with_listed_names(
    columns: list[Column], header: str, above: Sequence[str], times: int
) -> tuple[list[Column], str]:
    """The columns as a line like `Labels:= PCG ECG` names them, unless a header does, and the naming line.

    The first `times` columns hold dates or times, which such a line may leave out.
    """
    names, line = _listed(_NAMES_KEY, above, range(len(columns) - times, len(columns) + 1))
    if not names or header not in ("", line) or max(map(len, names)) > _LONGEST_NAME:
        return columns, header
    blank = [""] * len(names)
    units = _listed(_UNITS_KEY, above, [len(names)])[0] or blank
    ranges = _listed("range", above, [len(names)])[0] or blank  # as LabChart's 10.000 mV
    named = columns[: len(columns) - len(names)]
    for name, unit, span in zip(names, units, ranges, strict=True):
        column, place = columns[len(named)], len(named) - times
        alias = column.name or (f"ch{place}" if place >= 0 else "")
        unit = unit.strip("*") or span.partition(" ")[2] or _unit_in(name)
        named.append(replace(column, name=name, unit=unit, alias=alias))
    return named, line


def _unit_in(name: str) -> str:
    match = _BRACKETS.search(name) or re.search(r"_([mµμunpf][VT])$", name)
    return match[1] if match and (_UNIT.fullmatch(match[1]) or time_unit(match[1])) else ""
