"""Turns final labels into waves: the 40 ms clean-up, then one QRS for each beat, and the P and T waves."""

from collections import deque
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import NONE, QRS, RATE, P, T
from edgeseg.models.weights import Observer, PEvidence
from edgeseg.pipeline.atrial import AtrialAverage
from edgeseg.pipeline.beats import Detection
from edgeseg.pipeline.maths import log, weighted_sum
from edgeseg.pipeline.timeline import TIE, Timeline

SHORTEST = 10
"""Samples in the shortest run that keeps its label: 40 ms."""
CLASS_WEIGHTS = (1 - TIE, 2.2, 1.0, 1.4)
"""Factors on the probabilities of none, P, QRS and T. A faint wave of unsure place stays under a half."""
T_AFTER_BEAT = 200
"""A T wave starts no later than this many samples after its R-peak."""
P_WITHOUT_BEAT = 6 * RATE
"""P waves are still believed this long into a pause."""
P_APART = 25
"""Two P waves are at least this far apart."""
P_BEFORE_BEAT = RATE // 2
"""Otherwise a P wave needs a beat that starts within this many samples."""
FIRST_P_AVERAGE, P_AVERAGE_RATE = 0.5, 0.3
USUAL_P_LENGTH, LEAST_P_DOUBT = 25.0, 0.02

_CLASS_WEIGHTS = np.array(CLASS_WEIGHTS, np.float32)[:, None]


class Segment(NamedTuple):
    """A wave, in timeline positions."""

    channel: int
    start: float
    stop: float
    kind: int
    confidence: float


class _Channel:
    """Runs arrive one by one. A long run is held until it is clear that the next will not join it."""

    def __init__(
        self, index: int, found: list[Segment], weights: PEvidence, observe: Observer | None
    ) -> None:
        self._index, self._found, self._weights, self._observe = index, found, weights, observe
        self.beats: deque[Detection] = deque()
        self._kind, self._start, self._stop, self._mass = NONE, 0, 0, 0.0
        self._reported_to, self._reported_kind = 0, NONE
        self._last_beat: float | None = None
        self._has_t = False
        self._p_average, self._best_p = FIRST_P_AVERAGE, 0.0
        self.atrial = AtrialAverage()

    def add_run(self, kind: int, start: int, stop: int, mass: float) -> None:
        """A short run is left out: it joins its neighbours if they agree, and otherwise is no wave."""
        if kind == self._kind and start - self._stop < SHORTEST:
            self._stop, self._mass = stop, self._mass + mass
        elif stop - start >= SHORTEST:
            self._release()
            self._kind, self._start, self._stop, self._mass = kind, start, stop, mass

    def reach(self, kind: int, start: int, position: int) -> None:
        """A run of `kind` has lasted from `start` to `position` and goes on."""
        continues = kind == self._kind and start - self._stop < SHORTEST
        if not continues and position - self._stop >= SHORTEST:
            self._release()
        if kind == self._kind == NONE:
            self._report_beats_before(position)

    def _release(self) -> None:
        kind, start, stop = self._kind, self._start, self._stop
        if kind == NONE:
            return
        self._kind = NONE
        confidence = self._mass / (stop - start)
        beats = self.beats
        if kind == QRS:
            self._report_beats_before(start)
            if beats and beats[0].start < stop:
                beat = beats.popleft()
                self._report_qrs(beat, start, min(stop, beats[0].start) if beats else stop, confidence)
            return
        self._report_beats_before((start + stop) // 2)
        if beats and beats[0].position < stop + SHORTEST // 2:
            stop = min(stop, beats[0].start)
        start = max(start, self._reported_to)
        if stop - start < SHORTEST:
            return
        if self._is_t(start) if kind == T else self._is_p(start, stop, confidence):
            self._report(kind, start, stop, confidence)

    def _is_t(self, start: int) -> bool:
        is_t = not self._has_t and start - (self._last_beat or 0) < T_AFTER_BEAT
        self._has_t |= is_t
        return is_t

    def _is_p(self, start: int, stop: int, confidence: float) -> bool:
        """Doubtful P waves are believed only on a channel that has been showing them: not in fibrillation."""
        self._best_p = max(self._best_p, confidence)
        after_beat = self._last_beat is not None and start - self._last_beat < P_WITHOUT_BEAT
        before_beat = bool(self.beats) and self.beats[0].start - start < P_BEFORE_BEAT
        repeats = self._reported_kind == P and start - self._reported_to < P_APART
        if repeats or not (after_beat or before_beat):
            return False
        peak = round(self.beats[0].position) if before_beat else 0
        evidence = PEvidence(
            bias=1.0,
            confidence=confidence,
            recent_confidence=self._p_average,
            prominence=self.atrial.prominence(start - peak, stop - peak) if before_beat else 0.0,
            log_length=log((stop - start) / USUAL_P_LENGTH),
            log_doubt=log(1 + LEAST_P_DOUBT - confidence),
        )
        if self._observe:
            self._observe(self._index, (start + stop) / 2, evidence)
        return weighted_sum(self._weights, evidence) > 0

    def _report_beats_before(self, position: int) -> None:
        """A beat that the labels alone would not have shown keeps the bounds it was found with."""
        while self.beats and self.beats[0].stop <= position:
            beat = self.beats.popleft()
            self._report_qrs(beat, beat.start, beat.stop, beat.confidence)

    def _report_qrs(self, beat: Detection, start: int, stop: int, confidence: float) -> None:
        peak = round(beat.position)
        start = max(min(start, peak - 1), self._reported_to)
        self._report(QRS, start, max(stop, peak + 2, start + SHORTEST), confidence)
        if self._last_beat is not None:
            self._p_average += P_AVERAGE_RATE * (self._best_p - self._p_average)
        self._last_beat, self._has_t, self._best_p = beat.position, False, 0.0

    def _report(self, kind: int, start: int, stop: int, confidence: float) -> None:
        self._found.append(Segment(self._index, start, stop, kind, confidence))
        self._reported_to, self._reported_kind = stop, kind


class WaveFinder:
    def __init__(self, channels: int, weights: PEvidence, observe: Observer | None = None) -> None:
        self._found: list[Segment] = []
        self._channels = [_Channel(index, self._found, weights, observe) for index in range(channels)]
        self._labels = np.full((channels, 1), NONE)
        self._runs = [(NONE, 0, 0.0)] * channels  # kind, start, and the running total of probability there
        self._totals = np.zeros((channels, 1))
        self._position = 0
        """How far the labels have been read."""

    def step(self, timeline: Timeline, beats: list[Detection]) -> list[Segment]:
        """Take this step's beats, and the samples that it has made final."""
        for beat in beats:
            self._channels[beat.channel].beats.append(beat)
            self._channels[beat.channel].atrial.add(beat, timeline)
        return self.read(timeline.probability[:, :, timeline.columns(self._position, max(timeline.final, 0))])

    def read(self, probability: Floats) -> list[Segment]:
        """Take the next final probabilities, channels × classes × samples."""
        weighted = probability * _CLASS_WEIGHTS
        top, labels = weighted.max(axis=1), weighted.argmax(axis=1)
        joined = np.concatenate([self._labels, labels], axis=1)
        totals = np.cumsum(np.concatenate([self._totals, top], axis=1), axis=1)
        rows, columns = np.nonzero(joined[:, 1:] != joined[:, :-1])
        changes = (rows, columns + self._position, labels[rows, columns], totals[rows, columns])
        for row, position, next_kind, total in zip(*(part.tolist() for part in changes), strict=True):
            kind, start, total_before = self._runs[row]
            self._channels[row].add_run(kind, start, position, (total - total_before) / CLASS_WEIGHTS[kind])
            self._runs[row] = (next_kind, position, total)
        self._labels, self._totals = joined[:, -1:], totals[:, -1:]
        self._position += labels.shape[1]
        for channel, (kind, start, _) in zip(self._channels, self._runs, strict=True):
            channel.reach(kind, start, self._position)
        found = sorted(self._found, key=lambda segment: segment.channel)
        self._found.clear()
        return found
