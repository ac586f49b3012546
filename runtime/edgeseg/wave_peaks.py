"""Finds the peaks of P, Q, S and T in the signal as it passes, since events hold only the waves' bounds."""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.events import Beat, Event, Quality, Wave

Peaks = dict[tuple[str, str, float], int]
"""The sample of a peak, by its letter, and by the channel and onset of the wave that it lies in."""

_LONGEST_WAVE_S = 1.0
_KEPT_S = 5.0  # before the latest quality event; the waves that are still to come begin later
_VALUES_AT_ONCE = 2**16


class PeakFinder:
    def __init__(self, fs: float, channels: Sequence[str]) -> None:
        self.peaks: Peaks = {}
        self._fs, self._columns = fs, {name: at for at, name in enumerate(channels)}
        self._blocks: deque[Floats] = deque()
        self._first = 0  # the number of the first sample that is kept
        self._beats: dict[str, list[int]] = {name: [] for name in channels}

    def add(self, samples: Floats | None, events: list[Event]) -> None:
        """Take a block, and the events that it completed."""
        if samples is not None and len(samples):
            self._blocks.append(samples)
        waves: dict[str, list[Wave]] = {"P": [], "QRS": [], "T": []}
        settled = 0.0
        for event in events:
            if isinstance(event, Wave):
                waves[event.wave].append(event)
            elif isinstance(event, Beat):
                self._beats[event.channel].append(event.sample)
            elif isinstance(event, Quality):
                settled = (event.time - _KEPT_S) * self._fs
        if any(waves.values()):
            signal = np.concatenate(self._blocks)
            at_once = max(round(_VALUES_AT_ONCE / (_LONGEST_WAVE_S * self._fs)), 1)
            for alike in waves.values():
                for start in range(0, len(alike), at_once):
                    self._search(alike[start : start + at_once], signal)
        while self._blocks and self._first + len(self._blocks[0]) < settled:
            self._first += len(self._blocks.popleft())

    def _search(self, waves: list[Wave], signal: Floats) -> None:
        """The waves are of one kind. Each becomes a row, which is filled up with its last sample."""
        bounds = np.rint(np.array([(wave.onset, wave.offset) for wave in waves]) * self._fs).astype(int)
        onsets, offsets = bounds.clip(self._first, self._first + len(signal) - 1).T
        lasts = (offsets - onsets).clip(0, round(_LONGEST_WAVE_S * self._fs))
        places = np.minimum(np.arange(lasts.max() + 1), lasts[:, None])
        columns = np.array([self._columns[wave.channel] for wave in waves])
        rows = signal[(onsets - self._first)[:, None] + places, columns[:, None]]
        # How far each sample stands from the straight line between the wave's ends.
        heights = rows - rows[:, :1] - (rows[:, -1:] - rows[:, :1]) * places / np.maximum(lasts, 1)[:, None]
        found: dict[str, Ints]
        if waves[0].wave == "QRS":
            r_peaks = [self._r_peak(wave, onset) for wave, onset in zip(waves, onsets.tolist(), strict=True)]
            found = _q_and_s(rows, heights, np.array(r_peaks) - onsets, lasts)
        else:
            found = {waves[0].wave: _summits(rows, heights, lasts)}
        for letter, peaks in found.items():
            for wave, onset, peak in zip(waves, onsets.tolist(), peaks.tolist(), strict=True):
                if peak:
                    self.peaks[letter, wave.channel, wave.onset] = onset + peak

    def _r_peak(self, wave: Wave, onset: int) -> int:
        beats = self._beats[wave.channel]
        following = bisect_left(beats, onset)
        return beats[following] if following < len(beats) else onset


def _highest(rows: Floats, after: Ints | int, before: Ints) -> Ints:
    """The place of each row's highest value from `after` to `before`; 0 if at an end, as that is no peak."""
    places = np.arange(rows.shape[1])
    is_searched = (places >= np.reshape(after, (-1, 1))) & (places <= before[:, None]) & ~np.isnan(rows)
    top = np.where(is_searched, rows, -np.inf).argmax(axis=1)
    return np.where((after < top) & (top < before), top, 0)


def _summits(rows: Floats, heights: Floats, lasts: Ints) -> Ints:
    """A wave may point either way. If a slope leaves it no top, it peaks where it stands out most."""
    upward = np.sign(np.nansum(heights, axis=1, keepdims=True))
    tops = _highest(upward * rows, 0, lasts)
    return np.where(tops > 0, tops, _highest(upward * heights, 0, lasts))


def _q_and_s(rows: Floats, heights: Floats, r_peaks: Ints, lasts: Ints) -> dict[str, Ints]:
    """They point away from the R-peak, which is the largest deflection and may itself point down."""
    r_peaks = np.where(r_peaks < lasts, r_peaks, 0)
    away = -np.sign(np.take_along_axis(heights, r_peaks[:, None], axis=1)) * rows
    return {"Q": _highest(away, 0, r_peaks), "S": _highest(away, r_peaks, lasts)}
