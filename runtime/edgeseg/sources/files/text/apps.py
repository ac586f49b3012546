"""The files of the OpenBCI GUI, OpenSignals, LabVIEW and BIOPAC's AcqKnowledge."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.dialect import Dialect
from edgeseg.sources.files.text.stated_rate import rate_of_interval
from edgeseg.sources.names import is_heart

_WRONG_CONTENT = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError)


def _value_of(key: str, lines: Sequence[str]) -> str:
    matches = (re.match(rf"\W*(?:{key})\W?[=,;\t]\s*(.*)", line, re.IGNORECASE) for line in lines)
    return next((match[1].strip('",; \t') for match in matches if match), "")


class OpenBci(Dialect):
    name = "OpenBCI GUI text"

    def __init__(self, head: Sequence[str]) -> None:
        count = re.match(r"\d{1,3}", _value_of("Number of channels", head[:20]))
        self._count = int(count[0]) if count else 8

    @staticmethod
    def recognises(head: Sequence[str]) -> bool:
        return any(re.match(r"\W*%OpenBCI|\W*Sample Index\W+EXG Channel", line) for line in head[:20])

    def describe(self, columns: list[Column]) -> list[Column]:
        if not any(column.name for column in columns):  # before version 5 there was no header row
            names = ["Sample Index", *(f"EXG Channel {at}" for at in range(self._count))]
            columns = [
                replace(c, name=names[at] if at < len(names) else "Other") for at, c in enumerate(columns)
            ]
        return [replace(c, unit="µV") if is_heart(c.name) else replace(c, auxiliary=True) for c in columns]


class OpenSignals(Dialect):
    name = "OpenSignals text"
    has_header = False

    def __init__(self, head: Sequence[str]) -> None:
        try:
            text = next(line for line in head[:5] if "{" in line)
            devices = json.JSONDecoder().raw_decode(text[text.index("{") :])[0].values()
            devices = sorted(devices, key=lambda device: device.get("position", 0))
            self.rate = float(devices[0]["sampling rate"])
            self._columns = [
                (str(name), str(dict(zip(device["label"], device["sensor"], strict=False)).get(name, "")))
                for device in devices
                for name in device["column"]
            ]
        except (*_WRONG_CONTENT, StopIteration, RecursionError):
            raise InputError("its OpenSignals header is damaged; export it again") from None

    @staticmethod
    def recognises(head: Sequence[str]) -> bool:
        return any(line.startswith("# OpenSignals") for line in head[:3])

    def describe(self, columns: list[Column]) -> list[Column]:
        if len(columns) != len(self._columns):
            raise InputError("its rows do not have the columns that its header lists; export it again")
        sensors = {sensor for _, sensor in self._columns}
        wanted = set(filter(is_heart, sensors)) or {s for s in sensors if s.startswith(("RAW", "CUSTOM"))}
        return [
            replace(column, name=name, auxiliary=sensor not in wanted)
            for column, (name, sensor) in zip(columns, self._columns, strict=True)
        ]


class LabView(Dialect):
    name = "LabVIEW measurement"

    def __init__(self, head: Sequence[str]) -> None:
        delimiter = "," if _value_of("Separator", head[:20]).startswith("Comma") else "\t"
        rows = (cells.split(line, delimiter) for line in reversed(head[:100]))  # so that the first one wins
        fields = {row[0]: row[1:] for row in rows if row}
        self.rate = rate_of_interval(next(filter(None, fields.get("Delta_X", [])), ""))
        self._units = fields.get("Y_Unit_Label", [])
        self._keys = tuple(key for key in fields if re.match(r"(?!NaN|Inf)[A-Za-z*]", key))
        self._named = False

    @staticmethod
    def recognises(head: Sequence[str]) -> bool:
        return any(line.startswith("LabVIEW Measurement") for line in head[:3])

    def rewrite(self, lines: list[str]) -> list[str]:
        return list(map(self._hide_header, lines))

    def _hide_header(self, line: str) -> str:
        """The header comes again before each segment of the file."""
        if not self._named:
            self._named = line.startswith("X_Value")
            return line if self._named else cells.NO_ROW
        return cells.NO_ROW if line.startswith(self._keys) or not line.strip("\t,") else line

    def describe(self, columns: list[Column]) -> list[Column]:
        units = ["s", *self._units, *[""] * len(columns)]
        return [
            replace(column, name="time", unit="s") if column.name == "X_Value" else replace(column, unit=unit)
            for column, unit in zip(columns, units, strict=False)
        ]


class AcqKnowledge(Dialect):
    """An interval, `2 channels`, a line for each one's name and unit, then `CH1 CH2` over their lengths."""

    name = "BIOPAC AcqKnowledge text"

    def __init__(self, head: Sequence[str]) -> None:
        at, count = self._channel_count(head)
        described = [line.strip('",; \t') for line in head[at + 1 : at + 1 + 2 * count]]
        self._channels = list(zip(described[::2], described[1::2], strict=False))
        self._lengths_follow = False

    @staticmethod
    def _channel_count(head: Sequence[str]) -> tuple[int, int]:
        """Its line and its value, which is 0 if there is no such line."""
        for at, (above, line) in enumerate(pairwise(head[:12]), 1):
            if "sec/sample" in above and (match := re.fullmatch(r"\W*(\d{1,3}) channels?\W*", line)):
                return at, int(match[1])
        return 0, 0

    @staticmethod
    def recognises(head: Sequence[str]) -> bool:
        return AcqKnowledge._channel_count(head)[1] > 0

    def rewrite(self, lines: list[str]) -> list[str]:
        if not self._lengths_follow and "CH" not in "".join(lines):
            return lines
        return list(map(self._hide_lengths, lines))

    def _hide_lengths(self, line: str) -> str:
        is_lengths = self._lengths_follow and re.fullmatch(
            r'(?:[\s,;"]*[1-9]\d*\b(?: samples)?)+[\s,;"]*', line
        )
        self._lengths_follow = bool(re.search(r"\bCH\d+\W*$", line))
        return cells.NO_ROW if is_lengths else line

    def describe(self, columns: list[Column]) -> list[Column]:
        times = len(columns) - len(self._channels)
        if times not in (0, 1):
            return columns
        return columns[:times] + [
            replace(column, name=name, unit=unit, alias=column.name or f"ch{at}")
            for at, (column, (name, unit)) in enumerate(zip(columns[times:], self._channels, strict=True))
        ]
