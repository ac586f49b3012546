"""Tables of binary numbers that can be read at any row."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.channels import Verdict
from edgeseg.sources.columns import Column
from edgeseg.sources.files.base import BLOCK_VALUES, NO_SAMPLES
from edgeseg.sources.files.table import TableSource


@dataclass(frozen=True)
class StoredArray:
    """A packed vector or matrix in a file. Time runs along its longer side."""

    file: IO[bytes]
    offset: int
    dtype: np.dtype[Any]
    fast: int
    """The length of the axis whose values are next to each other."""
    slow: int = 1

    @property
    def rows(self) -> int:
        return max(self.fast, self.slow)

    @property
    def width(self) -> int:
        return min(self.fast, self.slow)

    def values(self, start: int, count: int) -> NDArray[Any]:
        self.file.seek(self.offset + start * self.dtype.itemsize)
        data = self.file.read(count * self.dtype.itemsize)
        if len(data) < count * self.dtype.itemsize:
            raise InputError("it is cut short; copy it again")
        return np.frombuffer(data, self.dtype)

    def read(self, columns: Sequence[int], start: int, count: int) -> list[NDArray[Any]]:
        if self.fast >= self.slow:
            return [self.values(column * self.fast + start, count) for column in columns]
        rows = self.values(start * self.fast, count * self.fast).reshape(count, self.fast)
        return [rows[:, column] for column in columns]


class StoredTableSource(TableSource):
    """A reader calls `_open_stored`, and implements `_columns`."""

    @abstractmethod
    def _columns(self, columns: Sequence[int], start: int, count: int) -> Sequence[NDArray[Any]]: ...

    def _open_stored(
        self, columns: Sequence[Column], rows: int, stated_rate: float | None, others: Sequence[Verdict] = ()
    ) -> None:
        """`others` are the file's columns that are no part of this table."""
        if not rows or not columns:
            raise InputError(NO_SAMPLES)
        self._stored_rows = rows
        self._step = max(2 * BLOCK_VALUES // len(columns), 1)
        self._open_table(columns, stated_rate, others)
        self.length = None if self._timeline else rows  # gaps would add to it

    def _take(self, columns: Sequence[int], start: int, count: int) -> Floats:
        with np.errstate(all="ignore"):
            rows = np.stack(self._columns(columns, start, count), axis=1, dtype=np.float64)
            rows[np.isinf(rows)] = np.nan
        return rows

    def _peek(self, columns: Sequence[int], rows: int, wait: bool = False) -> Floats:
        return np.concatenate(list(self._rows(columns, min(rows, self._stored_rows))))

    def _rows(self, columns: Sequence[int], most: int | None = None) -> Iterator[Floats]:
        end = most or self._stored_rows
        for start in range(0, end, self._step):
            self.share_read = start / self._stored_rows
            yield self._take(columns, start, min(self._step, end - start))
