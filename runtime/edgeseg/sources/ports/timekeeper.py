"""Keeps times true by the host's clock: adds the samples that were lost, and drops those only claimed."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from edgeseg.sources.clock.backlog import Backlog
from edgeseg.sources.clock.clock import Clock
from edgeseg.sources.clock.losses import LIVE_PATIENCE_S, STALE_SAMPLES, Loss, LossFinder
from edgeseg.sources.lost import gap_block
from edgeseg.sources.ports.protocols.framing import DROPPED
from edgeseg.sources.ports.rate import RateMeter
from edgeseg.sources.ports.receiver import Arrival
from edgeseg.sources.source import Block

_SMALLEST_LOSS_S = 0.12  # a host that is only busy makes smaller deficits
_FILL_LAG_S = 0.2  # an outage is passed on as it grows, this far behind, so that signal time keeps moving
_SURE_JUMP = 16  # a counter's jump of up to so many is believed even among the first frames
_AHEAD_S, _SURE_S = 1.0, 10.0
_SLOWEST_BOARD, _SLOWEST_PACE, _FASTEST_PACE = 0.2, 0.75, 1.25
"""As shares of the rate in use."""
_TRUSTED_ERROR, _GOOD_ERROR = 0.1, 0.003
_GROWTH_BEFORE_REFIT = 0.4
_MOST_HELD_VALUES = 2**22
_DISCONNECTED, _SILENT, _LEAD_OFF = "disconnected", "silent", "lead_off"


def runs_of(block: Block) -> Iterator[tuple[Block, bool]]:
    """The block's runs of rows, each with whether they stand in for samples: marks, or a counter's jump."""
    if block.missing not in (DROPPED, _LEAD_OFF) or not np.isnan(block.samples[:, 0]).any():
        yield block, False
        return
    absent = np.asarray(np.isnan(block.samples).all(axis=1))
    for start, end in pairwise([0, *np.flatnonzero(np.diff(absent)) + 1, len(absent)]):
        yield Block(block.samples[start:end], block.missing), bool(absent[start])


def has_marks(arrival: Arrival) -> bool:
    marked = (block for block in arrival.blocks if block.missing == _LEAD_OFF)
    return any(is_absent for block in marked for _, is_absent in runs_of(block))


class Timekeeper:
    """Time counts only from a sender that keeps real time: a script may rush and pause as it likes."""

    def __init__(
        self,
        fs: float,
        channels: int,
        counter_period: int = 0,
        clock: Clock | None = None,
        is_rate_fixed: bool = True,
    ) -> None:
        """`clock` is what is measured already. Unless the rate is fixed, a far slower pace is real too."""
        self._fs, self._channels = fs, channels
        self._slowest = _SLOWEST_PACE if is_rate_fixed else _SLOWEST_BOARD
        self._meter = RateMeter()
        self.clock = clock
        """The latest measurement of the sender's pace, if there is one."""
        nominal = Clock(1 / fs, 0.0, _SMALLEST_LOSS_S, memory=_SMALLEST_LOSS_S)
        self._finder = LossFinder(clock or nominal, LIVE_PATIENCE_S, _SMALLEST_LOSS_S, counter_period)
        self._backlog = Backlog()
        self._flowed: int | None = None
        """Samples since the first arrival, which may be stale."""
        self._outage = ""
        """The reason for what is found lost next, if it is not silence."""
        self._is_connected = self._is_starting = True

    @property
    def is_live(self) -> bool:
        return self.clock is not None and self._slowest < 1 / (self.clock.period * self._fs) < _FASTEST_PACE

    @property
    def is_behind(self) -> bool:
        """Whether samples are held back, or an outage has yet to be passed on in full."""
        return bool(self._outage) or self._finder.in_doubt_after is not None

    def add(self, arrival: Arrival) -> Iterator[Block]:
        samples, time, finder = arrival.samples, arrival.time, self._finder
        if not arrival.connected:
            if self._is_connected:
                yield from self.release()
            self._outage = _DISCONNECTED
            finder.break_count()
            yield from self._fill(time - _FILL_LAG_S, least=int(self._is_connected))
        elif samples:
            if self._outage == _DISCONNECTED and not self.is_live:
                yield from self._fill(time - samples * finder.clock.period)
            yield from self._take(arrival)
        self._is_connected = arrival.connected

    def _follow(self, time: float) -> Iterator[Block]:
        """Show the finder the latest arrival."""
        finder, count, flowed = self._finder, self._backlog.received, self._flowed or 0
        if self.is_live and flowed > _SURE_S * self._fs / 2 and finder.lateness(count, time) < -_AHEAD_S:
            self.clock = None  # no board gets ahead of real time
            self._meter.restart()
        if not self.is_live or (self._is_starting and self._outage != _LEAD_OFF):
            finder.restart()
        self._is_starting = flowed < STALE_SAMPLES
        yield from self._insert(finder.add(count, time))

    def _insert(self, losses: list[Loss]) -> Iterator[Block]:
        for loss in losses:
            yield from self._backlog.release(loss.after)
            yield gap_block(loss.samples, self._channels, self._outage or _SILENT)

    def _fill(self, until: float, least: int = 0) -> Iterator[Block]:
        """Pass on the outage up to this time."""
        finder, backlog = self._finder, self._backlog
        samples = max(round(finder.lateness(backlog.received, until) / finder.clock.period), least)
        backlog.add(gap_block(samples, self._channels, self._outage))
        yield from backlog.release()

    def _take(self, arrival: Arrival) -> Iterator[Block]:
        finder, backlog, time = self._finder, self._backlog, arrival.time
        runs = [run for block in arrival.blocks for run in runs_of(block) if len(run[0].samples)]
        to_come = sum(len(block.samples) for block, is_absent in runs if not is_absent)
        before, flowed, is_off = backlog.received, self._flowed or 0, False
        for block, is_absent in runs:
            is_off = is_absent and block.missing == _LEAD_OFF
            if not is_absent:
                flowed += len(block.samples)
                to_come -= len(block.samples)
            elif is_off:
                block = Block(
                    block.samples[: self._marks_in_time(len(block.samples), to_come, time)], _LEAD_OFF
                )
                self._outage = _LEAD_OFF
                self._meter.pause()
            elif not self._believes_jump(len(block.samples), to_come, flowed, time):
                continue
            backlog.add(block)
        self._flowed = 0 if self._flowed is None else flowed
        if not is_off:
            self._measure(backlog.received - before, time)
        elif (
            self.is_live and finder.lateness(backlog.received, time) > finder.clock.lateness + 2 * _FILL_LAG_S
        ):
            yield from self._fill(time - finder.clock.lateness - _FILL_LAG_S)  # marks are slower than samples
        if backlog.received > before:
            yield from self._follow(time)
            yield from self._release_sure(before, is_off, time)

    def _release_sure(self, before: int, is_off: bool, time: float) -> Iterator[Block]:
        """Samples no later than is usual go on at once, though a loss may yet be found before them."""
        finder, backlog = self._finder, self._backlog
        if finder.in_doubt_after is None and not is_off:
            self._outage = ""
        is_usual = finder.lateness(backlog.received, time) <= finder.clock.lateness + finder.tolerance
        is_full = (backlog.received - backlog.released) * self._channels > _MOST_HELD_VALUES
        goes_on = is_off or is_full or (is_usual and backlog.released == before)
        yield from backlog.release(None if goes_on else finder.in_doubt_after)

    def _marks_in_time(self, marks: int, to_come: int, time: float) -> int:
        """All of them, unless they are clearly more than there was time for."""
        count = self._backlog.received + marks + to_come
        if not self.is_live or self._finder.has_time_for_mark(count, time):
            return marks
        return max(marks + round(self._finder.lateness(count, time) / self._finder.clock.period), 0)

    def _believes_jump(self, samples: int, to_come: int, flowed: int, time: float) -> bool:
        """A board that resets starts a new count, which is no loss of its own."""
        if flowed < STALE_SAMPLES:
            return samples <= _SURE_JUMP
        count = self._backlog.received + samples + to_come
        return not self.is_live or self._finder.has_time_for_jump(count, time)

    def _measure(self, samples: int, time: float) -> None:
        if samples:
            self._meter.add(samples, time)
        # A fit holds up the samples for some milliseconds, so a clock that serves is seldom fitted anew.
        is_due = self._meter.is_due(_GROWTH_BEFORE_REFIT) if self.is_live else self._meter.is_due()
        if is_due and (clock := self._meter.fit()) and self._is_better(clock):
            self.clock = clock
            if self.is_live:
                self._finder.clock = clock

    def _is_better(self, clock: Clock) -> bool:
        if self.clock is None:
            return clock.error < _TRUSTED_ERROR
        return clock.error <= self.clock.error or (
            clock.error < _GOOD_ERROR and self._meter.seconds > _SURE_S
        )

    def release(self) -> Iterator[Block]:
        """No more is coming, for now: decide what is in doubt, and give out all that is held."""
        yield from self._insert(self._finder.finish())
        yield from self._backlog.release()
