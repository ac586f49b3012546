"""One step of the pipeline after another, each on a fixed stretch of the signal."""

import math
from collections import deque
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg import compiled
from edgeseg.arrays import Floats
from edgeseg.backends import Backend
from edgeseg.events import SCHEMA, Beat, End, Event, Start
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.condition import Conditioner
from edgeseg.pipeline.decoder import Decoder
from edgeseg.pipeline.gaps import GapFinder
from edgeseg.pipeline.levels import LevelMonitor
from edgeseg.pipeline.mains import Mains
from edgeseg.pipeline.resample import TILE, Resampler
from edgeseg.pipeline.schedule import Schedule
from edgeseg.pipeline.stitch import Timeline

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
        self._received = self._consumed = 0
        self._gaps = GapFinder(fs, channels)
        self._levels = LevelMonitor(fs, count)
        self._resampler = Resampler(fs, count)
        self._context: Floats = np.full((count, WINDOW - schedule.hop), np.nan)
        self._condition = Conditioner(backend.description, fs, mains)
        self._timeline = Timeline(count, schedule, backend.description.sharpness)
        decoder = compiled.core.Decoder if compiled.core else Decoder
        self._decoder = decoder(fs, channels, schedule.look_ahead)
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
        return [*self._events, End(self._received, self._decoder.beat_count, 0, self._gaps.lost_samples)]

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

    def _step(self, hops: int) -> None:
        hop = self._schedule.hop
        signal = np.concatenate([self._context, self._resampler.take(hops * hop // TILE)], axis=1)
        self._context = signal[:, hops * hop :]
        if hops > 1:
            signal = (
                sliding_window_view(signal, WINDOW, axis=1)[:, ::hop].transpose(1, 0, 2).reshape(-1, WINDOW)
            )
        windows = self._condition(signal)
        inputs = windows.inputs
        if np.count_nonzero(windows.scale) < len(inputs):
            inputs = inputs[windows.scale > 0]
        logits = self._backend.run(inputs) if len(inputs) else np.empty((0, WINDOW, 4), np.float32)
        self._timeline.add(logits, windows)
        self._decode()

    def _decode(self) -> None:
        for gap in self._gaps.take():
            self._decoder.note_gap(gap)
            self._events.append(gap)
        events = self._decoder.step(self._timeline, self._levels.faults, self._consumed)
        self._events += events
        if self._follower:
            beats = (event for event in events if isinstance(event, Beat))
            found = list(zip(self._decoder.detections(), beats, strict=True))
            self._events += self._follower.step(self._timeline, found, self._length, has_ended=False)
