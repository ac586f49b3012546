"""Holds samples back until it is known what was lost among them."""

from collections import deque
from collections.abc import Iterator

from edgeseg.sources.source import Block


class Backlog:
    def __init__(self) -> None:
        self._blocks: deque[Block] = deque()
        self.received = self.released = 0

    def add(self, block: Block) -> None:
        if len(block.samples):
            self._blocks.append(block)
            self.received += len(block.samples)

    def release(self, count: int | None = None) -> Iterator[Block]:
        """Give out samples until `count` of them are out, or all."""
        while self._blocks and (count is None or self.released < count):
            block = self._blocks.popleft()
            if count is not None and (wanted := count - self.released) < len(block.samples):
                self._blocks.appendleft(Block(block.samples[wanted:], block.missing))
                block = Block(block.samples[:wanted], block.missing)
            self.released += len(block.samples)
            yield block
