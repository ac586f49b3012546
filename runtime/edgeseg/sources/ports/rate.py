"""Measures the sample rate against the host's clock."""

from collections import deque

import numpy as np

from edgeseg.sources.clock.clock import LONGEST_BURST_S, Clock
from edgeseg.sources.clock.fit import fit_clock, rough_period

_TICK_S, _READ_EVERY_S = 0.02, 0.004
_MOST_POINTS = 3000
_SHORTEST_S = 0.5
_USUAL_RATES = (50, 62.5, 100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 1024, 2000, 4000)
_MOST_ROUNDING = 0.02

NEGLIGIBLE = 0.002
"""Rates that differ by no more than this share count as one."""


class RateMeter:
    """Remembers when samples arrived, for the last minute or more."""

    def __init__(self) -> None:
        self._points: deque[tuple[int, float]] = deque(maxlen=_MOST_POINTS)
        self._total = 0
        self._fitted_at = self._skipped_s = 0.0
        self._is_paused = False

    def add(self, samples: int, time: float) -> None:
        time -= self._skipped_s
        if self._is_paused and self._points:
            self._is_paused, self._skipped_s = False, self._skipped_s + time - self._points[-1][1]
            return
        self._is_paused = False
        if self._points and time // _TICK_S == self._points[-1][1] // _TICK_S:
            self._points.pop()
        self._total += samples
        self._points.append((self._total, time))

    def pause(self) -> None:
        """Leave out all from the last arrival to the next, as lead-off marks may keep another pace."""
        self._is_paused = True

    def restart(self) -> None:
        self._points.clear()

    @property
    def seconds(self) -> float:
        return self._points[-1][1] - self._points[0][1] if self._points else 0.0

    def is_due(self, growth: float = 0.125) -> bool:
        """Whether the time measured has grown by this share since the last fit, or by ten seconds."""
        seconds = self.seconds
        since_fit = self._points[-1][1] - self._fitted_at if self._points else 0.0
        return seconds >= _SHORTEST_S and since_fit >= min(growth * seconds, 10.0)

    def fit(self) -> Clock | None:
        if self.seconds < _SHORTEST_S or len(self._points) < 3:
            return None
        self._fitted_at = self._points[-1][1]
        counts, times = map(np.array, zip(*self._points, strict=True))
        period = rough_period(counts, times)
        clock = fit_clock(counts, times, period, _READ_EVERY_S, may_be_even=False) if period > 0 else None
        # Early on, samples that come quickly between pauses may be bursts rather than the true pace.
        is_whole = clock and abs((counts[-1] - counts[0]) * clock.period / self.seconds - 1) < 0.15
        return clock if is_whole or self.seconds > 3 * LONGEST_BURST_S else None


def rounded_rate(clock: Clock, nominal: float | None = None) -> float:
    """The board's or a usual rate if the measurement cannot tell it from one, else four digits."""
    measured, error = 1 / clock.period, min(max(clock.error, NEGLIGIBLE), _MOST_ROUNDING)
    usual = min(_USUAL_RATES, key=lambda rate: abs(measured / rate - 1))
    near = (rate for rate in (nominal, usual) if rate and abs(measured / rate - 1) <= error)
    return float(next(near, f"{measured:.4g}"))


def differs(clock: Clock, fs: float, by: float) -> bool:
    """Whether the rate is clearly more than this share away from `fs`."""
    return abs(1 / (clock.period * fs) - 1) > by + 1.5 * clock.error
