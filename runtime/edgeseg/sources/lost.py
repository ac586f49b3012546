"""Samples that never came: telling them from the rest, and standing in for them."""

from collections.abc import Iterator

import numpy as np

from edgeseg.arrays import Bools, Floats
from edgeseg.limits import LARGEST_SAMPLE
from edgeseg.sources.source import Block

_MOST_VALUES = 2**16


def is_known(values: Floats) -> Bools:
    """False where a value is missing, or is too large to be anything but a marker."""
    return np.asarray(abs(values) < LARGEST_SAMPLE)


def known(values: Floats) -> Floats:
    return values[is_known(values)]


def gap_block(samples: int, channels: int, reason: str) -> Block:
    """Read-only, and takes no memory however long it is."""
    return Block(np.broadcast_to(np.nan, (samples, channels)), reason)


def lost_blocks(count: int, channels: int, reason: str) -> Iterator[Block]:
    """The same in ordinary blocks of bounded size."""
    rows = max(_MOST_VALUES // channels, 1)
    for start in range(0, count, rows):
        yield Block(np.full((min(rows, count - start), channels), np.nan), reason)
