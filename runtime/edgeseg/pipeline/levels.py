"""Faults that show in the raw samples themselves, judged second by second."""

from collections import deque

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Status

PILE_UP = 0.03
"""The share of a second at its very highest or lowest value that suggests clipping."""
LEAST_PILE = 3
"""Samples. At a low rate that share is two, which two R-peaks reach by chance."""
PILE_RATIO = 2
"""Clipping also puts this many times as many samples at that value as near it."""
BANDS = 16
"""A sample within one such part of the range from an end is near it."""
CONVERTER_BITS = (10, 11, 12, 14, 15, 16, 23, 24, 31)
CONVERTER_LIMITS = tuple(limit for bits in CONVERTER_BITS for limit in (-(2**bits), 2**bits - 1))


class LevelMonitor:
    def __init__(self, fs: float, channels: int) -> None:
        self._fs = fs
        self._held: list[Floats] = []
        self._held_length = self._seconds = 0
        self._lowest, self._highest = np.full(channels, np.inf), np.full(channels, -np.inf)
        self.faults: deque[list[Status | None]] = deque()
        """For each whole second not yet taken, each channel's fault."""

    def add(self, block: Floats) -> None:
        self._held.append(block)
        self._held_length += len(block)
        if self._held_length < self._next_length():
            return
        held = np.concatenate(self._held)
        while len(held) >= self._next_length():
            second, held = np.split(held, [self._next_length()])
            self._judge(second)
            self._seconds += 1
        self._held, self._held_length = [held], len(held)

    def _next_length(self) -> int:
        return round((self._seconds + 1) * self._fs) - round(self._seconds * self._fs)

    def _judge(self, second: Floats) -> None:
        low, high = second.min(axis=0), second.max(axis=0)  # NaN if a sample is missing
        at_ends = ((second == low) | (second == high)).sum(axis=0)
        faults: list[Status | None] = [None] * second.shape[1]
        for channel in np.flatnonzero((at_ends == 0) | (at_ends > PILE_UP * len(second))).tolist():
            faults[channel] = _examine(second[:, channel], self._lowest[channel], self._highest[channel])
        self._lowest, self._highest = np.fmin(self._lowest, low), np.fmax(self._highest, high)
        self.faults.append(faults)


def _examine(second: Floats, lowest: float, highest: float) -> Status | None:
    """`lowest` and `highest` are of all the signal before."""
    present = second[~np.isnan(second)]
    if 2 * len(present) <= len(second):
        return "lead_off"
    low, high = float(present.min()), float(present.max())
    if low == high:
        at_extreme = lowest < highest and low != 0 and not lowest < low < highest
        return "saturated" if at_extreme or low in CONVERTER_LIMITS else "flat"
    band = (high - low) / BANDS
    steps = np.abs(np.diff(present))
    if steps[steps > 0].min() > band:  # too few levels for a pile-up to mean anything
        return None
    for end in (low, high):
        at_end = int(np.count_nonzero(present == end))
        in_band = int(np.count_nonzero(np.abs(present - end) < band))
        if at_end >= LEAST_PILE and at_end > max(PILE_UP * len(present), PILE_RATIO * (in_band - at_end)):
            return "saturated"
    return None
