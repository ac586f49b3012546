"""Plays a source no faster than it was recorded."""

import time
from collections.abc import Iterator

from edgeseg.sources.source import Block, Source, sliced

_TICK_S = 0.02


class PacedSource(Source):
    def __init__(self, source: Source) -> None:
        self._source = source
        self.fs, self.channels, self.units, self.length = (
            source.fs,
            source.channels,
            source.units,
            source.length,
        )

    def blocks(self) -> Iterator[Block]:
        started, played = time.monotonic(), 0
        for block in sliced(self._source.blocks(), round(_TICK_S * self.fs)):
            played += len(block.samples)
            time.sleep(max(started + played / self.fs - time.monotonic(), 0))
            self.bad_frames = self._source.bad_frames
            yield block

    def close(self) -> None:
        self._source.close()
