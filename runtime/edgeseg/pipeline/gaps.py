"""Finds runs of missing samples at the source's own rate."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Event, Gap


class GapFinder:
    def __init__(self, fs: float, channels: list[str]) -> None:
        self._fs, self._channels = fs, channels
        self._starts: dict[int, int] = {}  # of the gaps that go on, by channel
        self._reason = "missing"
        self._ended: list[Event] = []
        self._position = 0
        self.lost_samples = 0

    def add(self, block: Floats, reason: str) -> None:
        """`reason` says why samples of this block are missing. A gap has one, so a new one ends it."""
        if reason != self._reason:
            self.end_all()
            self._reason = reason
        if self._starts or math.isnan(block.sum()):
            missing = np.isnan(block)
            self.lost_samples += int(missing.all(axis=1).sum())
            before = np.zeros((1, missing.shape[1]), bool)
            before[0, list(self._starts)] = True
            for row, channel in np.argwhere(np.diff(missing, axis=0, prepend=before)).tolist():
                if channel in self._starts:
                    self._end(channel, self._position + row)
                else:
                    self._starts[channel] = self._position + row
        self._position += len(block)

    def _end(self, channel: int, end: int) -> None:
        start = self._starts.pop(channel)
        times = round(start / self._fs, 6), round(end / self._fs, 6)
        self._ended.append(Gap(*times, self._reason, self._channels[channel]))

    def end_all(self) -> None:
        for channel in sorted(self._starts):
            self._end(channel, self._position)

    def take(self) -> list[Event]:
        """The gaps that have ended since the last call."""
        ended, self._ended = self._ended, []
        return with_gaps_joined(ended, self._channels)


def with_gaps_joined(events: list[Event], channels: Sequence[str]) -> list[Event]:
    """A gap that every channel has, sample for sample, becomes a single event."""
    spans = Counter((event.start, event.end) for event in events if isinstance(event, Gap))
    joined = []
    for event in events:
        if not isinstance(event, Gap) or spans[event.start, event.end] < len(channels):
            joined.append(event)
        elif event.channel == channels[0]:
            joined.append(replace(event, channel=None))
    return joined
