"""Keeps the samples that pass, in a CSV that replays to the same events."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

from edgeseg.errors import EdgesegError, InputError
from edgeseg.sources.files.formats import TEXT, by_suffix
from edgeseg.sources.files.recording_format import bad_frames_line, header_text, missing_line
from edgeseg.sources.source import Block, Source, sliced
from edgeseg.sources.wrapped import WrappedSource
from edgeseg.stream import as_samples

_MISLEADING = re.compile(r"\.(atr|bin|bz2|dat|eeg|gz|html?|jsonl?|lvm|tsv|vmrk|xml|xz|zip)")
"""Suffixes that would mislead, besides those of the formats that edgeseg knows."""


class Recording:
    """A new file that only ever grows by whole lines, with no buffer for a kill to lose."""

    def __init__(self, path: Path) -> None:
        if path == Path("-"):
            raise InputError("standard output carries the events; give --record the name of a file")
        if _MISLEADING.fullmatch(path.suffix.lower()) or by_suffix(path) not in (None, TEXT):
            raise InputError(
                f"a recording is CSV, not {path.suffix}; give --record {path.with_suffix('.csv')}"
            )
        self.path, self._size = path, 0
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise InputError(f"{path} already exists; give --record a new name, or remove it") from None

    def write(self, text: str) -> None:
        data, written = text.encode(errors="backslashreplace"), 0
        try:
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError as error:
            written = data.rfind(b"\n", 0, written) + 1
            with suppress(OSError):
                self._file.seek(self._file.truncate(self._size + written))
            raise EdgesegError(
                f"cannot write to {self.path}: {error.strerror}; what it holds so far is intact; "
                "free some space and record to a new file"
            ) from error
        finally:
            self._size += written

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._file, suppress(OSError):
            os.fsync(self._file.fileno())
        if not self._size:  # the source never opened; the name should stay free for the next try
            self.path.unlink(missing_ok=True)


class RecordedSource(WrappedSource):
    def __init__(self, inner: Source, recording: Recording) -> None:
        super().__init__(inner)
        self._recording = recording
        self._begun = False

    def blocks(self) -> Iterator[Block]:
        header, reason = header_text(self.fs, self.channels, self.units), "missing"
        # A second at a time, as the pipeline takes it, so that both stop at the same sample.
        for block in sliced(self._inner_blocks(), round(self.fs)):
            if len(block.samples):
                mark = ""
                if block.missing != reason and np.isnan(as_samples(block.samples, len(self.channels))).any():
                    reason, mark = block.missing, missing_line(block.missing)
                rows = "".join([f"{','.join(map(repr, row))}\n" for row in block.samples.tolist()])
                self._recording.write(header + mark + rows.replace(".0,", ",").replace(".0\n", "\n"))
                header, self._begun = "", True
            yield block

    def close(self) -> None:
        if self._begun and self.bad_frames:
            self._begun = False
            with suppress(EdgesegError):  # a full disk has been reported already
                self._recording.write(bad_frames_line(self.bad_frames))
        super().close()
