"""Decides which candidates are beats: early when they are clear, otherwise once their samples are final."""

from typing import NamedTuple

from edgeseg.pipeline.candidates import REACH, Candidate, find_runs, measure
from edgeseg.pipeline.judge import Judge
from edgeseg.pipeline.rpeak import PeakPicker, exact_position
from edgeseg.pipeline.stitch import Timeline

REFRACTORY = 50
"""Samples after a beat in which there is no other: 200 ms."""

_YOUNG = 58  # samples after a peak until which it may yet prove to be a tall P wave before its QRS
_YOUNG_CONFIDENCE, _EARLY_CONFIDENCE, _FINAL_CONFIDENCE = 0.9, 0.7, 0.5
_LONGEST = 4 * REACH


class Detection(NamedTuple):
    """An accepted beat, in timeline positions."""

    position: float
    channel: int
    start: int
    stop: int
    confidence: float
    size: float


class BeatFinder:
    def __init__(self, channels: int, look_ahead: int | None) -> None:
        self._look_ahead = look_ahead
        self._judges = [Judge() for _ in range(channels)]
        self._pickers = [PeakPicker() for _ in range(channels)]
        self._last = [-float(REFRACTORY)] * channels
        self._decided = [-1] * channels  # runs that start here or before have had their verdict
        self._final = 0

    def step(self, timeline: Timeline) -> list[Detection]:
        """The beats that this step of the timeline brings, in order of time."""
        since, self._final = self._final - _LONGEST, timeline.final
        ripe = self._final if self._look_ahead is None else timeline.end - self._look_ahead
        runs = [
            run for run in find_runs(timeline, since) if max(self._decided[run[0]], since) < run[1] < ripe
        ]
        if not runs:
            return []
        verdicts = (self._decide(candidate, timeline.end) for candidate in measure(timeline, runs))
        return sorted(detection for detection in verdicts if detection)

    def _decide(self, candidate: Candidate, end: int) -> Detection | None:
        channel = candidate.channel
        is_final = candidate.start < self._final
        peak = self._pickers[channel].pick(candidate)
        position = exact_position(candidate, *peak)
        if not is_final and end - position < (self._look_ahead or 0):
            return None
        judge = self._judges[channel]
        verdict = judge.weigh(candidate, position)
        confidence = verdict.confidence
        early = _YOUNG_CONFIDENCE if end - position < _YOUNG else _EARLY_CONFIDENCE
        is_beat = confidence > (_FINAL_CONFIDENCE if is_final else early)
        if not is_beat or position - self._last[channel] < REFRACTORY:
            if is_final:
                self._decided[channel] = candidate.stop
                judge.reject(candidate)
            return None
        self._decided[channel], self._last[channel] = candidate.stop, position
        self._pickers[channel].keep(*peak)
        judge.accept(candidate, position, verdict)
        return Detection(position, channel, candidate.start, candidate.stop, confidence, candidate.size)
