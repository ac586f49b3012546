"""From the timeline to events."""

from collections import deque

from edgeseg.events import Event, Gap, Status
from edgeseg.pipeline.beats import BeatFinder, Detection
from edgeseg.pipeline.bounds import refine_bounds
from edgeseg.pipeline.consensus import Voter
from edgeseg.pipeline.quality import QualityMeter
from edgeseg.pipeline.reporter import Reporter
from edgeseg.pipeline.stitch import Timeline
from edgeseg.pipeline.waves import WaveFinder


class Decoder:
    def __init__(self, fs: float, channels: list[str], look_ahead: int | None) -> None:
        count = len(channels)
        self._beats = BeatFinder(count, look_ahead)
        self._waves = WaveFinder(count)
        self._quality = QualityMeter(count)
        self._voter = Voter(count)
        self._reporter = Reporter(fs, channels)
        self._found: list[Detection] = []
        self.beat_count = 0

    def note_gap(self, gap: Gap) -> None:
        self._reporter.note_gap(gap)

    def step(self, timeline: Timeline, faults: deque[list[Status | None]], received: int) -> list[Event]:
        """The events that the newest windows bring, beats first. They rest on `received` source samples."""
        report = self._reporter
        report.advance(received)
        beats = self._found = self._beats.step(timeline)
        self.beat_count += len(beats)
        unread = slice(self._waves.position - timeline.origin, max(timeline.final, 0) - timeline.origin)
        segments = refine_bounds(self._waves.step(timeline.probability[:, :, unread], beats), timeline)
        assessments = self._quality.step(timeline, beats, faults)
        return [
            *map(report.beat, beats),
            *map(report.consensus, self._voter.step(timeline, beats, assessments)),
            *map(report.wave, segments),
            *map(report.quality, assessments),
        ]

    def detections(self) -> list[Detection]:
        """Those of the last step's beats."""
        return self._found
