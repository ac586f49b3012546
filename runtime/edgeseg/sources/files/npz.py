"""NumPy's `.npz`. Its arrays are unpacked into a temporary file; pickled ones are passed over unread."""

import math
import shutil
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from edgeseg.sources.files.libraries import check_unpacked, quietly
from edgeseg.sources.files.npy import REAL_KINDS, read_header
from edgeseg.sources.files.stored import StoredArray
from edgeseg.sources.files.variables import CHANNEL_NAMES, Variable, VariablesSource

_LONGEST_TEXT = 2**20


@dataclass(frozen=True)
class _Field:
    """One field of a vector of records."""

    records: StoredArray
    name: str
    rows: int
    width: int = 1

    def read(self, columns: Sequence[int], start: int, count: int) -> list[NDArray[Any]]:
        return [self.records.values(start, count)[self.name]]


class NpzSource(VariablesSource):
    format_name = "NumPy .npz"

    def _open(self) -> None:
        self._scratch = self._resources.enter_context(TemporaryFile())  # noqa: SIM115 - closed with the source
        self._names: list[str] = []
        variables: list[Variable] = []
        with quietly("a NumPy .npz archive"), zipfile.ZipFile(self._path) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            check_unpacked(sum(member.file_size for member in members))
            for member in members:
                with archive.open(member) as file:
                    variables += self._unpacked(member.filename.removesuffix(".npy"), file)
        width = len(self._names)
        named = [
            replace(each, names=self._names) if each.array.width == width > 1 else each for each in variables
        ]
        self._open_variables(named, {})

    def _unpacked(self, name: str, file: IO[bytes]) -> Iterator[Variable]:
        sides, dtype = read_header(file)
        if dtype.kind in "US" and CHANNEL_NAMES.fullmatch(name):
            self._names = np.frombuffer(file.read(_LONGEST_TEXT), dtype).astype(str).tolist()
        fields = [field for field in dtype.names or () if dtype[field].kind in REAL_KINDS]
        is_usable = len(sides) == 1 if fields else len(sides) <= 2 and dtype.kind in REAL_KINDS
        if dtype.hasobject or not is_usable or min(sides, default=1) <= 0:
            return
        array = StoredArray(self._scratch, self._scratch.tell(), dtype, *sides or [1])
        shutil.copyfileobj(file, self._scratch)
        if self._scratch.tell() - array.offset < math.prod(sides) * dtype.itemsize:
            raise ValueError("an array is shorter than its shape")
        if not fields:
            yield Variable((name,), array)
        for field in fields:
            yield Variable((name, field), _Field(array, field, array.rows))
