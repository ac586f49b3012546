"""NumPy's `.npy`: a vector, a matrix either way round, or a vector of records."""

from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column
from edgeseg.sources.files.libraries import quietly
from edgeseg.sources.files.stored import StoredArray, StoredTableSource
from edgeseg.sources.files.table import check_column_count

REAL_KINDS = "iuf"


def read_header(file: IO[bytes]) -> tuple[list[int], np.dtype[Any]]:
    """The sides of the array that are not 1, the fastest first, and its type."""
    old = npy_format.read_magic(file) == (1, 0)
    read = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
    shape, column_major, dtype = read(file)
    return [side for side in (shape if column_major else shape[::-1]) if side != 1], dtype


class NpySource(StoredTableSource):
    format_name = "NumPy .npy"

    def _open(self) -> None:
        file = self._resources.enter_context(self._path.open("rb"))
        with quietly("a NumPy .npy file"):
            sides, dtype = read_header(file)
        self._fields = [name for name in dtype.names or () if dtype[name].kind in REAL_KINDS]
        if dtype.hasobject or (dtype.kind not in REAL_KINDS and not self._fields):
            raise InputError("it does not hold real numbers; save an array of floats or integers")
        if not 0 < len(sides) <= (1 if self._fields else 2) or min(sides) < 0:
            raise InputError(
                f"its array has shape {tuple(sides[::-1])}; save one channel, or samples × channels"
            )
        self._array = array = StoredArray(file, file.tell(), dtype, *sides)
        check_column_count(array.width)
        columns = [Column(name) for name in self._fields] or [Column()] * array.width
        self._open_stored(columns, self._whole_rows() if array.width else 0, None)

    def _whole_rows(self) -> int:
        array = self._array
        held = (self._path.stat().st_size - array.offset) // array.dtype.itemsize
        if held >= array.rows * array.width:
            return array.rows
        if array.width > 1 and array.fast >= array.slow:
            raise InputError("it is cut short, so whole channels are missing; copy it again")
        self._note(
            f"warning: it is cut short; reading the {held // array.width} of {array.rows} samples there"
        )
        return held // array.width

    def _columns(self, columns: Sequence[int], start: int, count: int) -> Sequence[NDArray[Any]]:
        if not self._fields:
            return self._array.read(columns, start, count)
        records = self._array.values(start, count)
        return [records[self._fields[column]] for column in columns]
