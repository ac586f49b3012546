"""A board on a port, as a source of samples."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack

from edgeseg.cli.messages import note
from edgeseg.errors import EdgesegError
from edgeseg.limits import RATE_TOLERANCE
from edgeseg.models.description import RATE
from edgeseg.pipeline.resample import TILE, half_width_s, samples_needed
from edgeseg.sources.columns import Column
from edgeseg.sources.lost import gap_block
from edgeseg.sources.names import listed
from edgeseg.sources.plausibility import coarse_note
from edgeseg.sources.ports.board_clock import BoardClock
from edgeseg.sources.ports.heard import Heard
from edgeseg.sources.ports.opening import Opening
from edgeseg.sources.ports.options import PortOptions
from edgeseg.sources.ports.rate import differs
from edgeseg.sources.ports.receiver import Arrival, Receiver
from edgeseg.sources.ports.retimer import Retimer
from edgeseg.sources.ports.stamps import StampLog
from edgeseg.sources.ports.timekeeper import Timekeeper
from edgeseg.sources.source import Block, Source, sliced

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
        self._receiver, self._is_urgent = Receiver(options, report, should_stop), options.is_urgent
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self._heard = Heard(self._receiver, should_stop)
            self._open(Opening(self._receiver, options, self._heard, report))
            on_failure.pop_all()
        self._retimer = Retimer(self.fs)
        self._is_rate_reported = False
        self._passed_on = 0

    def _open(self, opening: Opening) -> None:
        self._decoder = opening.decoder()
        layout = self._layout = self._decoder.layout
        assert layout
        units = layout.units or [""] * len(layout.channels)
        columns = list(map(Column, layout.channels, units))
        timing = opening.timing(columns, layout)
        rate = self._rate = opening.rate(layout, timing)
        choice = opening.channels(columns, timing, rate.fs, layout.stamped)
        self.fs, self.channels, self.units, self._chosen = rate.fs, choice.names, choice.units, choice.chosen
        self.roles = choice.roles
        self._stamps = StampLog(self.fs) if layout.stamped else None
        self.stamp_at = self._stamps.at if self._stamps else None
        self._board_clock = BoardClock(timing, self.fs, len(columns))
        period = self._decoder.counter_period
        self._timekeeper = Timekeeper(self.fs, len(columns), period, rate.clock, rate.is_fixed)
        self.assumptions = [
            f"the {self._receiver.listener.name} protocol (--protocol)",
            f"a sample rate of {self.fs:.6g} Hz, from {rate.origin} (--fs)",
            *[f"that the heart is in {listed(self.channels)} (--channels)"]
            * (len(columns) - layout.stamped > len(self.channels)),
        ]
        self._follow()
        for message in filter(None, (f"{self._port}: {self.link}", *opening.notes, coarse_note(self.fs))):
            self._report(message)

    def _follow(self) -> None:
        receiver = self._receiver
        speed = "" if "://" in self._port else f" at {receiver.wire.baud} baud"
        self.link = receiver.trouble or f"{receiver.listener.name} protocol{speed}"
        self.bad_frames = self._decoder.bad_frames

    def _arrivals(self) -> Iterator[Arrival]:
        while self._heard.arrivals:
            yield self._heard.arrivals.popleft()
        stopping = False
        while not stopping and not self._receiver.wire.ended:
            stopping = self._should_stop()  # one more read takes what had arrived by then
            arrival = self._receiver.poll(0.0 if stopping or self._is_urgent else self._time_to_spare())
            if self._decoder.layout != self._layout:
                raise EdgesegError(f"the board on {self._port} changed its rate or channels; start again")
            yield arrival

    def _time_to_spare(self) -> float:
        """Most of the time until the samples are due that complete the pipeline's next step."""
        steps_done = math.floor((self._passed_on / self.fs - half_width_s(self.fs)) * RATE + 1) // TILE
        due = samples_needed((max(steps_done, 0) + 1) * TILE, self.fs)
        return _SPARE_SHARE * (due - self._passed_on) / self.fs

    def _timed_blocks(self) -> Iterator[Block]:
        """With an empty one for each poll that gives none."""
        width = len(self._decoder.layout.channels) if self._decoder.layout else 0
        yield gap_block(round(self._heard.forgotten_s * self.fs), width, "lead_off")
        time = 0.0
        for arrival in self._arrivals():
            self._follow()
            if not arrival.connected:
                yield from self._timekeeper.add(Arrival(time, list(self._board_clock.release())))
            yield from list(self._timekeeper.add(self._board_clock.add(arrival))) or [gap_block(0, width, "")]
            time = arrival.time if arrival.samples else time
            if arrival.samples:
                self._check_rate(time)
        yield from self._timekeeper.add(Arrival(time, list(self._board_clock.release())))
        yield from self._timekeeper.release()

    def blocks(self) -> Iterator[Block]:
        for block in sliced(self._timed_blocks(), round(self.fs)):
            block = self._retimer.retimed(block)
            if self._stamps:
                self._stamps.add(block.samples[:, -1])
            block = Block(block.samples.take(self._chosen, axis=1), block.missing)
            self._passed_on += len(block.samples)
            yield block

    def _check_rate(self, time: float) -> None:
        """The rate in `start` cannot change. So a measured one is kept true by the samples, from here on."""
        clock = self._timekeeper.clock
        if clock is None:
            return
        if self._timekeeper.is_live and not self._rate.is_fixed:
            if not self._timekeeper.is_behind:
                self._retimer.follow(time, self._passed_on, clock)
            if self._retimer.ratio == 1:
                return
            message = (
                f"the pace of {self._port} has drifted from {self.fs:.6g} Hz; "
                "a sample is now repeated or skipped where needed to keep times true"
            )
        elif differs(clock, self.fs, RATE_TOLERANCE) and clock.error < RATE_TOLERANCE / 4:
            message = (
                f"warning: the sample rate is taken as {self.fs:g} Hz, but {self._port} sends "
                f"{1 / clock.period:.1f} samples a second; if it is live, times and heart rates are off: "
                "check --fs"
            )
        else:
            return
        if not self._is_rate_reported:
            self._is_rate_reported = True
            self._report(message)

    def warn(self, message: str) -> None:
        self._report(message)

    def close(self) -> None:
        self._receiver.close()
