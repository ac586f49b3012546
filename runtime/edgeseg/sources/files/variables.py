"""Files of named arrays (MATLAB, .npz, HDF5): which arrays are the recording, and at what rate."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column, is_named_time, role_of
from edgeseg.sources.files.stored import StoredTableSource
from edgeseg.sources.files.table import check_column_count
from edgeseg.sources.names import RATE_NAME, is_heart, listed

Place = tuple[str, ...]
"""A variable's name, after those of the structs or groups that it is in."""

CHANNEL_NAMES = re.compile(
    r"(?:ch|chan|channel|lead|sig|signal)[ _]?(?:name|label)s?|channels|leads|columns", re.I
)
"""What a list of the channels' names is called. Other text is left alone, as it may be personal."""

_FEWEST_SAMPLES, _STUDIED_ROWS = 64, 4096


class Array(Protocol):
    """A vector or matrix. Time runs along its longer side."""

    @property
    def rows(self) -> int: ...
    @property
    def width(self) -> int: ...
    def read(self, columns: Sequence[int], start: int, count: int) -> Sequence[NDArray[Any]]: ...


@dataclass(frozen=True, eq=False)
class Variable:
    place: Place
    array: Array
    names: Sequence[str] = ()
    """Of its columns, if the file gives them."""
    units: Sequence[str] = ()
    rate: float | None = None
    auxiliary: bool = False

    @property
    def is_heart(self) -> bool:
        return any(map(is_heart, [self.place[-1], *self.names]))

    @property
    def is_named_time(self) -> bool:
        return is_named_time(Column(self.place[-1]))

    def columns(self) -> list[Column]:
        """A column that has a name of its own can still be chosen by its variable's."""
        width = self.array.width
        plain = [self.place[-1] + (f"_{at}" if width > 1 else "") for at in range(width)]
        names = self.names if len(self.names) == width else plain
        units = self.units if len(self.units) == width else [""] * width
        return [
            Column(name, unit, auxiliary=self.auxiliary, alias=alias)
            for name, unit, alias in zip(names, units, plain, strict=True)
        ]

    def is_timing(self) -> bool:
        """Whether its values are times or counts. Its name is only a hint: `s` may be a signal."""
        if self.array.width > 2:
            return False
        first = self.array.read(range(self.array.width), 0, min(self.array.rows, _STUDIED_ROWS))
        with np.errstate(all="ignore"):
            roles = map(role_of, self.columns(), (values.astype(np.float64) for values in first))
            return "signal" not in roles


def _longest(signals: list[Variable]) -> list[Variable]:
    """Lists of beats, intervals or filter taps are far shorter than the signal that they belong to."""
    rows = max(signal.array.rows for signal in signals)
    if all(signal.array.rows == rows for signal in signals):
        return signals
    signals = [each for each in signals if each.array.rows == rows or not each.is_named_time]
    hearts = [signal for signal in signals if signal.is_heart and signal.array.rows * 40 > rows]
    return hearts or [signal for signal in signals if signal.array.rows * 20 > rows]


def _stated_rate(numbers: Mapping[Place, float], signal: Place) -> float | None:
    """A rate named for the signal goes first, then the nearest. Rates that disagree state nothing."""
    ranks = {}
    for place in numbers:
        unqualified = place[-1].lower().replace(signal[-1].lower(), "").strip("_")
        if (is_general := bool(RATE_NAME.fullmatch(place[-1]))) or RATE_NAME.fullmatch(unqualified):
            encloses = signal[: len(place) - 1] == place[:-1]
            ranks[place] = (len(place) if encloses else 0, not is_general)
    best = max(ranks.values(), default=None)
    found = {numbers[place] for place, rank in ranks.items() if rank == best}
    return found.pop() if len(found) == 1 else None


class VariablesSource(StoredTableSource):
    """A reader calls `_open_variables`."""

    _separator = "."
    _rate_stated_in = "a variable or attribute"

    def _open_variables(self, variables: Sequence[Variable], attributes: Mapping[Place, float]) -> None:
        """`attributes` are numbers that the file holds outside its variables."""
        series = [variable for variable in variables if variable.array.rows >= _FEWEST_SAMPLES]
        if not series:
            raise InputError(
                "it has no numeric vector or matrix of samples; save one, outside any cell or table"
            )
        numbers = dict(attributes) | {
            variable.place: float(variable.array.read([0], 0, 1)[0][0])
            for variable in variables
            if variable.array.rows == 1
        }
        timing = [variable for variable in series if variable.is_timing()]
        signals = self._choose_signals(series, timing)
        likely = [signal for signal in signals if not signal.auxiliary] or signals
        rates = {signal.rate or _stated_rate(numbers, signal.place) for signal in likely} - {None}
        if len(rates) > 1:
            raise InputError(f"its variables differ in rate; give --group from: {self._listed(signals)}")
        rows, homes = signals[0].array.rows, {signal.place[:-1] for signal in signals}
        timing = [variable for variable in timing if variable.array.rows == rows and variable not in signals]
        timing = [variable for variable in timing if variable.place[:-1] in homes] or timing
        timing.sort(key=lambda variable: variable.is_named_time)
        chosen = signals + timing
        check_column_count(sum(variable.array.width for variable in chosen))
        self._sources = [(variable, at) for variable in chosen for at in range(variable.array.width)]
        columns = [column for variable in chosen for column in variable.columns()]
        self._open_stored(columns, rows, rates.pop() if rates else None)

    def _choose_signals(self, series: list[Variable], timing: list[Variable]) -> list[Variable]:
        """Variables of one length."""
        offered = series
        if (group := self._options.group) is not None:
            prefix = group.strip(self._separator) + self._separator
            offered = [each for each in series if (self._shown(each) + self._separator).startswith(prefix)]
            if not offered:
                raise InputError(f"it has no variable {group}; give --group from: {self._listed(series)}")
        offered = [variable for variable in offered if variable not in timing] or offered
        signals = _longest(offered)
        if len({signal.array.rows for signal in signals}) > 1 or self._are_separate_recordings(signals):
            raise InputError(f"it has several variables; give --group from: {self._listed(offered)}")
        rows, rest = signals[0].array.rows, [variable for variable in offered if variable not in signals]
        if others := [variable for variable in rest if variable.array.rows != rows]:
            self._note(f"leaving out {self._listed(others)}, for another length; --group chooses otherwise")
        return signals + [replace(each, auxiliary=True) for each in rest if each.array.rows == rows]

    def _are_separate_recordings(self, signals: Sequence[Variable]) -> bool:
        return False

    def _shown(self, variable: Variable) -> str:
        return self._separator.join(variable.place)

    def _listed(self, variables: Sequence[Variable]) -> str:
        shown = [
            f"{listed([self._shown(each)])} ({each.array.rows} × {each.array.width})" for each in variables
        ]
        return ", ".join(shown[:8]) + (", ..." if len(shown) > 8 else "")

    def _columns(self, columns: Sequence[int], start: int, count: int) -> Sequence[NDArray[Any]]:
        wanted: dict[Variable, list[int]] = {}
        for column in columns:
            wanted.setdefault(self._sources[column][0], []).append(column)
        values: dict[int, NDArray[Any]] = {}
        for variable, own in wanted.items():
            read = variable.array.read([self._sources[column][1] for column in own], start, count)
            values.update(zip(own, read, strict=True))
        return [values[column] for column in columns]
