"""Finds binary frames in a stream that may start anywhere and hold anything."""

import re
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.ports.protocols.codec import Decoder
from edgeseg.sources.source import Block

FIRST_RUN = 4
"""Frames in a row by which a format is recognised."""
DROPPED = "dropped"

_MOST_SKIPPED = 4096
_TEXT = re.compile(rb"[ -~\t\r\n]*(\n|\$\$\$)")
_LARGEST_CONFIRMING_STEP = 16


@dataclass(frozen=True)
class Framing:
    start: bytes
    rest: bytes
    """A regular expression for what follows `start`."""
    longest: int
    confirm: int = 1
    """Frames in a row that end a search. Weak marks need two."""

    def run(self, count: int) -> re.Pattern[bytes]:
        return re.compile(b"(?:%b(?:%b)){%d}" % (re.escape(self.start), self.rest, count), re.DOTALL)


class FramedDecoder(Decoder):
    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        self._frame, self._confirmed = framing.run(1), framing.run(framing.confirm)
        self._wanted: re.Pattern[bytes] | None = framing.run(FIRST_RUN)
        self._tail = self._skipped = b""
        self._started = False

    @abstractmethod
    def _decode(self, skipped: bytes, frames: list[bytes]) -> list[Block]:
        """Samples from frames in a row, which came after some bytes that were no frame."""

    def feed(self, data: bytes) -> list[Block]:
        blocks = []
        for frames in self._runs(self._tail + data):
            skipped, self._skipped = self._skipped, b""
            if skipped and not _TEXT.fullmatch(skipped):
                damaged = round(len(skipped) / (len(frames[0]) if frames else self._framing.longest))
                self.bad_frames += max(damaged, 1) if self._started else 1
            blocks += self._decode(skipped, frames)
            self._started = True
        return blocks

    def resync(self) -> None:
        self._tail = self._skipped = b""
        self._wanted = self._confirmed

    def _runs(self, buffer: bytes) -> Iterator[list[bytes]]:
        position = 0
        while True:
            if self._wanted:
                position = self._search(self._wanted, buffer, position)
            if self._wanted:
                break
            frames, position, stray = self._follow(buffer, position)
            if frames:
                yield frames
            if not stray:
                break
            self._skipped += buffer[position : position + stray]
            position += stray
            self._wanted = self._confirmed
        self._tail = buffer[position:]
        if len(self._skipped) > _MOST_SKIPPED:
            if self._started:
                yield []
            self._skipped = self._skipped[-_MOST_SKIPPED:]

    def _search(self, wanted: re.Pattern[bytes], buffer: bytes, position: int) -> int:
        if found := wanted.search(buffer, position):
            self._wanted, end = None, found.start()
        else:
            end = max(position, len(buffer) - FIRST_RUN * self._framing.longest)
        self._skipped += buffer[position:end]
        return end

    def _follow(self, buffer: bytes, position: int) -> tuple[list[bytes], int, int]:
        """The frames from `position` on, where they end, and how many bytes there are surely no frame."""
        frames, longest = [], self._framing.longest
        while found := self._frame.match(buffer, position):
            frames.append(found[0])
            position = found.end()
        broken = len(buffer) - position >= longest
        start = self._framing.start
        if frames and not start.startswith(buffer[position : position + len(start)]):
            # The last frame may have lost bytes and been filled up by the start of the next.
            last = position - len(frames[-1])
            inner = self._frame.search(buffer, last + 1, position + longest)
            if inner and inner.start() < position:
                return frames[:-1], last, inner.start() - last
            if not broken:
                return frames[:-1], last, 0
        return frames, position, int(broken)


class FrameCounter:
    """Places frames by a one-byte counter. A jump is accepted only once the next frame confirms it."""

    PERIOD = 256

    def __init__(self, offset: int) -> None:
        self._offset = offset
        self._last: int | None = None
        self._unconfirmed: bytes | None = None
        self._is_counting = True

    def _step(self, frame: bytes) -> int:
        """How far the counter has advanced, from 1 to PERIOD."""
        if self._last is None:
            return 1
        return (frame[self._offset] - self._last) % self.PERIOD or self.PERIOD

    def _accept(self, frame: bytes, step: int) -> list[bytes | None]:
        self._last = frame[self._offset]
        lost = [None] * (step - 1)
        return [*lost, frame]

    def place(self, frames: list[bytes]) -> tuple[list[bytes | None], int]:
        """The frames with None for each lost one, and how many had a damaged counter."""
        placed: list[bytes | None] = []
        damaged = 0
        for frame in frames:
            if self._unconfirmed:
                jump, further = self._step(self._unconfirmed), self._step(frame)
                if jump == further:  # this firmware does not count, or not yet
                    self._is_counting = False
                    placed += self._accept(self._unconfirmed, 1)
                elif 0 < further - jump <= _LARGEST_CONFIRMING_STEP or not self._is_counting:
                    placed += self._accept(self._unconfirmed, jump if self._is_counting else 1)
                else:
                    damaged += 1
                self._unconfirmed = None
            if self._step(frame) == 1:
                self._is_counting = True
                placed += self._accept(frame, 1)
            else:
                self._unconfirmed = frame
        return placed, damaged


class CountedDecoder(FramedDecoder):
    """For frames of one size with a one-byte counter."""

    counter_period = FrameCounter.PERIOD

    def __init__(self, framing: Framing, counter_offset: int) -> None:
        super().__init__(framing)
        self._counter_offset = counter_offset
        self._counter = FrameCounter(counter_offset)

    @abstractmethod
    def _values(self, frames: bytes) -> Floats:
        """One row for each of the joined frames."""

    def _rows(self, frames: list[bytes]) -> Floats:
        placed, damaged = self._counter.place(frames)
        self.bad_frames += damaged
        blank = bytes(self._framing.longest)
        rows = self._values(b"".join(frame or blank for frame in placed))
        if None in placed:
            rows[[frame is None for frame in placed]] = np.nan
        return rows

    def _decode(self, skipped: bytes, frames: list[bytes]) -> list[Block]:
        rows = self._rows(frames)
        return [Block(rows, DROPPED)] if len(rows) else []

    def resync(self) -> None:
        super().resync()
        self._counter = FrameCounter(self._counter_offset)
