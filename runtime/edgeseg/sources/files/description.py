"""Reads a recording through without analysing it, to show how it is understood."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgeseg.sources.channels import CHOOSE_OTHERWISE, Verdict
from edgeseg.sources.files import STANDARD_INPUT, FileOptions, main_file, open_file
from edgeseg.sources.files.base import RateUnknown
from edgeseg.sources.source import Block

_STAND_IN_RATE = 250.0  # lets the columns of a file with no rate be shown all the same
_MOST_LISTED = 1000


class Hole(NamedTuple):
    """Samples at which every channel is missing."""

    start: int
    end: int
    reason: str


@dataclass
class Description:
    path: Path
    format: str
    fs: float | None
    rate_origin: str
    """With no rate, why there is none."""
    columns: list[Verdict]
    missing: dict[str, int]
    """For each channel, its missing samples, those in gaps included."""
    gaps: list[Hole]
    """The first `_MOST_LISTED`."""
    notes: list[str]
    samples: int = 0
    gap_count: int = 0
    lost_samples: int = 0


def describe(path: Path, options: FileOptions) -> Description:
    name = "standard input" if path == STANDARD_INPUT else str(main_file(path))
    notes: list[str] = []
    options = replace(options, notify=lambda note: notes.append(note.removeprefix(f"{name}: ")))
    no_rate = ""
    try:
        source = open_file(path, options)
    except RateUnknown as error:
        if path == STANDARD_INPUT:  # it cannot be read again
            raise
        no_rate = str(error).removeprefix(f"{name}: ")
        source = open_file(path, replace(options, fs=_STAND_IN_RATE))
    with source:
        fs, origin = (None, no_rate) if no_rate else (source.fs, source.rate_origin)
        found = Description(path, source.format_name, fs, origin, list(source.verdicts), {}, [], notes)
        missing, last = np.zeros(len(source.channels), np.int64), None
        for block in source.blocks():
            missing += np.isnan(block.samples).sum(axis=0)
            last = _add_gaps(found, block, last)
    found.missing = dict(zip(source.channels, missing.tolist(), strict=True))
    # The rate and the columns have lines of their own.
    said = ("measured a sample rate", "taking the sample rate", *["warning: using --fs"] * bool(no_rate))
    found.notes = [
        note for note in notes if not note.startswith(said) and not note.endswith(CHOOSE_OTHERWISE)
    ]
    return found


def _add_gaps(found: Description, block: Block, last_end: int | None) -> int | None:
    """Returns where the latest gap ends."""
    is_lost = np.isnan(block.samples).all(axis=1)
    edges = np.flatnonzero(np.diff(is_lost, prepend=False, append=False)) + found.samples
    for start, end in edges.reshape(-1, 2).tolist():
        found.gap_count += start != last_end
        if found.gap_count <= _MOST_LISTED:
            found.gaps.append(
                found.gaps.pop()._replace(end=end) if start == last_end else Hole(start, end, block.missing)
            )
        found.lost_samples, last_end = found.lost_samples + end - start, end
    found.samples += len(block.samples)
    return last_end
