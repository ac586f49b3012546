"""Divides the signal into the stretches that each get one rhythm."""

from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.classify.cycles import AFTER, Cycle
from edgeseg.models.description import RATE
from edgeseg.pipeline.timeline import TimelineView

PERIOD, SHORTEST, LONGEST = 30 * RATE, 9 * RATE, 61 * RATE
"""The usual length of a stretch, and the range of lengths that the classifiers are trained on."""


class Stretch(NamedTuple):
    channel: str
    start: float
    end: float
    trace: Floats
    cycles: list[Cycle]


class StretchCutter:
    def __init__(self, channels: list[str], is_live: bool) -> None:
        self._is_live = is_live
        self._cycles: dict[str, list[Cycle]] = {name: [] for name in channels}
        self._traces: list[Floats] = [np.empty((len(channels), 0), np.float32)]
        self._start = self._read = 0

    def step(self, timeline: TimelineView, cycles: list[Cycle], length: float) -> list[Stretch]:
        """`length` is how much signal there has been, in samples at the model's rate."""
        for cycle in cycles:
            self._cycles[cycle.beat.channel].append(cycle)
        if timeline.final > self._read:
            self._traces.append(
                timeline.trace[:, self._read - timeline.origin : timeline.final - timeline.origin].copy()
            )
            self._read = timeline.final
        stretches = []
        while self._read >= self._start + PERIOD + AFTER and length - self._start > self._wait():
            stretches += self._cut(self._start + PERIOD)
        return stretches

    def _wait(self) -> int:
        """Offline, a short recording stays whole, and a short remainder joins the stretch before it."""
        return PERIOD if self._is_live else PERIOD + SHORTEST if self._start else LONGEST

    def finish(self, length: float) -> list[Stretch]:
        return self._cut(length) if length - self._start >= (SHORTEST if self._start else 1e-9) else []

    def _cut(self, stop: float) -> list[Stretch]:
        traces, later = np.split(np.concatenate(self._traces, axis=1), [round(stop) - self._start], axis=1)
        start, end = self._start / RATE, round(stop / RATE, 6)
        stretches = []
        for (name, cycles), trace in zip(self._cycles.items(), traces, strict=True):
            inside = sum(cycle.beat.time < end for cycle in cycles)
            stretches.append(Stretch(name, start, end, trace, cycles[:inside]))
            del cycles[:inside]
        self._traces, self._start = [later], round(stop)
        return stretches
