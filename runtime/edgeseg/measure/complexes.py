"""Groups one channel's waves into heartbeats, and takes the intervals between their bounds."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Wave

_LONGEST_PR_S = 0.45  # an earlier P wave did not cause this beat
_LONGEST_QT_S = 0.9
_NEAR_S = 0.08
_LEAST_CHANNEL_SHARE = 1 / 3  # of the channels; a wave that fewer of them show is taken for noise


class Durations(NamedTuple):
    """Seconds, or NaN where a wave is absent."""

    p: float = math.nan
    pr: float = math.nan
    qrs: float = math.nan
    qt: float = math.nan


@dataclass(slots=True)
class Complex:
    p: Wave | None
    qrs: Wave
    t: Wave | None = None

    def durations(self) -> Durations:
        p, qrs, t = self.p, self.qrs, self.t
        return Durations(
            p.offset - p.onset if p else math.nan,
            qrs.onset - p.onset if p else math.nan,
            qrs.offset - qrs.onset,
            t.offset - qrs.onset if t else math.nan,
        )


class Complexes:
    """Takes the waves of one channel in order."""

    def __init__(self, time_scale: int = 1) -> None:
        self._longest_pr, self._longest_qt = _LONGEST_PR_S / time_scale, _LONGEST_QT_S / time_scale
        self._near = _NEAR_S / time_scale
        self.found: deque[Complex] = deque()
        self._p: Wave | None = None

    def add(self, wave: Wave) -> None:
        if wave.wave == "P":
            self._p = wave
        elif wave.wave == "QRS":
            conducted = self._p is not None and wave.onset - self._p.onset <= self._longest_pr
            self.found.append(Complex(self._p if conducted else None, wave))
            self._p = None
        elif self.found and (last := self.found[-1]).t is None:
            last.t = wave if wave.offset - last.qrs.onset <= self._longest_qt else None

    def at(self, time: float) -> Complex | None:
        """The complex whose QRS lies at or next to `time`."""
        for candidate in self.found:
            if time <= candidate.qrs.offset + self._near:
                return candidate if time >= candidate.qrs.onset - self._near else None
        return None

    def forget_before(self, time: float) -> None:
        while self.found and self.found[0].qrs.offset < time:
            self.found.popleft()


def mostly_have_p(pr_intervals: Sequence[float] | Floats) -> bool:
    """Whether a PR may stand for these beats. In fibrillation, a few of the ripples pass for P waves."""
    return 2 * int(np.count_nonzero(~np.isnan(pr_intervals))) > len(pr_intervals)


def median_complex(by_channel: Sequence[Complex]) -> Complex | None:
    """The median bounds of each wave over the channels that show it."""

    def middle(waves: Iterable[Wave | None]) -> Wave | None:
        shown = [wave for wave in waves if wave]
        if not shown or len(shown) < _LEAST_CHANNEL_SHARE * len(by_channel):
            return None
        return replace(
            shown[0], onset=median(each.onset for each in shown), offset=median(each.offset for each in shown)
        )

    qrs = middle(each.qrs for each in by_channel)
    p, t = middle(each.p for each in by_channel), middle(each.t for each in by_channel)
    return Complex(p, qrs, t) if qrs else None


def combined(by_channel: Sequence[Durations]) -> Durations:
    """The median of each interval over the channels that show it."""
    medians = []
    for values in zip(*by_channel, strict=True):
        known = [value for value in values if not math.isnan(value)]
        is_common = len(known) >= _LEAST_CHANNEL_SHARE * len(by_channel)
        medians.append(median(known) if is_common else math.nan)
    return Durations(*medians)
