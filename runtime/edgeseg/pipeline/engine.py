"""One step of the pipeline after another, each on a fixed stretch of the signal."""

from abc import ABC, abstractmethod
from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.events import Beat, End, Event
from edgeseg.limits import TIME_SCALES
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.condition import Conditioned, Conditioner
from edgeseg.pipeline.decoder import Decoder
from edgeseg.pipeline.gaps import GapFinder
from edgeseg.pipeline.levels import LevelMonitor
from edgeseg.pipeline.parts import Parts
from edgeseg.pipeline.resample import Resampler, resampled_length, samples_needed
from edgeseg.pipeline.timeline import Timeline

RUN_OUT = 75
"""Samples past the end by which every wave has closed and every vote is counted."""


class PythonEngine(ABC):
    """Steps fall at the same samples however the signal is cut into blocks, and so do the events."""

    _timeline: Timeline

    def __init__(self, parts: Parts) -> None:
        fs, channels, schedule, time_scale = (
            parts.fs,
            parts.channels,
            parts.schedule,
            TIME_SCALES[parts.subject],
        )
        self._count = count = len(channels)
        self._slowed_fs, self._schedule, self._follower = fs / time_scale, schedule, parts.follower
        self._step, self._batch = schedule.step, schedule.steps_in_batch(count)
        self._events: list[Event] = [parts.start_event()]
        self._waiting: deque[tuple[Floats, str]] = deque()
        self._received = self._consumed = 0
        self._gaps = GapFinder(fs, channels)
        self._levels = LevelMonitor(self._slowed_fs, count)
        self._resampler = Resampler(self._slowed_fs, count)
        weights = parts.backend.description.weights
        self._decoder = Decoder(fs, channels, schedule.look_ahead(fs, time_scale), time_scale, weights)
        self._unfollowed_beats: list[Beat] = []
        self._unfollowed_positions: list[float] = []

    @abstractmethod
    def _take_steps(self, steps: int) -> None:
        """From the resampler, through the network, to events."""

    def _position(self) -> int:
        """How much of the resampled signal the timeline has been given."""
        return self._timeline.end + self._schedule.delay

    def _samples_for(self, steps: int) -> int:
        return samples_needed(self._position() + steps * self._step, self._slowed_fs)

    def _rests_on(self) -> int:
        return min(self._samples_for(0), self._consumed)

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
            steps_left = -((self._timeline.final - settled) // self._step)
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

    def _decode(self) -> None:
        events = self._decoder.step(self._timeline, self._levels.faults, self._rests_on())
        self._events += events
        if self._follower:
            self._unfollowed_beats += [event for event in events if isinstance(event, Beat)]
            self._unfollowed_positions += [detection.position for detection in self._decoder.detections]

    def _follow(self) -> None:
        if self._follower:
            beats, positions = self._unfollowed_beats, self._unfollowed_positions
            self._unfollowed_beats, self._unfollowed_positions = [], []
            length = self._rests_on() * RATE / self._slowed_fs
            self._events += self._follower.step(self._timeline, beats, positions, length)


class WindowedEngine(PythonEngine):
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self._backend, description = parts.backend, parts.backend.description
        self._context: Floats = np.full((self._count, WINDOW - self._step), np.nan)
        self._condition = Conditioner(description, parts.fs, parts.mains, parts.subject)
        self._timeline = Timeline(self._count, parts.schedule, description.sharpness)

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
            self._decode()
            self._follow()

    def _next_windows(self, steps: int) -> Conditioned:
        """Ordered by time, and then by channel."""
        resampled = self._resampler.take(steps * self._step)
        signal = np.concatenate([self._context, resampled], axis=1)
        self._context = signal[:, steps * self._step :]
        windows = sliding_window_view(signal, WINDOW, axis=1)[:, :: self._step]
        return self._condition(windows.swapaxes(0, 1).reshape(-1, WINDOW))
