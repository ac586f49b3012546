"""MATLAB's `.mat`, versions 4 to 7: arrays of one length, and the rate from a variable such as `fs`."""

import re
from collections.abc import Sequence
from tempfile import TemporaryFile
from typing import Any

from numpy.typing import NDArray

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column, is_named_time
from edgeseg.sources.files.base import library_errors
from edgeseg.sources.files.mat_index import numeric_variables
from edgeseg.sources.files.stored import StoredArray, StoredTableSource
from edgeseg.sources.files.table import check_column_count
from edgeseg.sources.names import RATE_NAME, is_heart, listed

_FEWEST_SAMPLES = 64


def _last_part(name: str) -> str:
    return name.rpartition(".")[2]


def _choose_variables(series: dict[str, StoredArray], group: str | None) -> dict[str, StoredArray]:
    """Arrays of one length: the signals, and any time that goes with them."""
    if not series:
        raise InputError("it has no numeric vector or matrix of samples; save one, outside any cell or table")
    times = {name: array for name, array in series.items() if is_named_time(Column(_last_part(name)))}
    signals = {name: array for name, array in series.items() if name not in times} or series
    shown = listed([f"{name} ({array.rows} × {array.width})" for name, array in series.items()])
    if group is not None:
        signals = {name: a for name, a in series.items() if re.fullmatch(rf"{re.escape(group)}(\..*)?", name)}
        if not signals:
            raise InputError(f"it has no variable {group}; give --group from: {shown}")
    if len({array.rows for array in signals.values()}) > 1:
        rows = max(array.rows for array in signals.values())
        hearts = {name: array for name, array in signals.items() if is_heart(_last_part(name))}
        # Lists of beats or marks are far shorter than the signal that they belong to.
        signals = {name: array for name, array in (hearts or signals).items() if array.rows * 40 > rows}
    lengths = {array.rows for array in signals.values()}
    if len(lengths) != 1:
        raise InputError(f"it has several variables; give --group from: {shown}")
    return signals | {name: array for name, array in times.items() if array.rows in lengths}


class MatSource(StoredTableSource):
    def _open(self) -> None:
        file = self._resources.enter_context(self._path.open("rb"))
        scratch = self._resources.enter_context(TemporaryFile())  # noqa: SIM115 - closed with the source
        with library_errors("a MATLAB file"):
            variables = dict(numeric_variables(file, scratch))
        series = {name: array for name, array in variables.items() if array.rows >= _FEWEST_SAMPLES}
        chosen = _choose_variables(series, self._options.group)
        check_column_count(sum(array.width for array in chosen.values()))
        self._arrays = [array for array in chosen.values() for _ in range(array.width)]
        self._places = [place for array in chosen.values() for place in range(array.width)]
        columns = [
            Column(_last_part(name) + (f"_{place}" if array.width > 1 else ""))
            for name, array in chosen.items()
            for place in range(array.width)
        ]
        self._open_stored(columns, self._arrays[0].rows, self._stated_rate(variables, next(iter(chosen))))

    @staticmethod
    def _stated_rate(variables: dict[str, StoredArray], signal: str) -> float | None:
        """A rate in the signal's own struct goes first. Rates that disagree state nothing."""
        rates = {
            name: float(array.values(0, 1)[0])
            for name, array in variables.items()
            if array.rows == 1 and RATE_NAME.fullmatch(_last_part(name))
        }
        struct = signal.rpartition(".")[0]
        found = {rate for name, rate in rates.items() if name.rpartition(".")[0] == struct}
        found = found or set(rates.values())
        return found.pop() if len(found) == 1 else None

    def _columns(self, columns: Sequence[int], start: int, count: int) -> Sequence[NDArray[Any]]:
        values: dict[int, NDArray[Any]] = {}
        for array in {self._arrays[column] for column in columns}:
            own = [column for column in columns if self._arrays[column] is array]
            values.update(zip(own, array.read([self._places[at] for at in own], start, count), strict=True))
        return [values[column] for column in columns]
