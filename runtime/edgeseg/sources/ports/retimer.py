"""Keeps to the rate that was announced, once the board's own is known better."""

import math

import numpy as np

from edgeseg.sources.source import Block


class Retimer:
    """Repeats or skips a sample now and then, so that every value passed on is one that the board sent."""

    def __init__(self) -> None:
        self.ratio = 1.0
        """The board's samples for each one passed on."""
        self._position = 0.0

    def retimed(self, block: Block) -> Block:
        if self.ratio == 1:
            return block
        count = max(math.ceil((len(block.samples) - self._position) / self.ratio), 0)
        rows = (self._position + self.ratio * np.arange(count)).astype(int).clip(0, len(block.samples) - 1)
        self._position += count * self.ratio - len(block.samples)
        return Block(block.samples[rows], block.missing)
