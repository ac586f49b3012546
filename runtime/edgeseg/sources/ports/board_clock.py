"""Goes by the clock or counter that a board prints beside its samples, as a file's reader would."""

from collections.abc import Iterable, Iterator

import numpy as np

from edgeseg.sources.clock.timeline import Skip, Timeline
from edgeseg.sources.lost import gap_block
from edgeseg.sources.ports.protocols.framing import DROPPED
from edgeseg.sources.ports.receiver import Arrival
from edgeseg.sources.ports.timekeeper import runs_of
from edgeseg.sources.source import Block
from edgeseg.sources.timing import Timing

_LONGEST_SKIP_S = 60.0  # a longer one is left to the host's clock, which a garbled number cannot fool


class BoardClock:
    def __init__(self, timing: Timing, fs: float, channels: int) -> None:
        self._timing, self._fs, self._channels = timing, fs, channels
        self._timeline: Timeline | None = None

    def add(self, arrival: Arrival) -> Arrival:
        """The arrival with the samples that the board's own columns show to be lost."""
        if not self._timing.in_use:
            return arrival
        blocks = [timed for block in arrival.blocks for timed in self._timed(block)]
        return arrival._replace(blocks=blocks)

    def _timed(self, block: Block) -> Iterator[Block]:
        for run, is_absent in runs_of(block):
            if is_absent and run.missing != DROPPED:  # marks have no stamps, so the host times them
                yield from self.release()
                yield run
                continue
            self._timeline = self._timeline or Timeline(self._timing.time, self._timing.counter, live=True)
            stamps, counts = (run.samples[:, self._timing.in_use[end]] for end in (0, -1))
            yield from self._with_gaps(self._timeline.push(run, stamps, counts))

    def _with_gaps(self, pieces: Iterable[Block | Skip]) -> Iterator[Block]:
        for piece in pieces:
            if isinstance(piece, Block):
                yield piece
            elif piece.samples <= _LONGEST_SKIP_S * self._fs:
                yield gap_block(piece.samples, self._channels, piece.reason if self._timing.time else DROPPED)

    def release(self) -> Iterator[Block]:
        """Give out what is held, and start anew with the next sample."""
        timeline, self._timeline = self._timeline, None
        if timeline:
            nothing = np.empty(0)
            yield from self._with_gaps(timeline.push(Block(nothing), nothing, nothing, last=True))
