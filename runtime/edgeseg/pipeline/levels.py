"""Faults that show in the raw samples themselves, judged second by second."""

import math
from collections import deque

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Status

_PILE_UP = 0.03  # share of a second at its very highest or lowest value that suggests clipping
_CONVERTER_LIMITS = frozenset(
    limit for bits in (10, 11, 12, 14, 15, 16, 23, 24, 31) for limit in (2**bits - 1, -(2**bits))
)


class LevelMonitor:
    def __init__(self, fs: float, channels: int) -> None:
        self._fs = fs
        self._second = np.empty((channels, math.ceil(fs) + 1))
        self._filled = 0
        self._seconds = 0
        self._lowest, self._highest = np.full(channels, np.inf), np.full(channels, -np.inf)
        self.faults: deque[list[Status | None]] = deque()
        """For each whole second not yet taken, each channel's fault."""

    def add(self, block: Floats) -> None:
        while len(block):
            length = round((self._seconds + 1) * self._fs) - round(self._seconds * self._fs)
            part, block = block[: length - self._filled], block[length - self._filled :]
            self._second[:, self._filled : self._filled + len(part)] = part.T
            self._filled += len(part)
            if self._filled == length:
                self.faults.append(self._judge(self._second[:, :length]))
                self._filled = 0
                self._seconds += 1

    def _judge(self, second: Floats) -> list[Status | None]:
        low, high = second.min(axis=1), second.max(axis=1)
        at_ends = ((second == low[:, None]) | (second == high[:, None])).sum(axis=1)
        faults: list[Status | None] = [None] * len(second)
        # NaN equals nothing, so a channel with missing samples has none at its ends.
        for channel, count in enumerate(at_ends.tolist()):
            if count == 0 or count > _PILE_UP * second.shape[1]:
                faults[channel] = self._examine(channel, second[channel])
        np.fmin(self._lowest, low, out=self._lowest)
        np.fmax(self._highest, high, out=self._highest)
        return faults

    def _examine(self, channel: int, second: Floats) -> Status | None:
        present = second[~np.isnan(second)]
        if 2 * len(present) <= len(second):
            return "lead_off"
        low, high = float(present.min()), float(present.max())
        if low == high:
            lowest, highest = self._lowest[channel], self._highest[channel]
            at_extreme = lowest < highest and low != 0 and not lowest < low < highest
            return "saturated" if at_extreme or low in _CONVERTER_LIMITS else "flat"
        steps = np.abs(np.diff(present))
        if steps[steps > 0].min() > (high - low) / 16:  # too few levels for a pile-up to mean anything
            return None
        for end in (low, high):
            at_end = int(np.count_nonzero(present == end))
            near_end = int(np.count_nonzero(np.abs(present - end) < (high - low) / 16)) - at_end
            if at_end > max(_PILE_UP * len(present), 2 * near_end):
                return "saturated"
        return None
