"""National Instruments' TDMS: the channels of one group."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from tempfile import TemporaryFile
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager
from numpy.typing import NDArray

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.channels import PREVIEW_S, Verdict, choose
from edgeseg.sources.columns import Column, is_named_time, role_of
from edgeseg.sources.files.base import NO_SAMPLES, library_errors
from edgeseg.sources.files.stored import StoredArray, StoredTableSource
from edgeseg.sources.names import RATE_NAME, listed, unique_names

_FORMAT = "a TDMS file"
_LARGEST_CHUNK = 4  # in blocks
_FEWEST_PEEKED = 4096


def _series_in(group: Any) -> list[Any]:
    return [channel for channel in group.channels() if len(channel) > 1 and channel.dtype.kind in "iufM"]


def _rate_of(channel: Any, *holders: Any) -> float:
    """0 if none is stated. LabVIEW writes an increment of 1 when it was told no timing."""
    increment = channel.properties.get("wf_increment")
    if isinstance(increment, Real) and 0 < float(increment) != 1:
        return float(f"{1 / float(increment):.7g}")
    for holder in (channel, *holders):
        for name, value in holder.properties.items():
            if RATE_NAME.fullmatch(name) and isinstance(value, Real) and float(value) > 0:
                return float(value)
    return 0.0


def _start_of(channel: Any, rate: float = 0.0) -> Floats:
    with library_errors(_FORMAT):
        start = channel.read_data(0, min(max(round(PREVIEW_S * rate), _FEWEST_PEEKED), len(channel)))
        return _numbers(start).astype(np.float64)


class TdmsSource(StoredTableSource):
    format_name = "TDMS"
    _rate_stated_in = "its properties"

    def _open(self) -> None:
        log_manager.set_level(logging.CRITICAL)
        # Given a path, npTDMS would trust an index file beside it, which is stale after a crash.
        file = self._resources.enter_context(self._path.open("rb"))
        with library_errors(_FORMAT):
            tdms = TdmsFile.open(file)
            group = self._choose_group([group for group in tdms.groups() if _series_in(group)])
            series = _series_in(group)
            rates = [_rate_of(channel, group, tdms) for channel in series]
            if tdms.file_status.incomplete_final_segment:
                self._note("warning: it is cut short; reading the samples there")
        names = unique_names([channel.name for channel in series])
        columns = [
            Column(name, "s" if channel.dtype.kind == "M" else str(channel.properties.get("unit_string", "")))
            for name, channel in zip(names, series, strict=True)
        ]
        table = self._one_table(columns, series, rates)
        others = [
            Verdict(names[at], columns[at].unit, False, "of another rate or length")
            for at in range(len(series))
            if at not in table
        ]
        self._series = [series[at] for at in table]
        self._spooled: dict[int, StoredArray | None] = {}
        self._scratch = self._resources.enter_context(TemporaryFile())  # noqa: SIM115 - closed with the source
        rate, rows = max(rates[at] for at in table), max(map(len, self._series))
        self._open_stored([columns[at] for at in table], rows, rate or None, others)

    def _one_table(self, columns: list[Column], series: list[Any], rates: list[float]) -> list[int]:
        """The channels that go together: those wanted, or those like the best of them, and their clocks."""
        if len(set(rates)) == len(set(map(len, series))) == 1 and not self._options.channels:
            return list(range(len(series)))
        named = [at for at, column in enumerate(columns) if is_named_time(column)]
        clocks = {at: "a clock" for at in named if role_of(columns[at], _start_of(series[at])) == "time"}
        rated = [replace(column, rate=rate) for column, rate in zip(columns, rates, strict=True)]
        choice = choose(
            rated,
            self._options.channels,
            lambda at: _start_of(series[at], rates[at]),
            clocks,
            self._options.roles,
        )
        rate, rows = rates[choice.chosen[0]], max(len(series[at]) for at in choice.chosen)
        times = [at for at in clocks if at not in choice.chosen and len(series[at]) == rows]
        self._options = replace(self._options, roles=choice.roles)
        if self._options.channels:
            self._options = replace(self._options, channels=choice.names)
            return choice.chosen + times
        alike = [at for at, channel in enumerate(series) if rates[at] == rate and len(channel) * 2 > rows]
        return [at for at in alike if at not in clocks] + times

    def _choose_group(self, groups: list[Any]) -> Any:
        names, wanted = [group.name for group in groups], self._options.group
        if not groups:
            raise InputError(NO_SAMPLES)
        if wanted is None and len(groups) > 1:
            raise InputError(f"it has {len(groups)} groups; give --group from: {listed(names, 24)}")
        if wanted is not None and wanted not in names:
            raise InputError(f"it has no group {wanted} with samples; give --group from: {listed(names, 24)}")
        return groups[0 if wanted is None else names.index(wanted)]

    def _columns(self, columns: Sequence[int], start: int, count: int) -> Sequence[NDArray[Any]]:
        with library_errors(_FORMAT):
            return [self._column(column, start, count) for column in columns]

    def _column(self, column: int, start: int, count: int) -> Floats:
        channel, values = self._series[column], np.full(count, np.nan)
        if column not in self._spooled:
            self._spooled[column] = self._spool(channel)
        if (held := min(count, len(channel) - start)) > 0:
            spooled = self._spooled[column]
            values[:held] = (
                spooled.values(start, held) if spooled else _numbers(channel.read_data(start, held))
            )
        return values

    def _spool(self, channel: Any) -> StoredArray | None:
        """npTDMS reads a whole chunk for any part of it, so a channel with huge chunks is copied out once."""
        if len(next(channel.data_chunks())) <= _LARGEST_CHUNK * self._step:
            return None
        offset = self._scratch.seek(0, 2)
        for chunk in channel.data_chunks():
            values = _numbers(chunk[:])
            self._scratch.write(values.data)
        return StoredArray(self._scratch, offset, values.dtype, len(channel))


def _numbers(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind == "M":
        return np.asarray((values - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    return np.ascontiguousarray(values)
