"""Plays a source no faster than it was recorded."""

import time
from collections.abc import Iterator

from edgeseg.sources.source import Block, sliced
from edgeseg.sources.wrapped import WrappedSource

_TICK_S = 0.02


class PacedSource(WrappedSource):
    def blocks(self) -> Iterator[Block]:
        started, played = time.monotonic(), 0
        for block in sliced(self._inner_blocks(), round(_TICK_S * self.fs)):
            played += len(block.samples)
            time.sleep(max(started + played / self.fs - time.monotonic(), 0))
            yield block
