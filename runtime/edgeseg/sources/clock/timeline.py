"""Finds the samples that a table skips, from its time column and its counter."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.clock.backlog import Backlog
from edgeseg.sources.clock.counter import Counter
from edgeseg.sources.clock.follower import StampFollower
from edgeseg.sources.clock.losses import LIVE_PATIENCE_S
from edgeseg.sources.clock.stamps import TimeColumn
from edgeseg.sources.source import Block

_MOST_HELD = 2**19


class Skip(NamedTuple):
    """Samples that were lost."""

    samples: int
    reason: str


class Timeline:
    """Takes blocks with their stamps and counts, and gives them out with what was lost between them.

    Rows are numbered from 1, so that a row's number is the count of rows up to it.
    """

    def __init__(self, time: TimeColumn | None, counter: Counter | None, live: bool = False) -> None:
        self._backlog, self._counter = Backlog(), counter
        self._edits: list[tuple[int, int]] = []
        """So many samples are lost after this row; -1 drops the next row."""
        self._counts: Floats = np.empty(0)
        """The counter's last values, which the next step is judged by."""
        self._jumps: dict[int, int] = {}
        """The samples that the counter skips before a row."""
        self._follower = time and StampFollower(time, counter, self._edits)
        self._reason = "missing"
        if live:
            self.hurry()

    def hurry(self) -> None:
        """The rows come in real time, and someone waits for them."""
        if self._follower:
            self._follower.finder.patience_s = LIVE_PATIENCE_S

    @property
    def restarts(self) -> int:
        return self._follower.mender.restarts if self._follower else 0

    @property
    def period_ratio(self) -> float:
        """The mean period so far, as a share of the one that was measured at the start."""
        return self._follower.period_ratio if self._follower else 1.0

    def push(
        self, block: Block, stamps: Floats, counts: Floats, last: bool = False
    ) -> Iterator[Block | Skip]:
        """`stamps` and `counts` are the block's values in those columns, if the table has them."""
        first = self._backlog.received + 1
        self._backlog.add(block)
        settled = self._count(counts, last)
        if self._follower:
            is_marked = block.missing == "lead_off"
            rows = np.arange(first, self._backlog.received + 1)
            settled = self._follower.follow(rows, stamps, is_marked, self._jumps, last)
        else:
            self._edits += [(row - 1, samples) for row, samples in self._jumps.items()]
            self._jumps.clear()
        yield from self._release(self._backlog.received if last else settled)

    def _count(self, counts: Floats, last: bool) -> int:
        """Note the counter's jumps, and return the row up to which they are known."""
        received = self._backlog.received
        if not self._counter:
            return received
        values = np.append(self._counts, counts)
        skipped = self._counter.skipped(values)
        unsure = max(len(self._counts) - 2, 0)
        for step in np.flatnonzero(skipped[: None if last else -1]).tolist():
            row = received - len(values) + step + 2
            if step >= unsure and row > 2:  # the first line may be cut
                self._jumps[row] = int(min(skipped[step], 2**53))
        self._counts = values[-3:]
        return received - 1

    def _release(self, settled: int) -> Iterator[Block | Skip]:
        settled = max(settled, self._backlog.received - _MOST_HELD)
        self._edits.sort()
        due = bisect_right(self._edits, (settled - 1, 2**62))
        for row, samples in self._edits[:due]:
            yield from self._blocks_to(row)
            if samples > 0:
                yield Skip(samples, self._reason)
            else:
                list(self._backlog.release(row + 1))
        del self._edits[:due]
        yield from self._blocks_to(settled)

    def _blocks_to(self, row: int) -> Iterator[Block]:
        for block in self._backlog.release(row):
            self._reason = "lead_off" if block.missing == "lead_off" else "missing"
            yield block
