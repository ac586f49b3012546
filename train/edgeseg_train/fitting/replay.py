"""Runs the network over some signals once, and then the decoder as often as a fit needs."""

from collections import deque
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.backends import Backend
from edgeseg.compiled.preprocessing import Conditioner
from edgeseg.events import Status
from edgeseg.models.description import RATE, WINDOW
from edgeseg.models.weights import DecoderWeights, Evidence
from edgeseg.pipeline.beats import BeatFinder
from edgeseg.pipeline.condition import Conditioned
from edgeseg.pipeline.quality import QualityMeter
from edgeseg.pipeline.schedule import Schedule
from edgeseg.pipeline.timeline import Timeline
from edgeseg.pipeline.waves import WaveFinder


class Decision(NamedTuple):
    channel: int
    position: float
    evidence: Evidence


class Replay:
    def __init__(self, signals: Floats, backend: Backend, schedule: Schedule) -> None:
        """`signals` is channels × samples at the model's rate."""
        self._count, self._length = signals.shape
        self._schedule, self._sharpness = schedule, backend.description.sharpness
        condition, span = Conditioner(backend.description, RATE), len(schedule.weights)
        padded = np.pad(signals, ((0, 0), (WINDOW, WINDOW)), constant_values=np.nan)
        self._steps = []
        for end in range(schedule.hop, self._length + span, schedule.hop):
            windows = condition(np.ascontiguousarray(padded[:, end : end + WINDOW], np.float64))
            logits = backend.run(windows.inputs)[windows.scale > 0, -span:]
            trace, missing = windows.trace[:, -span:].copy(), windows.missing[:, -span:].copy()
            self._steps.append((logits, Conditioned(np.empty(0), trace, windows.scale, missing)))

    def decisions(self, weights: DecoderWeights) -> list[Decision]:
        made: list[Decision] = []

        def observe(channel: int, position: float, evidence: Evidence) -> None:
            made.append(Decision(channel, position, evidence))

        timeline = Timeline(self._count, self._schedule, self._sharpness)
        beat_finder = BeatFinder(self._count, self._schedule.look_ahead(RATE), weights.judge, observe)
        wave_finder = WaveFinder(self._count, weights.p_wave, observe)
        meter = QualityMeter(self._count, weights.quality, observe)
        no_faults: list[Status | None] = [None] * self._count
        faults = deque([no_faults] * (self._length // RATE))
        for logits, windows in self._steps:
            timeline.add(logits, windows)
            beats = beat_finder.step(timeline)
            wave_finder.step(timeline, beats)
            meter.step(timeline, beats, faults)
        return made
