"""Decides which candidates are beats: early when they are clear, otherwise once their samples are final."""

from dataclasses import dataclass, field
from typing import NamedTuple

from edgeseg.models.weights import BeatEvidence, Observer
from edgeseg.pipeline.candidates import REACH, Candidate, find_runs, measure
from edgeseg.pipeline.judge import Judge
from edgeseg.pipeline.maths import clip
from edgeseg.pipeline.rpeak import PeakPicker, exact_position
from edgeseg.pipeline.timeline import Timeline

REFRACTORY = 50
"""Samples after a beat in which there is no other: 200 ms."""
REFRACTORY_SHARE, SHORTEST_REFRACTORY = 0.42, 25
"""A fast heart's is this share of its period, down to 100 ms."""
LONGEST_PR = 58
"""Samples after a peak until which it may yet prove to be a tall P wave before its QRS."""
CONFIDENCE_WITHIN_PR, EARLY_CONFIDENCE, FINAL_CONFIDENCE = 0.95, 0.7, 0.5
"""What a beat needs while that is so, then until its samples are final, and then."""
LONGEST = 4 * REACH
"""A run that has not ended this long after its start became final is no QRS."""


def refractory(period: float) -> float:
    return clip(REFRACTORY_SHARE * period, SHORTEST_REFRACTORY, REFRACTORY)


class Detection(NamedTuple):
    """An accepted beat, in timeline positions."""

    position: float
    channel: int
    start: int
    stop: int
    confidence: float
    size: float


@dataclass(slots=True)
class _Channel:
    judge: Judge
    picker: PeakPicker = field(default_factory=PeakPicker)
    last_beat: float = -REFRACTORY
    decided: int = -1
    """Runs that start here or before have had their verdict."""
    deferred: int = -1
    """Or wait for it until they are final. An incremental model has nothing new to say before that."""

    def is_due(self, start: int, final: int) -> bool:
        return start > self.decided and (start > self.deferred or start < final)


class BeatFinder:
    def __init__(
        self, channels: int, look_ahead: int | None, weights: BeatEvidence, observe: Observer | None = None
    ) -> None:
        self._look_ahead, self._observe = look_ahead, observe
        self._channels = [_Channel(Judge(weights)) for _ in range(channels)]

    def step(self, timeline: Timeline) -> list[Detection]:
        """The beats that this step of the timeline brings, in order of time."""
        since = timeline.final - timeline.hop - LONGEST
        until = timeline.final if self._look_ahead is None else timeline.end - self._look_ahead
        runs = [
            run
            for run in find_runs(timeline, since)
            if since < run.start < until and self._channels[run.channel].is_due(run.start, timeline.final)
        ]
        if not runs:
            return []
        verdicts = (self._decide(candidate, timeline) for candidate in measure(timeline, runs))
        return sorted(detection for detection in verdicts if detection)

    def rhythm_of(self, index: int) -> tuple[float, Judge]:
        """A channel's last beat, which is negative before the first, and what is known of its heartbeat."""
        return self._channels[index].last_beat, self._channels[index].judge

    def _decide(self, candidate: Candidate, timeline: Timeline) -> Detection | None:
        channel = self._channels[candidate.channel]
        is_final = candidate.start < timeline.final
        peak = channel.picker.pick(candidate)
        position = exact_position(candidate, peak)
        age, since = timeline.end - position, position - channel.last_beat
        if not is_final and age < (self._look_ahead or 0):
            return None
        verdict = channel.judge.weigh(candidate, since)
        may_be_p = age < LONGEST_PR or timeline.is_incremental
        early_confidence = CONFIDENCE_WITHIN_PR if may_be_p else EARLY_CONFIDENCE
        needed = FINAL_CONFIDENCE if is_final else early_confidence
        is_possible = since >= refractory(channel.judge.period)
        is_beat = is_possible and verdict.confidence > needed
        if self._observe and is_possible and (is_beat or is_final):
            self._observe(candidate.channel, position, verdict.evidence)
        if not is_beat:
            if is_final:
                channel.decided = candidate.stop
                channel.judge.reject(candidate, verdict)
            elif timeline.is_incremental:
                channel.deferred = candidate.stop
            return None
        channel.decided, channel.last_beat = candidate.stop, position
        channel.picker.keep(peak)
        channel.judge.accept(candidate, since, verdict)
        return Detection(
            position, candidate.channel, candidate.start, candidate.stop, verdict.confidence, candidate.size
        )
