"""Turns the stretches that a person marked as unusable into gaps."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from edgeseg.labels.file import Labels
from edgeseg.sources.source import Block, Source
from edgeseg.sources.wrapped import WrappedSource

REASON = "unusable"


class MaskedSource(WrappedSource):
    def __init__(self, inner: Source, labels: Labels) -> None:
        super().__init__(inner)
        spans = [
            (round(start * self.fs), round(end * self.fs), column)
            for column, name in enumerate(self.channels)
            for start, end, state in labels.of(name).stretches
            if state == "unusable"
        ]
        self._spans = np.reshape(spans, (-1, 3)).astype(int)

    def blocks(self) -> Iterator[Block]:
        first = 0
        for block in self._inner_blocks():
            length = len(block.samples)
            spans = self._spans - [first, first, 0]
            spans = spans[(spans[:, 0] < length) & (spans[:, 1] > 0)]
            first += length
            if not len(spans):
                yield block
                continue
            # A block has one reason for all that it lacks, so it is cut wherever a stretch starts or ends.
            for start, end in pairwise(np.unique(np.clip([0, length, *spans[:, :2].ravel()], 0, length))):
                columns = spans[(spans[:, 0] < end) & (spans[:, 1] > start), 2]
                samples = np.array(block.samples[start:end], float)
                samples[:, columns] = np.nan
                yield Block(samples, REASON if len(columns) else block.missing)
