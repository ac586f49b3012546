"""Faults that show in the raw samples themselves, judged second by second."""

from collections import deque

import numpy as np

from edgeseg import compiled
from edgeseg.arrays import Floats, Ints
from edgeseg.events import Status

_PILE_UP = 0.03  # share of a second at its very highest or lowest value that suggests clipping
_CONVERTER_LIMITS = frozenset(
    limit for bits in (10, 11, 12, 14, 15, 16, 23, 24, 31) for limit in (2**bits - 1, -(2**bits))
)


class LevelMonitor:
    def __init__(self, fs: float, channels: int) -> None:
        self._fs = fs
        self._held: list[Floats] = []
        self._received = self._seconds = 0
        self._lowest, self._highest = np.full((1, channels), np.inf), np.full((1, channels), -np.inf)
        self.faults: deque[list[Status | None]] = deque()
        """For each whole second not yet taken, each channel's fault."""

    def add(self, block: Floats) -> None:
        self._held.append(block)
        self._received += len(block)
        if self._received < round((self._seconds + 1) * self._fs):
            return
        ends = np.rint(np.arange(self._seconds, self._received // self._fs + 2) * self._fs)
        edges = (ends[ends <= self._received] - ends[0]).astype(int)
        held = np.concatenate(self._held)
        self._held = [held[edges[-1] :]]
        self._seconds += len(edges) - 1
        self._judge(held[: edges[-1]], edges)

    def _judge(self, samples: Floats, edges: Ints) -> None:
        low, high, at_ends = (compiled.core.extremes if compiled.core else extremes)(samples, edges)
        lowest = np.fmin.accumulate(np.concatenate([self._lowest, low]))
        highest = np.fmax.accumulate(np.concatenate([self._highest, high]))
        self._lowest, self._highest = lowest[-1:], highest[-1:]
        faults: list[list[Status | None]] = np.full(low.shape, None).tolist()
        suspect = (at_ends == 0) | (at_ends > _PILE_UP * np.diff(edges)[:, None])
        for at, channel in np.argwhere(suspect).tolist():
            second = samples[edges[at] : edges[at + 1], channel]
            faults[at][channel] = _examine(second, lowest[at, channel], highest[at, channel])
        self.faults += faults


def extremes(samples: Floats, edges: Ints) -> tuple[Floats, Floats, Ints]:
    """Between each two edges, each channel's lowest and highest value, and how many samples lie at them.

    Where a sample is missing, that is NaN, NaN and 0.
    """
    starts, lengths = edges[:-1], np.diff(edges)
    low, high = np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)
    at_ends = (samples == low.repeat(lengths, axis=0)) | (samples == high.repeat(lengths, axis=0))
    return low, high, np.add.reduceat(at_ends, starts, dtype=int)


def _examine(second: Floats, lowest: float, highest: float) -> Status | None:
    """`lowest` and `highest` are of all the signal before."""
    present = second[~np.isnan(second)]
    if 2 * len(present) <= len(second):
        return "lead_off"
    low, high = float(present.min()), float(present.max())
    if low == high:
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
