"""One step of the pipeline after another, each on a fixed stretch of the signal."""

import math
from collections import deque
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.backends import Backend
from edgeseg.events import SCHEMA, End, Event, Start
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.beats import BeatFinder
from edgeseg.pipeline.bounds import refine_bounds
from edgeseg.pipeline.condition import Conditioner
from edgeseg.pipeline.consensus import Voter
from edgeseg.pipeline.gaps import GapFinder
from edgeseg.pipeline.levels import LevelMonitor
from edgeseg.pipeline.mains import Mains
from edgeseg.pipeline.quality import QualityMeter
from edgeseg.pipeline.reporter import Reporter
from edgeseg.pipeline.resample import TILE, Resampler
from edgeseg.pipeline.schedule import Schedule
from edgeseg.pipeline.stitch import Timeline
from edgeseg.pipeline.waves import WaveFinder

if TYPE_CHECKING:
    from edgeseg.classify.follower import Follower

_RUN_OUT = 75  # samples past the end by which every wave has closed and every vote is counted


class Engine:
    """Steps fall at the same samples however the signal is cut into blocks, and so do the events."""

    def __init__(
        self,
        fs: float,
        channels: list[str],
        backend: Backend,
        schedule: Schedule,
        mains: Mains,
        follower: "Follower | None",
    ) -> None:
        count = len(channels)
        self._fs, self._backend, self._schedule = fs, backend, schedule
        self._events: list[Event] = [
            Start(SCHEMA, fs, list(channels), backend.description.name, backend.name)
        ]
        self._waiting: deque[tuple[Floats, str]] = deque()
        self._received = self._consumed = self._beat_count = 0
        self._gaps = GapFinder(fs, channels)
        self._levels = LevelMonitor(fs, count)
        self._resampler = Resampler(fs, count)
        self._context: Floats = np.full((count, WINDOW - schedule.hop), np.nan)
        self._condition = Conditioner(backend.description, fs, mains)
        self._timeline = Timeline(count, schedule, backend.description.sharpness)
        self._beats = BeatFinder(count, schedule.look_ahead)
        self._waves = WaveFinder(count)
        self._quality = QualityMeter(count)
        self._voter = Voter(count)
        self._reporter = Reporter(fs, channels)
        self._follower = follower
        self._due = self._samples_for(schedule.batch)

    def _samples_for(self, hops: int) -> int:
        return self._resampler.samples_needed((self._timeline.end + hops * self._schedule.hop) // TILE)

    @property
    def _length(self) -> float:
        """The signal so far, in samples at the model's rate."""
        return self._consumed * RATE / self._fs

    def push(self, block: Floats, missing: str) -> list[Event]:
        """Take float64 samples × channels that nothing else will change, with NaN where one is missing."""
        if len(block):
            self._waiting.append((block, missing))
            self._received += len(block)
        while self._received >= self._due:
            self._consume(self._due)
            self._step(self._schedule.batch)
            self._due = self._samples_for(self._schedule.batch)
        events, self._events = self._events, []
        return events

    def flush(self) -> list[Event]:
        self._consume(self._received)
        self._gaps.finish()
        settled = math.ceil(self._length) + _RUN_OUT
        while self._received and self._timeline.final < settled:
            self._step(min(-((self._timeline.final - settled) // self._schedule.hop), self._schedule.batch))
        if self._follower:
            self._events += self._follower.step(self._timeline, [], self._length, has_ended=True)
        return [*self._events, End(self._received, self._beat_count, 0, self._gaps.lost_samples)]

    def _consume(self, upto: int) -> None:
        while self._consumed < upto:
            block, missing = self._waiting.popleft()
            if len(block) > upto - self._consumed:
                self._waiting.appendleft((block[upto - self._consumed :], missing))
                block = block[: upto - self._consumed]
            self._consumed += len(block)
            self._gaps.add(block, missing)
            self._levels.add(block)
            self._resampler.add(block)
        self._reporter.advance(upto)

    def _step(self, hops: int) -> None:
        hop = self._schedule.hop
        signal = np.concatenate([self._context, self._resampler.take(hops * hop // TILE)], axis=1)
        self._context = signal[:, hops * hop :]
        if hops > 1:
            signal = (
                sliding_window_view(signal, WINDOW, axis=1)[:, ::hop].transpose(1, 0, 2).reshape(-1, WINDOW)
            )
        windows = self._condition(signal)
        live = windows.scale > 0
        inputs = windows.inputs if live.all() else windows.inputs[live]
        logits = self._backend.run(inputs) if len(inputs) else np.empty((0, WINDOW, 4), np.float32)
        self._timeline.add(logits, windows, live)
        self._decode()

    def _decode(self) -> None:
        timeline, report, events = self._timeline, self._reporter, self._events
        for gap in self._gaps.take():
            report.note_gap(gap)
            events.append(gap)
        beats = self._beats.step(timeline)
        self._beat_count += len(beats)
        unread = slice(self._waves.position - timeline.origin, max(timeline.final, 0) - timeline.origin)
        segments = refine_bounds(self._waves.step(timeline.probability[:, :, unread], beats), timeline)
        assessments = self._quality.step(timeline, beats, self._levels.faults)
        reported = list(map(report.beat, beats))
        events += reported
        events += map(report.consensus, self._voter.step(timeline, beats, assessments))
        events += map(report.wave, segments)
        events += map(report.quality, assessments)
        if self._follower:
            found = list(zip(beats, reported, strict=True))
            events += self._follower.step(timeline, found, self._length, has_ended=False)
