"""Stand-ins for samples that never came."""

from collections.abc import Iterator

import numpy as np

from edgeseg.sources.source import Block

_MOST_VALUES = 2**16


def lost_blocks(count: int, channels: int, reason: str) -> Iterator[Block]:
    rows = max(_MOST_VALUES // channels, 1)
    for start in range(0, count, rows):
        yield Block(np.full((min(rows, count - start), channels), np.nan), reason)
