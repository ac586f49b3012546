"""Turns final labels into waves: the 40 ms clean-up, then one QRS for each beat, and the P and T waves."""

from collections import deque
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.models.description import NONE, QRS, T
from edgeseg.pipeline.beats import Detection

SHORTEST = 10
"""Samples in the shortest run that keeps its label: 40 ms."""

_T_AFTER_BEAT = 200  # samples; a T wave starts no later than this after its R-peak
_P_WITHOUT_BEAT = 1500  # samples; P waves are still believed this long into a pause


class Segment(NamedTuple):
    """A wave, in timeline positions."""

    start: int
    channel: int
    stop: int
    kind: int
    confidence: float


class _Channel:
    """Runs arrive one by one. A long run is held until it is clear that the next will not join it."""

    def __init__(self, index: int, found: list[Segment]) -> None:
        self._index, self._found = index, found
        self.beats: deque[Detection] = deque()
        self._kind, self._start, self._stop, self._mass = NONE, 0, 0, 0.0
        self._reported_to = 0
        self._last_beat: float | None = None
        self._has_t = False
        self._p_habit = 0.5
        self._best_p = 0.0

    def add_run(self, kind: int, start: int, stop: int, mass: float) -> None:
        """A short run is left out: it joins its neighbours if they agree, and otherwise is no wave."""
        if kind == self._kind and start - self._stop < SHORTEST:
            self._stop, self._mass = stop, self._mass + mass
        elif stop - start >= SHORTEST:
            self._release()
            self._kind, self._start, self._stop, self._mass = kind, start, stop, mass

    def reach(self, kind: int, start: int, position: int) -> None:
        """A run of `kind` has lasted from `start` to `position` and goes on."""
        if kind == self._kind and start - self._stop < SHORTEST:
            return
        if position - self._stop >= SHORTEST:
            self._release()
            if kind == NONE:
                self._report_beats_before(position)

    def _release(self) -> None:
        kind, start, stop = self._kind, self._start, self._stop
        self._kind = NONE
        if kind == NONE:
            return
        confidence = self._mass / (stop - start)
        if kind == QRS:
            self._report_beats_before(start)
            if self.beats and self.beats[0].start < stop:
                beat = self.beats.popleft()
                self._report_qrs(
                    beat, start, min(stop, self.beats[0].start) if self.beats else stop, confidence
                )
            return
        self._report_beats_before((start + stop) // 2)
        if self.beats:
            stop = min(stop, self.beats[0].start) if self.beats[0].position < stop else stop
        start = max(start, self._reported_to)
        if stop - start >= SHORTEST and self._is_believable(kind, start, stop, confidence):
            self._report(kind, start, stop, confidence)

    def _is_believable(self, kind: int, start: int, stop: int, confidence: float) -> bool:
        since_beat = None if self._last_beat is None else start - self._last_beat
        if kind == T:
            follows_beat = start < _T_AFTER_BEAT if since_beat is None else since_beat < _T_AFTER_BEAT
            believable = follows_beat and not self._has_t
            self._has_t |= believable
            return believable
        self._best_p = max(self._best_p, confidence)
        return confidence > P_FLOOR - P_HABIT * self._p_habit

    def _report_beats_before(self, position: int) -> None:
        """A beat that the labels alone would not have shown keeps the bounds it was found with."""
        while self.beats and self.beats[0].stop <= position:
            beat = self.beats.popleft()
            self._report_qrs(beat, beat.start, beat.stop, beat.confidence)

    def _report_qrs(self, beat: Detection, start: int, stop: int, confidence: float) -> None:
        peak = round(beat.position)
        self._report(QRS, min(max(start, self._reported_to), peak - 1), max(stop, peak + 2), confidence)
        if self._last_beat is not None:
            self._p_habit += P_RATE * (self._best_p - self._p_habit)
        self._last_beat, self._has_t, self._best_p = beat.position, False, 0.0

    def _report(self, kind: int, start: int, stop: int, confidence: float) -> None:
        self._found.append(Segment(start, self._index, stop, kind, confidence))
        self._reported_to = stop


P_FLOOR, P_HABIT, P_RATE = 0.0, 0.0, 0.3


class WaveFinder:
    def __init__(self, channels: int) -> None:
        self._found: list[Segment] = []
        self._channels = [_Channel(index, self._found) for index in range(channels)]
        self._labels = np.zeros((channels, 1), np.intp)
        self._runs = [(NONE, 0, 0.0)] * channels  # kind, start, and the running total of probability there
        self._totals = np.zeros((channels, 1))
        self._position = 0

    def step(self, labels: Ints, top: Floats, beats: list[Detection]) -> list[Segment]:
        """Take the next final labels and their probabilities, both channels × samples."""
        for beat in beats:
            self._channels[beat.channel].beats.append(beat)
        joined = np.concatenate([self._labels, labels], axis=1)
        totals = np.cumsum(np.concatenate([self._totals, top], axis=1), axis=1)
        rows, columns = np.nonzero(joined[:, 1:] != joined[:, :-1])
        changes = (rows, columns + self._position, labels[rows, columns], totals[rows, columns])
        for row, position, next_kind, total in zip(*(part.tolist() for part in changes), strict=True):
            kind, start, total_before = self._runs[row]
            self._channels[row].add_run(kind, start, position, total - total_before)
            self._runs[row] = (next_kind, position, total)
        self._labels, self._totals = joined[:, -1:], totals[:, -1:]
        self._position += labels.shape[1]
        for channel, (kind, start, _) in zip(self._channels, self._runs, strict=True):
            channel.reach(kind, start, self._position)
        found = sorted(self._found)
        self._found.clear()
        return found
