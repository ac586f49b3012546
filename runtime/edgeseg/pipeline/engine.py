"""One step of the pipeline after another, each on a fixed stretch of the signal."""

from collections import deque
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.backends import Backend
from edgeseg.events import SCHEMA, Beat, End, Event, Start
from edgeseg.limits import TIME_SCALES, Subject
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.condition import Conditioned, Conditioner
from edgeseg.pipeline.decoder import Decoder
from edgeseg.pipeline.gaps import GapFinder
from edgeseg.pipeline.levels import LevelMonitor
from edgeseg.pipeline.mains import Mains
from edgeseg.pipeline.resample import Resampler, resampled_length, samples_needed
from edgeseg.pipeline.schedule import Schedule
from edgeseg.pipeline.timeline import Timeline

if TYPE_CHECKING:
    from edgeseg.classify.follower import Follower

RUN_OUT = 75
"""Samples past the end by which every wave has closed and every vote is counted."""


class PythonEngine:
    """Steps fall at the same samples however the signal is cut into blocks, and so do the events."""

    def __init__(
        self,
        fs: float,
        channels: list[str],
        backend: Backend,
        schedule: Schedule,
        mains: Mains,
        follower: "Follower | None",
        subject: Subject,
    ) -> None:
        self._count = count = len(channels)
        time_scale = TIME_SCALES[subject]
        self._slowed_fs, self._backend, self._follower = fs / time_scale, backend, follower
        self._hop, self._batch = schedule.hop, schedule.steps_in_batch(count)
        self._events: list[Event] = [
            Start(SCHEMA, fs, list(channels), backend.description.name, backend.name)
        ]
        self._waiting: deque[tuple[Floats, str]] = deque()
        self._received = self._consumed = 0
        self._gaps = GapFinder(fs, channels)
        self._levels = LevelMonitor(self._slowed_fs, count)
        self._resampler = Resampler(self._slowed_fs, count)
        self._context: Floats = np.full((count, WINDOW - schedule.hop), np.nan)
        self._condition = Conditioner(backend.description, fs, mains, subject)
        self._timeline = Timeline(count, schedule, backend.description.sharpness)
        self._decoder = Decoder(
            fs, channels, schedule.look_ahead(fs, time_scale), time_scale, backend.description.weights
        )

    def _samples_for(self, steps: int) -> int:
        return samples_needed(self._timeline.end + steps * self._hop, self._slowed_fs)

    def push(self, block: Floats, missing: str) -> list[Event]:
        if len(block):
            self._waiting.append((block, missing))
            self._received += len(block)
        while self._received >= (due := self._samples_for(self._batch)):
            self._consume(due)
            self._take_steps(self._batch)
        events, self._events = self._events, []
        return events

    def flush(self) -> list[Event]:
        self._consume(self._received)
        self._gaps.end_all()
        settled = resampled_length(self._received, self._slowed_fs) + RUN_OUT
        while self._received and self._timeline.final < settled:
            steps_left = -((self._timeline.final - settled) // self._hop)
            self._take_steps(min(steps_left, self._batch))
        if self._follower:
            self._events += self._follower.finish(self._timeline, self._received * RATE / self._slowed_fs)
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

    def _take_steps(self, steps: int) -> None:
        self._events += self._gaps.take()
        windows = self._next_windows(steps)
        is_live = windows.scale > 0
        no_logits = np.empty((0, WINDOW, len(self._backend.description.classes)), np.float32)
        logits = self._backend.run(windows.inputs[is_live]) if is_live.any() else no_logits
        for first in range(0, len(is_live), self._count):
            step = windows[first : first + self._count]
            own, logits = np.split(logits, [np.count_nonzero(step.scale)])
            self._timeline.add(own, step)
            self._decode(min(self._samples_for(0), self._consumed))

    def _next_windows(self, steps: int) -> Conditioned:
        """Ordered by time, and then by channel."""
        resampled = self._resampler.take(steps * self._hop)
        signal = np.concatenate([self._context, resampled], axis=1)
        self._context = signal[:, steps * self._hop :]
        windows = sliding_window_view(signal, WINDOW, axis=1)[:, :: self._hop]
        return self._condition(windows.swapaxes(0, 1).reshape(-1, WINDOW))

    def _decode(self, received: int) -> None:
        events = self._decoder.step(self._timeline, self._levels.faults, received)
        self._events += events
        if self._follower:
            beats = [event for event in events if isinstance(event, Beat)]
            positions = [detection.position for detection in self._decoder.detections]
            self._events += self._follower.step(
                self._timeline, beats, positions, received * RATE / self._slowed_fs
            )
