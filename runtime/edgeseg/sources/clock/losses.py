"""Follows stamps against a clock, and calls a deficit a loss only when it lasts."""

import math
from collections import deque
from collections.abc import Callable
from itertools import accumulate, islice, takewhile
from typing import NamedTuple

from edgeseg.sources.clock.clock import BURST_SHARE, LONGEST_BURST_S, Clock

FILE_PATIENCE_S, LIVE_PATIENCE_S = 10.0, 1.0
"""How long a deficit must hold steady. Live, the samples after it are held back for as long."""

STALE_SAMPLES = 32
"""So many may be left over from an earlier run. What seems lost among them is a new start."""

_LONGEST_DOUBT_S, _MOST_IN_DOUBT = 120.0, 2**18
_AFTER_MARKS_S = 2.0
_SLOWEST_CATCH_UP = 0.015  # seconds a second; a pace may wander by less
_SMALLEST_GRADUAL_S = 0.12


class Loss(NamedTuple):
    after: int
    """The count of the samples before it."""
    samples: int


class _Stamp(NamedTuple):
    samples: int
    time: float
    residual: float
    before: int
    """The count of the stamp before it, where a loss would be."""
    jump: float
    """How much of its lateness arose in the one step after that."""
    is_counted: bool
    """Whether a counter ran on unbroken since the stamp before."""


class _Lowest:
    """The stamp with the lowest residual in a sliding window."""

    def __init__(self) -> None:
        self.rising: deque[_Stamp] = deque()

    def add(self, stamp: _Stamp) -> None:
        while self.rising and self.rising[-1].residual >= stamp.residual:
            self.rising.pop()
        self.rising.append(stamp)

    def forget_through(self, count: float) -> None:
        while self.rising and self.rising[0].samples <= count:
            self.rising.popleft()


class LossFinder:
    """A late stamp stays in doubt until a later one is prompt, or until the deficit has lasted."""

    def __init__(self, clock: Clock, patience_s: float, smallest_s: float = 0.0, wrap: int = 0) -> None:
        """A counter that runs on unbroken vouches for any deficit of fewer than `wrap` samples."""
        self.clock, self.patience_s = clock, patience_s
        self._smallest_s, self._wrap = smallest_s, wrap
        self.restart()

    def restart(self) -> None:
        self._last: _Stamp | None = None
        self._first = self._vouched = 0
        self._prompt, self._doubtful_low = _Lowest(), _Lowest()
        self._doubtful: deque[_Stamp] = deque()
        self._steady_since = (0, 0.0)
        self._peak = self._trough = 0.0
        self._marked_at = -math.inf
        self._counter_jumped = False

    @property
    def tolerance(self) -> float:
        return max(self.clock.tolerance + min(self.clock.error, 0.05) * self.clock.memory, self._smallest_s)

    @property
    def in_doubt_after(self) -> int | None:
        """The count before which nothing more can be found lost, while a stamp is in doubt."""
        return self._doubtful[0].before if self._doubtful else None

    @property
    def _level(self) -> float:
        return self._prompt.rising[0].residual

    def _residual(self, count: int, time: float) -> float:
        last = self._last
        return last.residual + time - last.time - (count - last.samples) * self.clock.period if last else 0.0

    def lateness(self, count: int, time: float) -> float:
        """How long after it was due this stamp is."""
        return self._residual(count, time) - self._level if self._last else 0.0

    def break_count(self) -> None:
        """The counter does not run on unbroken to the next stamp."""
        self._counter_jumped = True

    def has_time_for_jump(self, count: int, time: float) -> bool:
        """Whether the samples that a counter skips, which `count` includes, can have been taken by now."""
        self.break_count()
        return self.lateness(count, time) >= -self.tolerance

    def has_time_for_mark(self, count: int, time: float) -> bool:
        """The same for a mark in place of a sample: a sketch with no clock prints those faster."""
        self._marked_at = time
        return self.lateness(count, time) >= -self.clock.tolerance

    def add(self, count: int, time: float, first_step: float = math.inf) -> list[Loss]:
        """`first_step` is the time from the last stamp added to the very next sample's, if that is known."""
        last, period, residual = self._last, self.clock.period, self._residual(count, time)
        jump = min(residual - last.residual, first_step - period) if last else 0.0
        stamp = _Stamp(count, time, residual, last.samples if last else 0, jump, not self._counter_jumped)
        self._last, self._counter_jumped = stamp, False
        if not last:
            self._first = count
            self._accept(stamp)
            return []
        losses = []
        if self._doubtful and time - last.time < BURST_SHARE * (count - last.samples) * period:
            part = self._doubtful.pop()  # its burst goes on
            is_counted, jump = part.is_counted and stamp.is_counted, part.jump + residual - part.residual
            stamp = stamp._replace(before=part.before, jump=jump, is_counted=is_counted)
        elif self._doubtful:
            self._watch_for_catching_up(last)
            losses = self._settle(self._has_lasted)
        if not self._doubtful:
            only_wanders = self.clock.is_even and jump <= self.tolerance / 2
            if only_wanders or residual - self._level <= self.tolerance:
                self._doubtful_low.rising.clear()
                self._accept(stamp)
                return losses
            self._steady_since, self._peak, self._trough = (count, time), -math.inf, -math.inf
        self._doubtful.append(stamp)
        self._doubtful_low.add(stamp)
        return losses + self._settle(lambda: False)

    def finish(self) -> list[Loss]:
        """No more stamps will come. A deficit that was still shrinking is no loss."""
        losses = self._settle(self._has_lasted_to_the_end)
        if self._doubtful:
            self._forget_through(self._doubtful[-1])
        return losses

    def _accept(self, stamp: _Stamp) -> None:
        if self._prompt.rising and stamp.time - self._marked_at < _AFTER_MARKS_S:
            # Marks may fill all the slack that they get, so they must not be allowed to make more.
            stamp = stamp._replace(residual=self._level)
        self._prompt.forget_through(stamp.samples - 1 - self.clock.memory / self.clock.period)
        self._prompt.add(stamp)

    def _watch_for_catching_up(self, stamp: _Stamp) -> None:
        if self._peak == -math.inf:
            self._trough = stamp.residual
        self._peak = max(self._peak, stamp.residual)
        fall = max(self._trough, self._peak - self.clock.lateness) - stamp.residual
        if fall > max(self.clock.tolerance, _SLOWEST_CATCH_UP * (stamp.time - self._steady_since[1])):
            self._steady_since, self._peak = (stamp.samples, stamp.time), stamp.residual
            self._trough = min(self._trough, stamp.residual)

    def _steady_s(self) -> float:
        """For how long the deficit has not shrunk, both by the stamps and by the samples."""
        first, last = self._doubtful[0], self._doubtful[-1]
        count, time = max(self._steady_since, (first.samples, first.time))
        return min((last.samples - count) * self.clock.period, last.time - time)

    def _has_lasted(self) -> bool:
        waited = self._doubtful[-1].samples - self._doubtful[0].samples
        is_overdue = waited * self.clock.period > _LONGEST_DOUBT_S or waited > _MOST_IN_DOUBT
        return is_overdue or self._steady_s() >= max(self.patience_s, self.clock.memory)

    def _has_lasted_to_the_end(self) -> bool:
        clock, first, last = self.clock, self._doubtful[0], self._doubtful[-1]
        fall = first.residual - last.residual - clock.lateness
        if fall > max(clock.tolerance, _SLOWEST_CATCH_UP * (last.time - first.time)):
            return self._steady_s() > self.patience_s / 10
        deficit = self._doubtful_low.rising[0].residual - self._level
        return self._steady_s() > (0 if deficit > 3 * clock.lateness else clock.memory)

    def _settle(self, has_lasted: Callable[[], bool]) -> list[Loss]:
        losses = []
        while self._doubtful:
            if prompt := self._prompt_among_doubtful():
                self._forget_through(prompt)
                self._accept(prompt)
            elif has_lasted():
                losses.append(self._take_loss())
            else:
                break
        return [loss for loss in losses if loss.samples]

    def _prompt_among_doubtful(self) -> _Stamp | None:
        """A stamp which shows that nothing was lost before it."""
        first, lowest = self._doubtful[0], self._doubtful_low.rising[0]
        if first.residual - self._level <= self.tolerance:
            return first
        return lowest if lowest.residual - self._level <= self.tolerance / 2 else None

    def _forget_through(self, stamp: _Stamp) -> None:
        while self._doubtful and self._doubtful[0].samples <= stamp.samples:
            self._doubtful.popleft()
        self._doubtful_low.forget_through(stamp.samples)

    def _first_step(self) -> tuple[list[_Stamp], _Stamp, float]:
        """The first step of the envelope: the stamps that show it, the one after it, and its new level.

        The first stamps in doubt may only be late, so it need not come before them.
        """
        reach = self._doubtful[0].samples + self.clock.memory / self.clock.period
        near = list(takewhile(lambda stamp: stamp.samples <= reach, self._doubtful))
        near = near[: (len(self._doubtful) + 1) // 2]  # as many again must show the level that follows
        ahead = [stamp.residual for stamp in islice(self._doubtful, 2 * len(near) - 1)]
        envelope = [self._level, *reversed(list(accumulate(reversed(ahead), min)))]
        rises = [envelope[at + 1] - envelope[at] for at in range(len(near))]
        plain = [at for at, rise in enumerate(rises) if rise > 4 * (self.tolerance + self.clock.lateness)]
        near = near[: plain[1]] if len(plain) > 1 else near  # a second loss is left for its turn
        start, level = max(range(len(near)), key=rises.__getitem__), envelope[len(near)]
        end = next((at for at in range(start, len(near)) if ahead[at] - level <= self.tolerance / 2), start)
        return near, max(near[start : end + 1], key=lambda stamp: stamp.jump), level

    def _take_loss(self) -> Loss:
        near, after, level = self._first_step()
        self._forget_through(near[-1])
        if (
            self._doubtful
            and (lowest := self._doubtful_low.rising[0]).residual < level - self.clock.tolerance
        ):
            level = lowest.residual  # a part was a stall, and was caught up
            after = self._jump_of(level - self._level, lowest) or after
            self._forget_through(after)
        deficit = level - self._level
        self._prompt = _Lowest()
        self._prompt.add(near[-1]._replace(residual=level))
        # A pace that has slowed makes a deficit too, but with no jump, and it goes on growing.
        is_loss = deficit > self.tolerance and (after.jump > self.tolerance / 2 or self._has_stopped(deficit))
        is_loss = is_loss and not self._is_just_the_start(after, deficit)
        return Loss(after.before, self._samples_in(deficit, near) if is_loss else 0)

    def _jump_of(self, deficit: float, until: _Stamp) -> _Stamp | None:
        """A stamp in doubt that jumps by just this much: a loss while a stall was being caught up."""
        earlier = takewhile(lambda stamp: stamp.samples <= until.samples, self._doubtful)
        slack = min(self.tolerance, deficit / 2)
        return next((stamp for stamp in earlier if abs(stamp.jump - deficit) < slack), None)

    def _has_stopped(self, deficit: float) -> bool:
        """Whether a deficit that built up gradually, as it does when a queue fills again, grew no further."""
        if not _SMALLEST_GRADUAL_S < deficit < 8 * self.clock.lateness or not self._doubtful:
            return False
        latest = islice(self._doubtful, len(self._doubtful) // 2, None)
        return min(stamp.residual for stamp in latest) - self._level < deficit / 2

    def _is_just_the_start(self, after: _Stamp, deficit: float) -> bool:
        """The first samples may be stale. The first burst may be a part of one, and so quicker to deliver."""
        clock = self.clock
        if after.before == self._first and deficit < (after.samples - after.before) * clock.period / 2:
            return True
        is_early = (after.before - self._first) * clock.period < min(clock.memory, LONGEST_BURST_S)
        return not clock.is_even and (
            after.before < STALE_SAMPLES or (is_early and deficit < 4 * clock.lateness)
        )

    def _samples_in(self, deficit: float, near: list[_Stamp]) -> int:
        samples = round(deficit / self.clock.period)
        if not self._wrap or self.clock.is_even:
            return samples
        # A loss during a stall shows in two parts, of which the counter will have vouched for the first.
        vouched, self._vouched = self._vouched, 0
        for total in (samples, samples + vouched):
            wraps = round(total / self._wrap) * self._wrap  # all that a counter cannot tell
            if abs(total - wraps) * self.clock.period <= self.tolerance:
                return wraps
        if samples < self._wrap and all(stamp.is_counted for stamp in near):
            self._vouched = samples
        return samples - self._vouched
