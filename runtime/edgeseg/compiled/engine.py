"""Drives the C core as `pipeline.engine` drives the Python steps."""

from typing import NamedTuple, cast

import numpy as np

from edgeseg import compiled
from edgeseg.arrays import Floats
from edgeseg.backends.core import CoreBackend
from edgeseg.backends.incremental import IncrementalBackend
from edgeseg.events import Beat, End, Event
from edgeseg.models.description import RATE, STEP, WAVE_CLASSES, WINDOW
from edgeseg.pipeline.gaps import with_gaps_joined
from edgeseg.pipeline.parts import Parts
from edgeseg.pipeline.timeline import kept_columns


class _Totals(NamedTuple):
    samples: int
    decoded_samples: int
    lost_samples: int
    beats: int
    gaps: int


class _TimelineCopy(NamedTuple):
    origin: int
    final: int
    probability: Floats
    trace: Floats


class CoreEngine:
    """The core's own network runs inside it. Other runtimes, and the classifiers, come between its halves."""

    def __init__(self, parts: Parts) -> None:
        backend, schedule = parts.backend, parts.schedule
        self._fs, self._channels, self._backend, self._follower = (
            parts.fs,
            parts.channels,
            backend,
            parts.follower,
        )
        self._events: list[Event] = [parts.start_event()]
        self._reason, self._gaps_seen = "missing", 0
        self._timeline_width = kept_columns(schedule)
        self._network = backend.network if isinstance(backend, CoreBackend) and not parts.follower else None
        self._batch = schedule.steps_in_batch(len(parts.channels))
        self._prepare()
        self._stream = compiled.core.Stream(
            parts.fs,
            tuple(parts.channels),
            compiled.mains_code(parts.mains),
            schedule.latency or 0,
            compiled.signature_of(backend.description),
            self._batch,
            self._network,
            compiled.subject_code(parts.subject),
            schedule.has_triggers,
        )

    def _prepare(self) -> None:
        """Make ready what comes between the core's halves."""
        self._batch = 1 if isinstance(self._backend, CoreBackend) else self._batch
        shape = self._batch * len(self._channels), WINDOW, self._backend.description.features
        self._inputs = np.empty(shape, np.float32)

    def push(self, block: Floats, missing: str) -> list[Event]:
        if len(block):
            if missing != self._reason:
                self._stream.end_gaps()
                self._collect()
                self._reason = missing
            self._run(np.ascontiguousarray(block, np.float64), is_last=False)
        events, self._events = self._events, []
        return events

    def flush(self) -> list[Event]:
        self._stream.end_signal()
        self._run(np.empty((0, len(self._channels))), is_last=True)
        totals = _Totals(*self._stream.totals())
        if self._follower:
            self._events += self._follower.finish(self._timeline(), totals.samples * RATE / self._fs)
        return [*self._events, End(totals.samples, totals.beats, 0, totals.lost_samples)]

    def _run(self, block: Floats, is_last: bool) -> None:
        if self._network:
            self._stream.run(block)
        while not self._network:
            taken, steps, windows = self._stream.take(block, self._inputs)
            block = block[taken:]
            if steps == self._batch or is_last:
                self._decode(steps, windows)
            if steps < self._batch:
                break
        self._collect()

    def _decode(self, steps: int, windows: int) -> None:
        inputs = self._inputs[:windows]
        logits = np.ascontiguousarray(self._backend.run(inputs), np.float32) if windows else inputs
        for _ in range(steps):
            logits = logits[self._stream.decode(logits) :]
            self._follow()

    def _follow(self) -> None:
        if self._follower:
            positions = self._stream.beat_positions()
            beats = [event for event in self._collect() if isinstance(event, Beat)]
            length = _Totals(*self._stream.totals()).decoded_samples * RATE / self._fs
            self._events += self._follower.step(self._timeline(), beats, positions, length)

    def _collect(self) -> list[Event]:
        events = self._stream.events(self._reason)
        if events and (gaps := _Totals(*self._stream.totals()).gaps) > self._gaps_seen:
            events, self._gaps_seen = with_gaps_joined(events, self._channels), gaps
        self._events += events
        return events

    def _timeline(self) -> _TimelineCopy:
        rows = np.empty((len(self._channels), len(WAVE_CLASSES) + 1, self._timeline_width), np.float32)
        origin, final = self._stream.read_timeline(rows)
        return _TimelineCopy(origin, final, rows[:, :-1], rows[:, -1])


class IncrementalCoreEngine(CoreEngine):
    def _prepare(self) -> None:
        shape = len(self._channels), self._batch * STEP, self._backend.description.features
        self._inputs = np.empty(shape, np.float32)
        if not self._network:
            self._run_network = cast(IncrementalBackend, self._backend).start(len(self._channels))

    def _decode(self, steps: int, windows: int) -> None:
        if steps:
            outputs = self._run_network(self._inputs[:, : steps * STEP])
            self._stream.decode(np.ascontiguousarray(outputs, np.float32))
            self._follow()
