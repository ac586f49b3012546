"""Recordings for Python programs, by the readers of the command line."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.cli.messages import printable
from edgeseg.errors import InputError, errors_for_python, shown, with_keywords
from edgeseg.limits import checked_rate
from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.files.base import NO_SAMPLES
from edgeseg.sources.source import Source
from edgeseg.stream import as_samples, is_count, listed_names

FilePath = str | os.PathLike[str]
Choice = str | int | Sequence[str | int]


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """What `read` gives. It unpacks as `samples, fs, channels, units`, and `segment` takes it whole."""

    samples: Floats
    """Float64 samples × channels, evenly spaced, with NaN where one is missing."""
    fs: float
    channels: list[str]
    units: list[str]
    """One for each channel; empty where the file does not say."""
    notes: list[str] = field(default_factory=list, kw_only=True)
    """What the reader assumed or left out."""

    def __iter__(self) -> Iterator[Any]:
        return iter((self.samples, self.fs, self.channels, self.units))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.samples, dtype) if copy else np.asarray(self.samples, dtype)

    def __repr__(self) -> str:
        return f"<Recording: {len(self.samples)} samples of {self.channels} at {self.fs:g} Hz>"


def read(
    path: FilePath, *, fs: float | None = None, channels: Choice | None = None, group: str | None = None
) -> Recording:
    """Read a whole recording into memory, in any format that `edgeseg analyze` takes.

    Args:
        path: The file.
        fs: Sample rate in Hz, if the file has none or a wrong one.
        channels: Names, or positions from 0. By default, all that may hold a heartbeat.
        group: The group or variable to read, in a file that has several.

    Example:
        recording = edgeseg.read("100.hea", channels=["MLII"])
        seconds = len(recording.samples) / recording.fs
        result = edgeseg.segment(recording)
    """
    notes: list[str] = []
    with errors_for_python(), opened(path, fs, channels, group, notes) as source:
        blocks = [as_samples(block.samples, len(source.channels)) for block in source.blocks()]
    check_not_empty(path, sum(map(len, blocks)))
    warn_of(notes)
    units = list(source.units) or [""] * len(source.channels)
    return Recording(np.concatenate(blocks), float(source.fs), list(source.channels), units, notes=notes)


def opened(
    path: FilePath, fs: float | None, channels: Choice | None, group: str | None, notes: list[str]
) -> Source:
    """The file, which adds to `notes` all that the command line would print about it."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"the path is {shown(path)}; give a file's name, or a Path")
    if not isinstance(group, str | None):
        raise InputError(f"the group is {shown(group)}; give its name")
    wanted = () if channels is None else listed_names([channels] if is_count(channels) else channels)
    rate = None if fs is None else checked_rate(fs)
    options = FileOptions(
        rate, wanted, group, notify=lambda note: notes.append(printable(with_keywords(note)))
    )
    return open_file(Path(os.fsdecode(path)), options)


def check_not_empty(path: FilePath, samples: int) -> None:
    """Some formats show it only at their end."""
    if not samples:
        raise InputError(f"{os.fsdecode(path)}: {NO_SAMPLES}")


def warn_of(notes: Iterable[str]) -> None:
    """For a public function to call, so that each warning names its caller's line."""
    for note in notes:
        message, is_warning = re.subn(r"(^|: )warning: ", r"\1", note, count=1)
        if is_warning:
            warnings.warn(message, stacklevel=3)
