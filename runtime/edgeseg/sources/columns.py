"""Tells a table's clocks and counters from its signals, by their names and their first values."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.lost import known
from edgeseg.sources.names import is_heart, words

Kind = Literal["number", "clock", "text", "empty"]
Role = Literal["signal", "time", "counter", "unusable"]

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}

_UNIT_WORDS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "µs": r"[uµμ]s|[uµμ]secs?|micros|microseconds?",
    "ns": r"ns|nsecs?|nanos|nanoseconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hours?",
}
_TIME_WORD = re.compile(r"t|ts|times?|timestamps?|stamp|datetime|clock|elapsed|epoch|zeit|temps|tiempo")
_COUNTER_WORD = re.compile(r"index|idx|counter|count|n?seq|sequence|samples?|packet|frame")
_FEWEST_ROWS = 16


@dataclass(frozen=True)
class Column:
    name: str = ""
    unit: str = ""
    kind: Kind = "number"
    auxiliary: bool = False
    """The file says that it is not a heart signal."""
    rate: float = 0.0
    """In Hz, in a format whose channels may differ in it."""
    alias: str = ""
    """Another name by which `--channels` selects it."""


def time_unit(text: str) -> str | None:
    """The unit of time that a column's name or unit spells out."""
    for word in reversed(words(text.lower())):
        for unit, pattern in _UNIT_WORDS.items():
            if re.fullmatch(pattern, word):
                return unit
    return None


def has_time_word(column: Column) -> bool:
    return any(map(_TIME_WORD.fullmatch, words(column.name)))


def has_counter_word(column: Column) -> bool:
    return any(map(_COUNTER_WORD.fullmatch, words(column.name)))


def is_named_time(column: Column) -> bool:
    return has_time_word(column) or time_unit(f"{column.name} {column.unit}") is not None


def counts_up(values: Floats) -> bool:
    """Whether it only ever climbs, at an even pace, but for falling far as a counter does when it wraps."""
    steps = np.diff(known(values))
    rises, falls = steps[steps >= 0], steps[steps < 0]
    if len(rises) < _FEWEST_ROWS or len(falls) > 1 + len(steps) // 8 or (falls > -4 * rises.mean()).any():
        return False
    if len(falls) > 1 and np.mean(rises > 0) < 0.4:
        return False  # pulses
    slopes = [quarter.mean() for quarter in np.array_split(rises, 4)]
    return bool(max(slopes) < 2.5 * min(slopes))


def _is_even_rise(steps: Floats) -> bool:
    median = np.median(steps)
    return bool(median > 0 and np.mean(abs(steps - median) < 0.45 * median) > 0.7)


def _rises_steadily(values: Floats) -> bool:
    """A drifting signal may rise for a while too, but not without ever turning, nor at an even pace."""
    if len(values) < _FEWEST_ROWS or np.count_nonzero(np.diff(values) < 0) > 1 + len(values) / 200:
        return False
    lag = len(values) // 8
    rises = values[lag:] - values[:-lag]
    steps = np.diff(values)
    return _is_even_rise(steps) or _is_even_rise(rises)


def role_of(column: Column, values: Floats) -> Role:
    """A first guess from the first few thousand `values`. It decides how columns are numbered."""
    if column.kind == "clock":
        return "time"
    if column.kind == "text" or (column.kind == "empty" and not column.name):
        return "unusable"
    values = known(values)
    steps = np.diff(values)
    if not len(steps):
        return "signal"
    if is_heart(column.name):
        return "signal"
    lag = max(len(values) // 64, 1)
    if is_named_time(column) and np.mean(values[lag:] >= values[:-lag]) > 0.9 and (steps > 0).any():
        return "time"
    named = has_counter_word(column)
    step = np.median(steps) if named else 1
    if (named or len(values) >= _FEWEST_ROWS) and step >= 1 and np.mean(steps == step) > 0.8:
        return "counter"
    return "time" if _rises_steadily(values) else "signal"
