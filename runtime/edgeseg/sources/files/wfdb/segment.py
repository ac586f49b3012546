"""Reads the signal files of one single-segment record, a block at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.errors import InputError
from edgeseg.sources.files.base import BLOCK_VALUES, library_errors
from edgeseg.sources.files.wfdb.header import NO_FILE, Header
from edgeseg.sources.files.wfdb.storage import DIFFERENCES, FLAC, STORAGES

_WIDEST_FRAME = 2**20


class _SignalFile:
    """One file, whose frames interleave the samples of its signals."""

    def __init__(self, header: Header, name: str) -> None:
        self._header, self._path = header, header.path.with_name(name)
        self._members = {index: signal for index, signal in enumerate(header.signals) if signal.file == name}
        self._first = next(iter(self._members.values()))
        self.width = sum(signal.per_frame for signal in self._members.values())
        self._levels = {index: signal.initial for index, signal in self._members.items()}
        if self._first.format not in (*STORAGES, *FLAC) or self.width > _WIDEST_FRAME:
            raise InputError(f"WFDB format {self._first.format} is not supported; convert it to format 16")
        if not self._path.is_file():
            raise InputError(f"its signal file {name} is missing; put it beside the header")

    def frames(self) -> int:
        """The whole frames that the file holds."""
        if self._first.format in FLAC:
            return self._header.frames or 0
        storage = STORAGES[self._first.format]
        size = max(self._path.stat().st_size - self._first.offset, 0)
        return size * storage.samples // storage.size // self.width

    def read(self, indices: Sequence[int], start: int, count: int) -> Iterator[Floats]:
        """Each of these signals in physical units. Blocks must be read in order."""
        if self._first.format in FLAC:
            yield from self._read_with_library(indices, start, count)
            return
        skews = {self._members[index].skew for index in indices}
        frames = {skew: self._read_frames(start + skew, count) for skew in skews}
        for index in indices:
            signal = self._members[index]
            column = sum(other.per_frame for at, other in self._members.items() if at < index)
            digital = frames[signal.skew][:, column : column + signal.per_frame].ravel()
            if signal.format == DIFFERENCES and len(digital):
                digital = self._levels[index] + digital.cumsum()
                self._levels[index] = int(digital[-1])
            physical = np.full(count * signal.per_frame, np.nan)  # a skewed signal ends early
            valid = digital != -(2 ** (STORAGES[self._first.format].bits - 1))
            with np.errstate(over="ignore"):
                np.divide(
                    digital - np.float64(signal.baseline), signal.gain, physical[: len(digital)], where=valid
                )
            yield physical

    def _read_frames(self, start: int, count: int) -> Ints:
        storage = STORAGES[self._first.format]
        count = max(min(count, self.frames() - start), 0)
        group, skipped = divmod(start * self.width, storage.samples)
        size = -(-(skipped + count * self.width) // storage.samples) * storage.size
        with self._path.open("rb") as file:
            file.seek(self._first.offset + group * storage.size)
            samples = storage.decode(file.read(size).ljust(size, b"\0"))
        return samples[skipped : skipped + count * self.width].reshape(count, self.width)

    def _read_with_library(self, indices: Sequence[int], start: int, count: int) -> list[Floats]:
        import wfdb

        name = str(self._header.path.absolute().with_suffix(""))
        with library_errors("a FLAC-compressed WFDB record"):
            record = wfdb.rdrecord(name, start, start + count, list(indices), smooth_frames=False)
        return list(record.e_p_signal)


class Segment:
    def __init__(self, header: Header, signals: Sequence[int | None], per_frame: int) -> None:
        """`signals` gives, for each channel, its place in this header or None if it is absent."""
        self._per_frame, self._channels = per_frame, len(signals)
        wanted: dict[str, dict[int, int]] = {}
        for channel, index in enumerate(signals):
            if index is not None and header.signals[index].file != NO_FILE:
                if header.signals[index].per_frame != per_frame:
                    raise InputError(f"segment {header.path.stem} changes the sample rate; analyse it alone")
                wanted.setdefault(header.signals[index].file, {})[channel] = index
        self._files = [(_SignalFile(header, name), places) for name, places in wanted.items()]
        held = [file.frames() for file, _ in self._files]
        self.frames = min([*held, header.frames] if header.frames else held, default=0)

    def read(self, frames: int) -> Iterator[Floats]:
        width = max(sum(file.width for file, _ in self._files), self._channels * self._per_frame)
        step = max(BLOCK_VALUES // width, 1)
        for start in range(0, frames, step):
            count = min(step, frames - start)
            block = np.full((count * self._per_frame, self._channels), np.nan)
            for file, places in self._files:
                for channel, samples in zip(places, file.read([*places.values()], start, count), strict=True):
                    block[:, channel] = samples
            yield block
