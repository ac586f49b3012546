"""Remembers the time stamps that came with the latest samples."""

import math
import threading
from collections import deque

import numpy as np

from edgeseg.arrays import Floats

_KEPT_S = 60.0


class StampLog:
    """The port's thread adds, and another asks."""

    def __init__(self, fs: float) -> None:
        self._fs, self._count = fs, 0
        self._lock = threading.Lock()
        self._blocks: deque[tuple[int, Floats]] = deque()

    def add(self, stamps: Floats) -> None:
        """One for each sample, with NaN for a lost one."""
        with self._lock:
            if not np.isnan(stamps).all():
                self._blocks.append((self._count, stamps.copy()))
            self._count += len(stamps)
            while len(self._blocks) > 1 and self._blocks[1][0] < self._count - _KEPT_S * self._fs:
                self._blocks.popleft()

    def at(self, time: float) -> float:
        """The stamp for this many seconds into the signal, reckoned from the nearest sample that has one."""
        place = time * self._fs
        with self._lock:
            earlier = (each for each in reversed(self._blocks) if each[0] <= place + 0.5)
            if not (found := next(earlier, self._blocks[0] if self._blocks else None)):
                return math.nan
        first, stamps = found
        known = np.flatnonzero(~np.isnan(stamps))
        nearest = known[np.abs(first + known - place).argmin()]
        return float(stamps[nearest] + (place - first - nearest) / self._fs)
