"""Reads a live source in a thread of its own, so that a slow consumer cannot stall the port."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from edgeseg.cli.messages import note
from edgeseg.sources.lost import lost_blocks
from edgeseg.sources.source import Block, Source, sliced
from edgeseg.sources.wrapped import WrappedSource

CAPACITY = 16 * 2**20
"""Bytes."""

_BLOCK_OVERHEAD = 256
_WAIT_S = 0.2
_STUCK_S = 2.0
_DRAIN_S = 3.0


@dataclass
class _Overflow:
    samples: int = 0


def _cost(block: Block) -> int:
    return block.samples.nbytes + _BLOCK_OVERHEAD


class BufferedSource(WrappedSource):
    """When the buffer is full, new samples become an `overflow` gap until half of it is free.

    A sender that is ahead of real time, such as a script, is made to wait instead, unless the consumer is
    stuck. After `should_stop`, which has to end the inner source too, the rest is given a few seconds.
    """

    def __init__(
        self,
        inner: Source,
        should_stop: Callable[[], bool] = lambda: False,
        report: Callable[[str], None] = note,
        capacity: int = CAPACITY,
    ) -> None:
        super().__init__(inner)
        self._should_stop, self._report, self._capacity = should_stop, report, capacity
        self._queue: deque[Block | _Overflow] = deque()
        self._changed = threading.Condition()
        self._size = self._received = 0
        self._began = self._taken_at = time.monotonic()
        self._deadline = math.inf
        self._finished = self._closing = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def _read(self) -> None:
        try:
            for block in sliced(self._inner_blocks(), round(self.fs)):
                if self._closing:
                    break
                if len(block.samples):
                    self._put(block)
        except Exception as error:
            self._failure = error
        finally:
            self._notice_stop()
            with self._changed:
                self._finished = True
                self._changed.notify_all()

    def _notice_stop(self) -> None:
        if self._should_stop():
            self._deadline = min(self._deadline, time.monotonic() + _DRAIN_S)

    def _can_wait(self) -> bool:
        now = time.monotonic()
        ahead = self._received / self.fs > 1.1 * (now - self._began) + _STUCK_S
        return ahead and now - self._taken_at < _STUCK_S and not self._closing

    def _put(self, block: Block) -> None:
        with self._changed:
            self._received += len(block.samples)
            while self._size > self._capacity and self._can_wait():
                self._changed.wait(_WAIT_S)
            last = self._queue[-1] if self._queue else None
            if isinstance(last, _Overflow) and self._size > self._capacity / 2:
                last.samples += len(block.samples)
            elif self._size > self._capacity:
                self._queue.append(_Overflow(len(block.samples)))
                self._report("warning: the output is not keeping up; dropping samples until it does")
            else:
                self._queue.append(block)
                self._size += _cost(block)
            self._changed.notify_all()

    def _take(self) -> Block | _Overflow | None:
        """None at the end, and an empty block while nothing comes."""
        with self._changed:
            if not self._queue and not self._finished:
                self._changed.wait(_WAIT_S)
            self._taken_at = time.monotonic()
            if not self._queue:
                return None if self._finished else Block(np.empty((0, len(self.channels))))
            entry = self._queue.popleft()
            self._size -= _cost(entry) if isinstance(entry, Block) else 0
            self._changed.notify_all()
            return entry

    def _entries(self) -> Iterator[Block]:
        while (entry := self._take()) is not None:
            if isinstance(entry, Block):
                yield entry
            else:
                self._report(
                    f"warning: {entry.samples} samples were lost while the output was not keeping up"
                )
                yield from lost_blocks(entry.samples, len(self.channels), "overflow")

    def blocks(self) -> Iterator[Block]:
        passed = 0
        for block in sliced(self._entries(), round(self.fs)):
            yield block
            passed += len(block.samples)
            self._notice_stop()
            if time.monotonic() > self._deadline:
                if self._received > passed:
                    self._report(f"warning: stopped with {self._received - passed} samples not yet analysed")
                break
        if self._failure:
            raise self._failure

    def close(self) -> None:
        self._closing = True
        self._thread.join(_STUCK_S)
        super().close()
