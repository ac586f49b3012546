"""The files of the OpenBCI GUI, Apple Health, OpenSignals and LabVIEW."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.dialect import Dialect
from edgeseg.sources.files.text.preamble import stated_rate
from edgeseg.sources.names import is_heart


def _value_of(key: str, lines: Sequence[str]) -> str:
    matches = (re.match(rf"\W*(?:{key})\W?[=,;\t]\s*(.*)", line, re.IGNORECASE) for line in lines)
    return next((match[1].strip('",; \t') for match in matches if match), "")


class OpenBci(Dialect):
    def __init__(self, head: Sequence[str]) -> None:
        super().__init__(head)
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


class AppleHealth(Dialect):
    has_header = False

    def __init__(self, head: Sequence[str]) -> None:
        self.rate = stated_rate(head[:20])
        lead = _value_of("Lead|Ableitung|Dérivation|Derivación", head[:20])
        self._lead = lead if re.fullmatch(r"\w+ I{1,3}", lead) else "ECG"

    @staticmethod
    def recognises(head: Sequence[str]) -> bool:
        keyed = [line for line in head[:20] if re.match(r'"?[^\W\d][^,;\t]*[,;\t]', line)]
        return (
            len(keyed) > 2
            and bool(re.search(r'^[^,;\t]+[,;\t] ?"?[µμ]V\W*$', keyed[-1]))
            and (stated_rate(keyed) is not None)
            and not re.match(r"\W*[mµμun]?s\b", keyed[-1])
        )

    def rewrite(self, lines: list[str]) -> list[str]:
        """Each line is one number, so a comma inside it is a decimal mark."""
        return [
            line.rstrip(",;\t").replace(",", ".") if line[:1] in "-0123456789" else line for line in lines
        ]

    def describe(self, columns: list[Column]) -> list[Column]:
        return [replace(columns[0], name=self._lead, unit="µV")] if len(columns) == 1 else columns


class OpenSignals(Dialect):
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
        except (
            StopIteration,
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            ArithmeticError,
            RecursionError,
        ):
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
    def __init__(self, head: Sequence[str]) -> None:
        delimiter = "," if _value_of("Separator", head[:20]).startswith("Comma") else "\t"
        rows = (cells.split(line, delimiter) for line in reversed(head[:100]))  # so that the first one wins
        fields = {row[0]: row[1:] for row in rows if row}
        self.rate = _rate_of_period(next(filter(None, fields.get("Delta_X", [])), ""))
        self._units = fields.get("Y_Unit_Label", [])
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
            return line if self._named else "#"
        return "#" if re.match(r"(?!NaN|Inf)[A-Za-z*]|[\t,]*$", line) else line

    def describe(self, columns: list[Column]) -> list[Column]:
        units = ["s", *self._units, *[""] * len(columns)]
        return [
            replace(column, name="time", unit="s") if column.name == "X_Value" else replace(column, unit=unit)
            for column, unit in zip(columns, units, strict=False)
        ]


def _rate_of_period(text: str) -> float | None:
    """The roundest rate that gives this printed period: 0.002667 s is 375 Hz."""
    period = cells.number(text.replace(",", "."))
    if not period or not 1e-9 < period < 1:  # LabVIEW writes 1 when it was told no timing
        return None
    decimals = len(text.replace(",", ".").partition(".")[2])
    is_exact = decimals < 6 or "e" in text.lower()
    if is_exact:
        return 1 / period
    rates = (float(f"{1 / period:.{digits}g}") for digits in range(1, 8))
    return next((rate for rate in rates if round(1 / rate, decimals) == period), 1 / period)
