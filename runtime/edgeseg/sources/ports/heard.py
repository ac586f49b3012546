"""What a board has sent while it is being understood. Every sample is kept, to be analysed afterwards."""

from collections import deque
from collections.abc import Callable

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.ports.rate import RateMeter
from edgeseg.sources.ports.receiver import Arrival, Receiver
from edgeseg.sources.ports.timekeeper import has_marks

_SILENCE_TIMEOUT_S, _LONGEST_S = 4.0, 24.0
_KEPT_LEAD_OFF_S = 60.0
_MOST_VALUES = 2**21


class Heard:
    def __init__(self, receiver: Receiver, should_stop: Callable[[], bool]) -> None:
        self._receiver, self._should_stop = receiver, should_stop
        self._sampled_at = self._flowing_since = 0.0
        self._values = 0
        self.arrivals: deque[Arrival] = deque()
        self.meter = RateMeter()
        self.samples = 0
        self.silent_s = 0.0
        self.forgotten_s = 0.0
        """Time with the leads off before the first of the `arrivals`."""
        self.is_stopping = self.had_marks = self.leads_are_off = False

    @property
    def is_over(self) -> bool:
        return self.is_stopping or self._receiver.wire.ended

    @property
    def seconds(self) -> float:
        return self._sampled_at - self.arrivals[0].time

    def listen(self) -> bool:
        """Hear a little more. False if there is no point in waiting for it."""
        self.is_stopping = self.is_stopping or self._should_stop()
        if self.is_over:
            return False
        arrival = self._receiver.poll()
        if not self.arrivals and not arrival.samples:
            return True
        if arrival.samples or (self.arrivals[-1].connected and not arrival.connected):
            self._keep(arrival)
        self.silent_s = arrival.time - self._sampled_at
        is_flowing = self.silent_s < _SILENCE_TIMEOUT_S
        listened_s = max(arrival.time - self._flowing_since, self.meter.seconds)
        return is_flowing and listened_s < _LONGEST_S and self._values < _MOST_VALUES

    def _keep(self, arrival: Arrival) -> None:
        if arrival.time - self._sampled_at > _SILENCE_TIMEOUT_S or not self.arrivals:
            self._flowing_since = arrival.time
        self.arrivals.append(arrival)
        self._sampled_at = arrival.time
        self._count(arrival, 1)
        self.leads_are_off = has_marks(arrival)
        if self.leads_are_off or not arrival.connected:
            self.meter.pause()
        else:
            self.meter.add(arrival.samples, arrival.time)
        if self.leads_are_off:
            self.had_marks, self._flowing_since = True, arrival.time
            while self.seconds > _KEPT_LEAD_OFF_S:
                oldest = self.arrivals.popleft()
                self._count(oldest, -1)
                self.forgotten_s += self.arrivals[0].time - oldest.time

    def _count(self, arrival: Arrival, sign: int) -> None:
        self.samples += sign * arrival.samples
        self._values += sign * sum(block.samples.size for block in arrival.blocks)

    def rows(self, least: float = 0, seconds: float = 0.0, plenty: float = 0) -> Floats:
        """All rows so far: `least` of them, and `plenty` or those of so many `seconds`, if they will come."""
        while not self.leads_are_off and (
            self.samples < least or (self.samples < plenty and self.seconds < seconds)
        ):
            if not self.listen():
                break
        return np.concatenate([block.samples for arrival in self.arrivals for block in arrival.blocks])
