"""Keeps to the rate that was announced, once the board's own is known better."""

import math

import numpy as np

from edgeseg.sources.clock.clock import Clock
from edgeseg.sources.source import Block

_TOLERATED_S, _TOLERATED_SHARE = 0.1, 0.003
_SHORTEST_WINDOW_S = 1.0
_STEERING_WINDOWS, _MOST_STEERING = 4, 0.1


class Retimer:
    """Repeats or skips a sample now and then, so that every value passed on is one that the board sent."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self.ratio = 1.0
        """The board's samples for each one passed on. Exactly 1 until times have drifted too far."""
        self._position = 0.0
        self._windows, self._window_end = 0, -math.inf
        self._least_lag = self._first_lag = math.inf

    def follow(self, time: float, passed_on: int, clock: Clock) -> None:
        """Compare signal time with the host's, by the promptest arrival of each window."""
        signal_s, window_s = passed_on / self._fs, max(clock.memory, _SHORTEST_WINDOW_S)
        self._least_lag = min(self._least_lag, time - signal_s)
        if time < self._window_end:
            return
        lag, self._least_lag = self._least_lag, math.inf
        self._windows, self._window_end = self._windows + 1, time + window_s
        if self._windows <= 3:  # the first arrivals may be stale
            self._first_lag = lag
            return
        drift = lag - self._first_lag
        if self.ratio != 1 or abs(drift) > _TOLERATED_S + clock.lateness + _TOLERATED_SHARE * signal_s:
            steering = min(max(drift / (_STEERING_WINDOWS * window_s), -_MOST_STEERING), _MOST_STEERING)
            self.ratio = (1 - steering) / (clock.period * self._fs)

    def retimed(self, block: Block) -> Block:
        if self.ratio == 1:
            return block
        count = max(math.ceil((len(block.samples) - self._position) / self.ratio), 0)
        rows = (self._position + self.ratio * np.arange(count)).astype(int).clip(0, len(block.samples) - 1)
        self._position += count * self.ratio - len(block.samples)
        return Block(block.samples[rows], block.missing)
