"""Parquet, read in batches. Times may be timestamps, durations or text, in a column or in pandas' index."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow
import pyarrow.parquet
from pyarrow import types

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.columns import Column
from edgeseg.sources.files.base import BLOCK_VALUES, NO_SAMPLES
from edgeseg.sources.files.libraries import check_loaded, quietly
from edgeseg.sources.files.table import TableSource, check_column_count
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.clock_times import ClockColumn, is_clock_time
from edgeseg.sources.names import RATE_NAME, is_heart, listed

_FORMAT = "a Parquet file"
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_STUDIED_ROWS = 64


def _is_text(kind: Any) -> bool:
    return bool(types.is_string(kind) or types.is_large_string(kind))


def _column(name: str, first: Any) -> Column:
    """`first` are the column's first values."""
    kind, name = first.type, "" if name.startswith("__index_level_") else name
    if types.is_timestamp(kind) or types.is_time(kind):
        return Column(name, "s", "clock")
    if types.is_duration(kind):
        return Column(name or "time", "s")
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        return Column(name)
    texts = [text for text in first.to_pylist() if text] if _is_text(kind) else []
    if texts and all(cells.number(text) is not None for text in texts):
        return Column(name)
    if texts and all(map(is_clock_time, texts)):
        return Column(name, "s", "clock")
    return Column(name, kind="text")


def _parsed(text: str | None, clock: ClockColumn | None) -> float | None:
    with suppress(ValueError):
        return clock.seconds(text or "") if clock else cells.number(text or "")
    return None


def _numbers(values: Any, clock: ClockColumn | None) -> Floats:
    """Nulls become NaN."""
    kind, per_second = values.type, 1.0
    if _is_text(kind):
        return np.array([_parsed(text, clock) for text in values.to_pylist()], np.float64)
    if types.is_temporal(kind):
        values, per_second = values.view(f"int{kind.bit_width}"), _PER_SECOND[kind.unit]
    return np.asarray(values.cast(pyarrow.float64(), safe=False).to_numpy(zero_copy_only=False) / per_second)


def _stated_rate(metadata: dict[bytes, bytes]) -> float | None:
    """From the file's own keys, or from the `attrs` of a pandas frame."""
    stated: dict[str, Any] = {key.decode(errors="replace"): value for key, value in metadata.items()}
    with suppress(ValueError, TypeError):
        stated |= json.loads(stated.get("PANDAS_ATTRS", "{}"))
    for name in filter(RATE_NAME.fullmatch, stated):
        with suppress(ValueError, TypeError):
            return float(stated[name])
    return None


class ParquetSource(TableSource):
    format_name = "Parquet"
    _rate_stated_in = "the metadata"

    def _open(self) -> None:
        file = self._resources.enter_context(self._path.open("rb"))
        with quietly(_FORMAT):
            self._table = pyarrow.parquet.ParquetFile(file, buffer_size=2**16, pre_buffer=False)
            schema, metadata = self._table.schema_arrow, self._table.metadata
            check_column_count(len(schema))
            for group in range(metadata.num_row_groups):
                check_loaded(metadata.row_group(group).total_byte_size, "each of its row groups")
            self._names = [field.name for field in schema if not types.is_nested(field.type)]
            nested = [name for name in schema.names if name not in self._names]
            if nested and not self._options.channels and not any(map(is_heart, self._names)):
                raise InputError(f"its cells hold lists or records ({listed(nested)}); save one sample a row")
            first = next(
                self._table.iter_batches(_STUDIED_ROWS, columns=self._names, use_threads=False), None
            )
            if first is None:
                raise InputError(NO_SAMPLES)
            self._columns = [_column(name, first[name]) for name in self._names]
            rate = _stated_rate(metadata.metadata or {})
        if nested:
            self._note(f"leaving out {listed(nested)}, whose cells hold lists or records")
        self._open_table(self._columns, rate)

    def _rows(self, columns: Sequence[int]) -> Iterator[Floats]:
        names = list(dict.fromkeys(self._names[at] for at in columns))
        batches = self._table.iter_batches(BLOCK_VALUES // len(names), columns=names, use_threads=False)
        clocks = {at: ClockColumn() for at in columns if self._columns[at].kind == "clock"}
        done = 0
        while True:
            with quietly(_FORMAT):
                if (batch := next(batches, None)) is None:
                    return
                rows = np.column_stack([_numbers(batch[self._names[at]], clocks.get(at)) for at in columns])
            done += len(rows)
            self.share_read = done / max(self._table.metadata.num_rows, done, 1)
            yield np.where(np.isinf(rows), np.nan, rows)

    def _peek(self, columns: Sequence[int], rows: int, wait: bool = False) -> Floats:
        held = np.empty((0, len(columns)))
        for batch in self._rows(columns):
            if len(held := np.concatenate([held, batch])) >= rows:
                break
        return held[:rows]
