"""Runs the network over some signals once, and then the decoder as often as a fit needs."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.backends import Backend
from edgeseg.compiled.preprocessing import Conditioner, filter_signals
from edgeseg.events import Status
from edgeseg.models.description import BLOCK, RATE, STEP, WINDOW
from edgeseg.models.weights import DecoderWeights, Evidence
from edgeseg.pipeline.beats import BeatFinder
from edgeseg.pipeline.condition import Conditioned
from edgeseg.pipeline.incremental.timeline import IncrementalTimeline
from edgeseg.pipeline.quality import QualityMeter
from edgeseg.pipeline.schedule import Schedule
from edgeseg.pipeline.timeline import Timeline
from edgeseg.pipeline.waves import WaveFinder


class Decision(NamedTuple):
    channel: int
    position: float
    evidence: Evidence


def _windowed_timelines(
    signals: Floats, backend: Backend, schedule: Schedule
) -> Callable[[], Iterator[Timeline]]:
    condition, span = Conditioner(backend.description, RATE), len(schedule.weights)
    padded = np.pad(signals, ((0, 0), (WINDOW, WINDOW)), constant_values=np.nan)
    steps = []
    for end in range(schedule.hop, signals.shape[1] + span, schedule.hop):
        windows = condition(np.ascontiguousarray(padded[:, end : end + WINDOW], np.float64))
        logits = backend.run(windows.inputs)[windows.scale > 0, -span:]
        trace, missing = windows.trace[:, -span:].copy(), windows.missing[:, -span:].copy()
        steps.append((logits, Conditioned(np.empty(0), trace, windows.scale, missing)))

    def timelines() -> Iterator[Timeline]:
        timeline = Timeline(len(signals), schedule, backend.description.sharpness)
        for step in steps:
            timeline.add(*step)
            yield timeline

    return timelines


def _incremental_timelines(
    signals: Floats, backend: Backend, schedule: Schedule
) -> Callable[[], Iterator[Timeline]]:
    run_out = len(schedule.weights) + schedule.delay
    padded = np.pad(
        signals, ((0, 0), (0, run_out + -(signals.shape[1] + run_out) % BLOCK)), constant_values=np.nan
    )
    filtered = filter_signals(padded)
    outputs = backend.run(filtered.inputs)

    def timelines() -> Iterator[Timeline]:
        timeline = IncrementalTimeline(len(signals), schedule, backend.description.sharpness)
        for end in range(STEP, outputs.shape[1] + 1, STEP):
            own = slice(end - STEP, end)
            timeline.add_step(outputs[:, own], filtered.part(own))
            if end % schedule.hop == 0:
                yield timeline

    return timelines


class Replay:
    def __init__(self, signals: Floats, backend: Backend, schedule: Schedule) -> None:
        """`signals` is channels × samples at the model's rate."""
        (self._count, self._length), self._schedule = signals.shape, schedule
        prepare = _incremental_timelines if schedule.is_incremental else _windowed_timelines
        self._timelines = prepare(signals, backend, schedule)

    def decisions(self, weights: DecoderWeights) -> list[Decision]:
        made: list[Decision] = []

        def observe(channel: int, position: float, evidence: Evidence) -> None:
            made.append(Decision(channel, position, evidence))

        beat_finder = BeatFinder(self._count, self._schedule.look_ahead(RATE), weights.judge, observe)
        wave_finder = WaveFinder(self._count, weights.p_wave, observe)
        meter = QualityMeter(self._count, weights.quality, observe)
        no_faults: list[Status | None] = [None] * self._count
        faults = deque([no_faults] * (self._length // RATE))
        for timeline in self._timelines():
            beats = beat_finder.step(timeline)
            wave_finder.step(timeline, beats)
            meter.step(timeline, beats, faults)
        return made
