"""Helpers for the tests of file formats."""

from typing import NamedTuple

import numpy as np
import pytest

from edgeseg.errors import InputError
from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.source import Source


class Reading(NamedTuple):
    source: Source
    samples: np.ndarray
    reasons: list[str]
    """For each sample, the reason that its block gave."""
    notes: str


def read(path, **options):
    notes = []
    with open_file(path, FileOptions(**options, notify=notes.append)) as source:
        blocks = list(source.blocks())
    samples = np.concatenate([np.empty((0, len(source.channels))), *(block.samples for block in blocks)])
    reasons = [block.missing for block in blocks for _ in block.samples]
    return Reading(source, samples, reasons, "\n".join(notes))


def refused(path, **options):
    """The message with which reading is refused."""
    with pytest.raises(InputError) as caught:
        read(path, **options)
    message = str(caught.value)
    assert path.stem in message and "\n" not in message
    return message


def noise(rows=1000, channels=1, decimals=3):
    return np.random.default_rng(0).normal(0, 1, (rows, channels)).round(decimals)


def counts(rows=1000, channels=1):
    return np.random.default_rng(0).integers(100, 900, (rows, channels))


def table(*columns, header=None, delimiter=","):
    rows = zip(*(np.ravel(column).tolist() for column in columns), strict=True)
    lines = [delimiter.join(map(str, row)) for row in rows]
    return "".join(f"{line}\n" for line in ([header] if header else []) + lines)


def clock_times(seconds):
    """As 12:00:00.123."""
    stamps = np.datetime64("2024-03-01") + (np.asarray(seconds) * 1000).round().astype("timedelta64[ms]")
    return [str(stamp)[11:] for stamp in stamps]
