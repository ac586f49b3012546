"""Listens until the protocol, the channels and the rate are known, keeping every sample heard meanwhile."""

from collections import deque
from collections.abc import Callable

import numpy as np

from edgeseg.errors import InputError
from edgeseg.limits import MAX_RATE, MIN_RATE, check_channel_count, checked_rate
from edgeseg.sources.names import heart_channels, listed
from edgeseg.sources.ports.clocks import ROWS_TO_BE_SURE, clock_columns
from edgeseg.sources.ports.options import PortOptions
from edgeseg.sources.ports.protocols.codec import Decoder, Layout
from edgeseg.sources.ports.rate import RateMeter, rounded_rate
from edgeseg.sources.ports.receiver import Arrival, Receiver
from edgeseg.sources.source import choose_channels

_MEASURE_S = 2.0
_SILENCE_TIMEOUT_S = 4.0
_LONGEST_S = 30.0
_MOST_VALUES = 2**21
_NOMINAL_TOLERANCE = 0.25


class Stopped(Exception):
    """The user gave up before the board had been understood."""


class Opening:
    def __init__(self, receiver: Receiver, options: PortOptions, should_stop: Callable[[], bool]) -> None:
        self._receiver, self._options, self._should_stop = receiver, options, should_stop
        self._port = receiver.wire.name
        self._meter = RateMeter()
        self._sampled_at = 0.0
        self._values = 0
        self.arrivals: deque[Arrival] = deque()
        self.notes: list[str] = []
        """To be shown only if all goes well, so that a refusal stands alone."""

    def _listen(self) -> bool:
        """Hear a little more. False if there is no point in waiting for it."""
        if self._should_stop():
            raise Stopped
        if self._receiver.wire.ended:
            return False
        arrival = self._receiver.poll()
        self._meter.add(arrival)
        if arrival.samples:
            self._sampled_at = arrival.time
            self._values += sum(block.samples.size for block in arrival.blocks)
        if not self.arrivals and not arrival.samples:
            return True
        self.arrivals.append(arrival)
        is_flowing = arrival.time - self._sampled_at < _SILENCE_TIMEOUT_S
        return (
            is_flowing and arrival.time - self.arrivals[0].time < _LONGEST_S and self._values < _MOST_VALUES
        )

    def decoder(self) -> Decoder:
        while not self.arrivals:
            if not self._listen() and not self.arrivals:
                raise self._receiver.listener.failure()
        assert self._receiver.listener.decoder
        return self._receiver.listener.decoder

    def channels(self, names: list[str], layout: Layout) -> list[int]:
        if self._options.channels:
            chosen = choose_channels(names, self._options.channels)
        else:
            chosen = heart_channels(names, self._clocks() if layout.fs is None and len(names) > 1 else ())
            if left_out := [name for index, name in enumerate(names) if index not in chosen]:
                self.notes.append(
                    f"leaving out {listed(left_out)}: not a heart signal; --channels chooses otherwise"
                )
        check_channel_count(len(chosen))
        return chosen

    def _clocks(self) -> list[int]:
        while True:
            samples = np.concatenate([block.samples for arrival in self.arrivals for block in arrival.blocks])
            clocks = clock_columns(samples)
            if not clocks or len(samples) >= ROWS_TO_BE_SURE:
                return clocks
            if not self._listen():
                return clocks if len(clocks) < samples.shape[1] else []

    def rate(self, layout: Layout) -> float:
        stated = self._options.fs
        if stated is not None:
            if layout.fs and layout.clocked and rates_differ(stated, layout.fs):
                self.notes.append(
                    f"warning: using --fs {stated:g}, but this board's rate is {layout.fs:g} Hz"
                )
            return stated
        if layout.fs and layout.clocked:
            return checked_rate(layout.fs)
        while (measured := self._meter.rate(_MEASURE_S)) is None and self._listen():
            pass
        if layout.fs and (measured is None or abs(measured / layout.fs - 1) > _NOMINAL_TOLERANCE):
            self.notes.append(f"could not measure the sample rate; using this board's usual {layout.fs:g} Hz")
            return layout.fs
        if measured is None:
            raise InputError(
                f"the sample rate of {self._port} cannot be measured, since readings did not flow evenly "
                f"for {_MEASURE_S:g} s; give it with --fs HZ"
            )
        try:
            fs = checked_rate(rounded_rate(measured))
        except InputError:
            raise InputError(
                f"{self._port} sends {measured:.0f} samples a second; set its sample rate from "
                f"{MIN_RATE:g} to {MAX_RATE:g} Hz, or give --fs HZ if it does not send in real time"
            ) from None
        self.notes.append(f"measured a sample rate of {fs:g} Hz; give --fs if you know it exactly")
        return fs


def rates_differ(stated: float, found: float) -> bool:
    return abs(stated / found - 1) > 0.02
