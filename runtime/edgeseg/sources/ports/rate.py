"""Measures the sample rate against the host's clock."""

from collections import deque

import numpy as np

from edgeseg.sources.ports.receiver import Arrival

_TICK_S = 0.02
_MOST_POINTS = 500
_BREAK_S = 1.5
_USUAL_RATES = (100, 125, 128, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 1024, 2000, 4000, 8000, 10000)
_MEASURING_ERROR = 0.004


class RateMeter:
    def __init__(self) -> None:
        self._points: deque[tuple[float, int]] = deque(maxlen=_MOST_POINTS)
        self._total = 0

    def add(self, arrival: Arrival) -> None:
        # A sketch with no clock prints its short lead-off mark faster than its readings.
        lead_off = any(b.missing == "lead_off" and np.isnan(b.samples).any() for b in arrival.blocks)
        if lead_off or not arrival.connected:
            self.restart()
        elif arrival.samples:
            if self._points and arrival.time - self._points[-1][0] > _BREAK_S:
                self.restart()
            if self._points and arrival.time // _TICK_S == self._points[-1][0] // _TICK_S:
                self._points.pop()
            self._total += arrival.samples
            self._points.append((arrival.time, self._total))

    def restart(self) -> None:
        self._points.clear()

    def rate(self, least_seconds: float) -> float | None:
        """The rate of late, or None until samples have flowed for that long.

        Bytes can be late but never early, so the line is laid on the two promptest arrivals, one near each
        end. Backlogs, USB batching and a busy host then do not bend it.
        """
        if len(self._points) < 3 or self._points[-1][0] - self._points[0][0] < least_seconds:
            return None
        times, counts = (np.array(self._points) - self._points[0]).T
        early, late = np.flatnonzero(times <= times[-1] / 3), np.flatnonzero(times >= times[-1] * 2 / 3)
        rate = counts[-1] / times[-1]
        for _ in range(4):
            lead = counts - rate * times
            first, last = early[lead[early].argmax()], late[lead[late].argmax()]
            rate = (counts[last] - counts[first]) / (times[last] - times[first])
        return float(rate)


def rounded_rate(measured: float) -> float:
    """A usual rate if the measurement cannot tell it from one, else four digits."""
    usual = min(_USUAL_RATES, key=lambda rate: abs(measured / rate - 1))
    return float(usual if abs(measured / usual - 1) < _MEASURING_ERROR else f"{measured:.4g}")
