"""Finds runs of missing samples at the source's own rate."""

import math

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Gap


class GapFinder:
    def __init__(self, fs: float, channels: list[str]) -> None:
        self._fs, self._channels = fs, channels
        self._open: dict[int, tuple[int, str]] = {}
        self._closed: dict[tuple[int, int, str], list[int]] = {}
        self._position = 0
        self.lost_samples = 0

    def add(self, block: Floats, reason: str) -> None:
        if self._open or math.isnan(block.sum()):
            missing = np.isnan(block)
            self.lost_samples += int(missing.all(axis=1).sum())
            for channel, (_, earlier) in list(self._open.items()):
                if earlier != reason:
                    self._close(channel, self._position)
            before = np.zeros((1, missing.shape[1]), bool)
            before[0, list(self._open)] = True
            for row, channel in np.argwhere(np.diff(missing, axis=0, prepend=before)).tolist():
                if channel in self._open:
                    self._close(channel, self._position + row)
                else:
                    self._open[channel] = (self._position + row, reason)
        self._position += len(block)

    def _close(self, channel: int, end: int) -> None:
        start, reason = self._open.pop(channel)
        self._closed.setdefault((end, start, reason), []).append(channel)

    def finish(self) -> None:
        for channel in list(self._open):
            self._close(channel, self._position)

    def take(self) -> list[Gap]:
        """The gaps that have ended since the last call."""
        gaps = []
        for (end, start, reason), channels in sorted(self._closed.items()):
            everywhere = len(channels) == len(self._channels)
            names = [None] if everywhere else [self._channels[channel] for channel in sorted(channels)]
            gaps += [
                Gap(round(start / self._fs, 6), round(end / self._fs, 6), reason, name) for name in names
            ]
        self._closed.clear()
        return gaps
