"""A signal file in one of WFDB's uncompressed formats."""

from collections.abc import Sequence
from pathlib import Path

from edgeseg.arrays import Ints
from edgeseg.sources.files.wfdb.header import Signal
from edgeseg.sources.files.wfdb.storage import STORAGES


class PackedFile:
    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        self._path, self._offset = path, signals[0].offset
        self._storage = STORAGES[signals[0].format]
        self._width = sum(signal.per_frame for signal in signals)
        self.bits = self._storage.bits

    def frames(self) -> int:
        """The whole frames that the file holds."""
        size = max(self._path.stat().st_size - self._offset, 0)
        samples = size * self._storage.samples // self._storage.size
        return samples // self._width

    def read(self, start: int, count: int) -> Ints:
        """Frames × the samples of a frame. The first may begin inside a group of packed samples."""
        storage = self._storage
        first_group, skipped = divmod(start * self._width, storage.samples)
        end = skipped + count * self._width
        groups = (end + storage.samples - 1) // storage.samples
        size = groups * storage.size
        with self._path.open("rb") as file:
            file.seek(self._offset + first_group * storage.size)
            samples = storage.decode(file.read(size).ljust(size, b"\0"))
        return samples[skipped:end].reshape(count, self._width)
