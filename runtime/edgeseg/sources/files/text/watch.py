"""The ECG exports of Apple's and Samsung's watches, in any language.

They have keys and values, of which the last three are the rate, the lead and the unit, then a number a line.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.dialect import Dialect
from edgeseg.sources.files.text.shape import rises
from edgeseg.sources.files.text.stated_rate import stated_rate

_UNIT = r"[µμum]V|мк?\u0412|微伏特?"
_UNIT_CELL = re.compile(rf'(?:^|[,;\t]) ?"?(?:{_UNIT})"?(?:[,;\t]|\s*$)')
_UNIT_FIELD = re.compile(rf'"?(?![mµμun]?[sV]\b)[^\W\d][^,;\t]*[,;\t] ?"?({_UNIT})\W*')
"""A key and the unit, unlike a table's row of units."""
_FIRST_LEAD = re.compile(r"(?<![A-Z])[I\u2160](?![A-Za-z])")
_LEAD_NAME = re.compile(r"\b(?:Lead|Ableitung|Dérivation|Derivación)\W?[,;\t]\W*(\w+ I{1,3})\W*$")
_RATE_FIELD = re.compile(r"\D+(5[01]\d)(?:\W{1,3}(\d{1,9}))?\D*")
"""However the key and the unit are spelled, and whatever has become of the decimal comma."""
_MAKERS_MARK = re.compile(r"Watch ?\d|\b5[01]\d[\d\W]*[Hh]er")
"""The device, or Apple's spelled hertz. With it, a file is no plain table whatever its rows are."""
_SAMPLE = re.compile(r'"?([-\u2212]?\d+)(?:[.,]\d+)?(?:[eE][-+]?\d+)?"?[,;\s]*')


def _fields_and_rows(head: Sequence[str]) -> tuple[list[str], list[str]]:
    """The filled lines up to the last that has a unit in a cell, and those after it."""
    filled = [line for line in head if line.strip(",;\t ").lower() not in ("", "nan")]
    end = max((at + 1 for at, line in enumerate(filled[:20]) if _UNIT_CELL.search(line)), default=0)
    return filled[:end], filled[end:]


def _is_header(line: str) -> bool:
    return len(re.findall(r"(?:^|[,;\t])\W*[^\W\d]", line)) > 1 and not cells.has_numbers(line)


def _is_untouched(fields: Sequence[str], rows: Sequence[str]) -> bool:
    """Whether the unit is followed by one number a line. Times and whole numbers would look the same."""
    wholes = [cells.number(match[1]) or 0.0 for match in map(_SAMPLE.fullmatch, rows) if match]
    has_times = any("," in row.rstrip(",") for row in rows) and len(wholes) > 20 and rises(wholes)
    return bool(_UNIT_FIELD.fullmatch(fields[-1])) and len(wholes) >= 0.9 * len(rows) - 1 and not has_times


def _rate(fields: Sequence[str]) -> float | None:
    line = next((line for line in fields if stated_rate([line])), fields[-3])
    match = _RATE_FIELD.fullmatch(line)
    return float(f"{match[1]}.{match[2] or 0}") if match else stated_rate([line])


class Watch(Dialect):
    name = "watch ECG export"
    has_header = False

    def __init__(self, head: Sequence[str]) -> None:
        fields, rows = _fields_and_rows(head)
        if not _is_untouched(fields, rows):  # its decimal commas could not be told from separators
            raise InputError("it is a watch's export whose columns were changed; use the original export")
        self.rate = _rate(fields)
        self._lead = next((match[1] for match in map(_LEAD_NAME.search, fields) if match), "ECG")
        self._unit = "mV" if re.search(r"\b(?:mV|м\u0412)\W*$", fields[-1]) else "µV"

    @staticmethod
    def recognises(head: Sequence[str]) -> bool:
        fields, rows = _fields_and_rows(head)
        if len(fields) < 3 or not rows or _is_header(rows[0]):
            return False
        has_lead = bool(_FIRST_LEAD.search(fields[-2]))
        if has_lead and any(map(_MAKERS_MARK.search, fields)):
            return True
        is_microvolts = bool(re.search("[µμ]V", fields[-1]))
        return (has_lead or is_microvolts) and bool(_rate(fields)) and _is_untouched(fields, rows)

    def rewrite(self, lines: list[str]) -> list[str]:
        """Each line is one number, so a comma inside it is a decimal mark."""
        starts = "-\u22120123456789"
        return [line.rstrip(",;\t").replace(",", ".") if line[:1] in starts else line for line in lines]

    def describe(self, columns: list[Column]) -> list[Column]:
        return [replace(columns[0], name=self._lead, unit=self._unit, alias="ch0")]
