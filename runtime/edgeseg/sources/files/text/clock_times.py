"""Reads clock times as seconds: since 1970 UTC if they have a date, else since midnight."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache

_DAY_S = 86_400
_EPOCH = date(1970, 1, 1)
_DATE = r"(?:[^\W\d]{2,9},? )?(\w{1,9})(?:[-/. ]|\. )(\w{1,9})(?:[-/. ]|[,.] )(\d{1,4})"
_DATE_CELL = re.compile(_DATE)
_CLOCK = re.compile(
    rf"['\[]*(?:(?P<date>{_DATE})[T ,_]+|(?P<days>-?\d{{1,4}}) days?,? \+?)?"
    r"(?:(?P<hour>\d{1,4}):)?(?P<minute>\d{1,4}):(?P<seconds>\d\d(?:[.,:]\d{1,12})?)\s?(?:(?P<half>[AP])M)?"
    r"\s?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?"
    r"(?P<late_date>(?<= )\d\d/\d\d/\d{4})?['\]]*",
    re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "m[aä]r|mrz", "apr", "ma[iy]", "jun", "jul", "aug", "sep", "o[ck]t", "nov", "de[cz]")
_ORDERS = ((2, 1, 0), (2, 0, 1), (0, 1, 2))
"""Where year, month and day stand, if the day, the month or the year comes first."""


def is_clock_time(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(_readings(cell))


@lru_cache(maxsize=64)
def _readings(text: str) -> dict[tuple[int, int, int], int]:
    """Days since 1970, for each order of the fields that makes the text a date."""
    readings: dict[tuple[int, int, int], int] = {}
    if not (match := _DATE_CELL.fullmatch(text)):
        return readings
    for order in _ORDERS:
        year, month, day = (match[at + 1] for at in order)
        named = (at for at, start in enumerate(_MONTHS, 1) if re.match(start, month, re.IGNORECASE))
        with suppress(ValueError, OverflowError):
            full_year = int(year) + (2000 if len(year) <= 2 else 0)
            readings[order] = (date(full_year, next(named, 0) or int(month), int(day)) - _EPOCH).days
    return readings


class ClockColumn:
    """Reads the cells of one column, in order. A cell that cannot be read raises `ValueError`."""

    def __init__(self) -> None:
        self._first_date: dict[tuple[int, int, int], int] = {}
        self._before = self._after = ""
        self._length, self._minute_s = -1, 0

    def seconds(self, cell: str) -> float:
        # Most cells differ from the last in their seconds alone, and matching the pattern is slow.
        if len(cell) == self._length and cell.startswith(self._before) and cell.endswith(self._after):
            digits = cell[len(self._before) : self._length - len(self._after)]
            if digits[:2].isdecimal() and (not digits[2:] or (digits[2] in ".,:" and digits[3:].isdecimal())):
                return self._minute_s + float(f"{digits[:2]}.{digits[3:]}")
        if not (match := _CLOCK.fullmatch(cell.strip())):
            raise ValueError("not a clock time")
        self._minute_s = self._start_of_minute(match)
        start, end = (at + len(cell) - len(cell.lstrip()) for at in match.span("seconds"))
        self._before, self._after, self._length = cell[:start], cell[end:], len(cell)
        return self._minute_s + float(f"{match['seconds'][:2]}.{match['seconds'][3:]}")

    def midnight(self, cell: str) -> int:
        """The start of a date. As 02/03 may be in February or March, it is the one nearer the first date."""
        if not (readings := _readings(cell.strip())):
            raise ValueError("not a date")
        first = self._first_date = self._first_date or readings
        steps = [readings[order] - first[order] for order in readings if order in first]
        days = next(iter(first.values())) + min(steps, key=abs) if steps else next(iter(readings.values()))
        return days * _DAY_S

    def _start_of_minute(self, match: re.Match[str]) -> int:
        hour = int(match["hour"] or 0)
        if match["half"]:
            hour = hour % 12 + (12 if match["half"] in "Pp" else 0)
        zone = int(match["zone_hours"] or 0) * 60 + int(match["zone_minutes"] or 0)
        seconds = (hour * 60 + int(match["minute"]) + (zone if match["sign"] == "-" else -zone)) * 60
        day = match["date"] or match["late_date"]
        if day and (self._first_date or is_date(day)):  # else its months have names that are not known here
            return self.midnight(day) + seconds
        return seconds % _DAY_S if zone else int(match["days"] or 0) * _DAY_S + seconds
