"""Keeps times true across an outage, by standing NaN in for the samples that the clock says were lost."""

from collections.abc import Iterator

from edgeseg.sources.lost import lost_blocks
from edgeseg.sources.ports.rate import RateMeter
from edgeseg.sources.ports.receiver import Arrival
from edgeseg.sources.source import Block

_PAUSE_S = 1.0
_CATCH_UP_S = 0.25  # samples that were only delayed arrive within this time of the first
_REPLUG_S = 3.0  # after this, an outage is passed on as it grows, so that signal time keeps moving
_PACE_TOLERANCE = 0.25
_DISCONNECTED, _SILENT = "disconnected", "silent"


class Timekeeper:
    """Silence counts as loss only from a sender that kept real time: a script may pause as it likes."""

    def __init__(self, fs: float, channels: int, counter_period: int) -> None:
        self._fs, self._channels, self._period = fs, channels, counter_period
        self._pause_s = min(_PAUSE_S, 0.75 * counter_period / fs) if counter_period else _PAUSE_S
        self.meter = RateMeter()
        self._last: float | None = None
        self._outage = ""
        self._held: list[Arrival] = []
        self._absent = self._filled = 0

    def add(self, arrival: Arrival) -> Iterator[Block]:
        if self._last is None:
            self._last = arrival.time
        if not arrival.connected:
            yield from self.release()
            yield from self._wait(arrival.time - self._last)
        elif arrival.samples:
            if not self._outage and arrival.time - self._last > self._pause_s and self._kept_time():
                self._outage = _SILENT
            if self._outage:
                self._held.append(arrival)
            else:
                self._last = arrival.time
                self.meter.add(arrival)
                yield from arrival.blocks
        if self._held and (arrival.time - self._held[0].time > _CATCH_UP_S or not self._lost()):
            yield from self.release()

    def _kept_time(self) -> bool:
        rate = self.meter.rate(least_seconds=0.5)
        return rate is not None and abs(rate / self._fs - 1) < _PACE_TOLERANCE

    def _wait(self, seconds: float) -> Iterator[Block]:
        self._outage, self._absent = _DISCONNECTED, round(seconds * self._fs)
        if seconds > _REPLUG_S:
            yield from self._fill(self._absent)

    def _fill(self, total: int) -> Iterator[Block]:
        yield from lost_blocks(total - self._filled, self._channels, self._outage)
        self._filled = max(total, self._filled)

    def _lost(self) -> int:
        """What the clock says should have come since the outage began, less what has."""
        assert self._last is not None
        received, shortfalls = 0, []
        for arrival in self._held:
            received += arrival.samples
            shortfalls.append(round((arrival.time - self._last) * self._fs) - received)
        lost = max(min(shortfalls), 0)
        if self._outage == _DISCONNECTED:
            return max(lost, self._absent, 1)
        if self._period:  # the counter has told of all but its own wraps
            return round(lost / self._period) * self._period
        return lost if lost > self._fs * _PAUSE_S / 2 else 0

    def release(self) -> Iterator[Block]:
        """End an outage, if samples have come since it began."""
        if not self._held:
            return
        if lost := self._lost():
            self.meter.restart()
            yield from self._fill(lost)
        held, self._held = self._held, []
        self._outage, self._last, self._absent, self._filled = "", held[-1].time, 0, 0
        for arrival in held:
            self.meter.add(arrival)
            yield from arrival.blocks
