"""WFDB's compressed formats 508, 516 and 524: a FLAC stream with one channel for each signal of the file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.arrays import Ints
from edgeseg.errors import InputError
from edgeseg.sources.files.base import library_errors
from edgeseg.sources.files.sound import import_soundfile, soundfile_name
from edgeseg.sources.files.wfdb.header import Signal

FORMAT_BITS = {508: 8, 516: 16, 524: 24}

_SIGNATURE = b"fLaC"
_STREAM_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}


class FlacFile:
    """A frame is a WFDB frame here. The header's offset counts samples in this format, not bytes."""

    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        self._path, self._channels = path, len(signals)
        self._offset, self._per_frame = signals[0].offset, signals[0].per_frame
        self.bits = FORMAT_BITS[signals[0].format]
        with self._opened() as stream:
            self._stream_bits = _STREAM_BITS[stream.subtype]
            has_one_rate = all(signal.per_frame == self._per_frame for signal in signals)
            if not has_one_rate or stream.channels != self._channels or self._stream_bits > self.bits:
                raise InputError(f"its signal file {path.name} does not match the header; copy both again")
            self._frames: int = max(stream.frames - self._offset, 0) // self._per_frame

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        soundfile = import_soundfile("reading a FLAC-compressed record")
        with library_errors("a FLAC-compressed WFDB record"):
            with self._path.open("rb") as file:
                if file.read(len(_SIGNATURE)) != _SIGNATURE:  # libsndfile would try every audio format
                    raise ValueError("not FLAC")
            with soundfile.SoundFile(soundfile_name(self._path)) as stream:
                yield stream

    def frames(self) -> int:
        return self._frames

    def read(self, start: int, count: int) -> Ints:
        """Frames × the samples of a frame, one signal after another, as in the uncompressed formats."""
        with self._opened() as stream:
            stream.seek(self._offset + start * self._per_frame)
            left_aligned = stream.read(count * self._per_frame, dtype="int32")
            samples: Ints = left_aligned >> (32 - self._stream_bits)
            by_frame = samples.reshape(count, self._per_frame, self._channels)
        return np.swapaxes(by_frame, 1, 2).reshape(count, -1)
