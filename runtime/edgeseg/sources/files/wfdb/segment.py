"""Reads the signal files of one single-segment record, a block at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.errors import InputError
from edgeseg.sources.files.base import BLOCK_VALUES
from edgeseg.sources.files.wfdb.flac import FORMAT_BITS as FLAC_FORMATS
from edgeseg.sources.files.wfdb.flac import FlacFile
from edgeseg.sources.files.wfdb.header import NO_FILE, Header
from edgeseg.sources.files.wfdb.packed import PackedFile
from edgeseg.sources.files.wfdb.storage import DIFFERENCES, STORAGES

_WIDEST_FRAME = 2**20


class _SignalFile:
    """One file, whose frames interleave the samples of its signals."""

    def __init__(self, header: Header, name: str) -> None:
        path = header.path.with_name(name)
        self._members = {index: signal for index, signal in enumerate(header.signals) if signal.file == name}
        signals = list(self._members.values())
        self.width = sum(signal.per_frame for signal in signals)
        self._levels = {index: signal.initial for index, signal in self._members.items()}
        storage_format = signals[0].format
        if storage_format not in (*STORAGES, *FLAC_FORMATS) or self.width > _WIDEST_FRAME:
            raise InputError(f"WFDB format {storage_format} is not supported; convert it to format 16")
        if not path.is_file():
            raise InputError(f"its signal file {name} is missing; put it beside the header")
        self._file = FlacFile(path, signals) if storage_format in FLAC_FORMATS else PackedFile(path, signals)
        self._invalid_sample = -(2 ** (self._file.bits - 1))

    def frames(self) -> int:
        return self._file.frames()

    def read(self, indices: Sequence[int], start: int, count: int) -> Iterator[Floats]:
        """Each of these signals in physical units. Blocks must be read in order."""
        skews = {self._members[index].skew for index in indices}
        frames = {skew: self._read_frames(start + skew, count) for skew in skews}
        for index in indices:
            signal = self._members[index]
            column = sum(other.per_frame for at, other in self._members.items() if at < index)
            digital = frames[signal.skew][:, column : column + signal.per_frame].reshape(-1)
            if signal.format == DIFFERENCES and len(digital):
                digital = self._levels[index] + digital.cumsum()
                self._levels[index] = int(digital[-1])
            physical = digital.astype(np.float64)
            physical[physical == self._invalid_sample] = np.nan
            physical -= signal.baseline
            with np.errstate(over="ignore"):
                physical /= signal.gain
            if lacking := count * signal.per_frame - len(physical):  # a skewed signal ends early
                physical = np.pad(physical, (0, lacking), constant_values=np.nan)
            yield physical

    def _read_frames(self, start: int, count: int) -> Ints:
        count = min(count, self.frames() - start)
        return self._file.read(start, count) if count > 0 else np.empty((0, self.width), np.int32)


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
        self._absent = sorted(set(range(self._channels)).difference(*wanted.values()))
        held = [file.frames() for file, _ in self._files]
        self.frames = min([*held, header.frames] if header.frames else held, default=0)

    def read(self, frames: int) -> Iterator[Floats]:
        width = max(sum(file.width for file, _ in self._files), self._channels * self._per_frame)
        step = max(BLOCK_VALUES // width, 1)
        for start in range(0, frames, step):
            count = min(step, frames - start)
            block = np.empty((count * self._per_frame, self._channels))
            block[:, self._absent] = np.nan
            for file, places in self._files:
                for channel, samples in zip(places, file.read([*places.values()], start, count), strict=True):
                    block[:, channel] = samples
            yield block
