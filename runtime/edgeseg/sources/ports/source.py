"""A board on a port, as a source of samples."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack

import numpy as np

from edgeseg.cli.messages import note
from edgeseg.errors import EdgesegError
from edgeseg.models.description import RATE
from edgeseg.pipeline.resample import TILE, half_width_s, samples_needed
from edgeseg.sources.names import unique_names
from edgeseg.sources.ports.opening import Opening, rates_differ
from edgeseg.sources.ports.options import PortOptions
from edgeseg.sources.ports.receiver import Arrival, Receiver
from edgeseg.sources.ports.timekeeper import Timekeeper
from edgeseg.sources.source import Block, Source, sliced

_CHECK_RATE_AFTER_S = 3.0
_SPARE_SHARE = 0.85


class PortSource(Source):
    """Reads only while `blocks` is being advanced, which is what `BufferedSource` is for."""

    def __init__(
        self,
        options: PortOptions,
        should_stop: Callable[[], bool] = lambda: False,
        report: Callable[[str], None] = note,
    ) -> None:
        self._port, self._should_stop, self._report = options.port, should_stop, report
        self._receiver = Receiver(options, report)
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self._open(Opening(self._receiver, options, should_stop))
            on_failure.pop_all()
        self._next_check: float | None = 0.0
        self._passed_on = 0

    def _open(self, opening: Opening) -> None:
        self._decoder = opening.decoder()
        layout = self._layout = self._decoder.layout
        assert layout
        names = unique_names(layout.channels)
        self._chosen = opening.channels(names, layout)
        self.channels = [names[index] for index in self._chosen]
        self.units = [layout.units[index] for index in self._chosen] if any(layout.units) else ()
        self.fs = opening.rate(layout)
        self._backlog = opening.arrivals
        self._clock = Timekeeper(self.fs, len(names), self._decoder.counter_period)
        self._follow()
        for message in (f"{self._port}: {self.link}", *opening.notes):
            self._report(message)

    def _follow(self) -> None:
        receiver = self._receiver
        speed = "" if "://" in self._port else f" at {receiver.wire.baud} baud"
        self.link = receiver.trouble or f"{receiver.listener.name} protocol{speed}"
        self.bad_frames = self._decoder.bad_frames

    def _arrivals(self) -> Iterator[Arrival]:
        while self._backlog:
            yield self._backlog.popleft()
        stopping = False
        while not stopping and not self._receiver.wire.ended:
            stopping = self._should_stop()  # one more read takes what had arrived by then
            arrival = self._receiver.poll(0.0 if stopping else self._time_to_spare())
            if self._decoder.layout != self._layout:
                raise EdgesegError(f"the board on {self._port} changed its rate or channels; start again")
            yield arrival

    def _time_to_spare(self) -> float:
        """Most of the time until the samples are due that complete the pipeline's next step."""
        steps_done = math.floor((self._passed_on / self.fs - half_width_s(self.fs)) * RATE + 1) // TILE
        due = samples_needed((max(steps_done, 0) + 1) * TILE, self.fs)
        return _SPARE_SHARE * (due - self._passed_on) / self.fs

    def blocks(self) -> Iterator[Block]:
        nothing = Block(np.empty((0, len(self.channels))))
        for arrival in self._arrivals():
            self._follow()
            idle = True
            for block in sliced(self._clock.add(arrival), round(self.fs)):
                idle = False
                self._passed_on += len(block.samples)
                yield self._select(block)
            if idle:
                yield nothing
            self._check_rate(arrival.time)
        yield from map(self._select, self._clock.release())

    def _select(self, block: Block) -> Block:
        return Block(block.samples.take(self._chosen, axis=1), block.missing)

    def _check_rate(self, now: float) -> None:
        if self._next_check is None or now < self._next_check:
            return
        self._next_check = now + 0.5
        measured = self._clock.meter.rate(_CHECK_RATE_AFTER_S)
        if measured is not None and rates_differ(self.fs, measured):
            self._next_check = None
            self._report(
                f"warning: the sample rate is taken as {self.fs:g} Hz, but {self._port} sends "
                f"{measured:.1f} samples a second; if it is live, times and heart rates are off: check --fs"
            )

    def close(self) -> None:
        self._receiver.close()
