"""From the timeline to events."""

from collections import deque

from edgeseg.events import Event, Status
from edgeseg.models.weights import DecoderWeights
from edgeseg.pipeline.beats import BeatFinder, Detection
from edgeseg.pipeline.bounds import refine_bounds
from edgeseg.pipeline.consensus import Voter
from edgeseg.pipeline.incremental.triggers import TriggerFinder
from edgeseg.pipeline.quality import QualityMeter
from edgeseg.pipeline.reporter import Reporter
from edgeseg.pipeline.timeline import Timeline
from edgeseg.pipeline.waves import WaveFinder


class Decoder:
    def __init__(
        self, fs: float, channels: list[str], look_ahead: int | None, time_scale: int, weights: DecoderWeights
    ) -> None:
        count = len(channels)
        self._beats = BeatFinder(count, look_ahead, weights.judge)
        self._waves = WaveFinder(count, weights.p_wave)
        self._quality = QualityMeter(count, weights.quality)
        self._voter = Voter(count)
        self._triggers = TriggerFinder(count, self._beats)
        self._reporter = Reporter(fs, channels, time_scale)
        self.detections: list[Detection] = []
        """Those of the last step's beats."""
        self.beat_count = 0

    def triggers(self, log_odds: list[float], is_missing: list[bool], now: int, received: int) -> list[Event]:
        """From an incremental model's newest output on each channel, at the position `now`."""
        self._reporter.advance(received)
        return [self._reporter.trigger(*fired) for fired in self._triggers.step(log_odds, is_missing, now)]

    def step(self, timeline: Timeline, faults: deque[list[Status | None]], received: int) -> list[Event]:
        """The events that the newest windows bring, beats first. They rest on `received` source samples."""
        report = self._reporter
        report.advance(received)
        beats = self.detections = self._beats.step(timeline)
        self.beat_count += len(beats)
        events: list[Event] = [report.beat(beat, timeline) for beat in beats]
        for agreement in self._voter.step(timeline, beats):
            events.append(report.consensus(agreement, timeline, self._voter.witnesses()))
        report.remember_gaps(timeline, self._voter.witnesses())
        segments = [refine_bounds(segment, timeline) for segment in self._waves.step(timeline, beats)]
        events += [report.wave(segment) for segment in segments if not report.is_cut_p_wave(segment)]
        for assessment in self._quality.step(timeline, beats, faults):
            self._voter.note_score(assessment.channel, assessment.score)
            if quality := report.quality(assessment):
                events.append(quality)
        return events
