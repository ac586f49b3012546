"""Drives the C core as `pipeline.engine` drives the Python steps."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from edgeseg import compiled
from edgeseg.arrays import Floats
from edgeseg.backends import Backend
from edgeseg.backends.core import CoreBackend
from edgeseg.events import SCHEMA, Beat, End, Event, Start
from edgeseg.limits import Subject
from edgeseg.models.description import RATE, WAVE_CLASSES, WINDOW
from edgeseg.pipeline.gaps import with_gaps_joined
from edgeseg.pipeline.mains import Mains
from edgeseg.pipeline.schedule import Schedule
from edgeseg.pipeline.timeline import HISTORY

if TYPE_CHECKING:
    from edgeseg.classify.follower import Follower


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
        description, count = backend.description, len(channels)
        self._fs, self._channels, self._backend, self._follower = fs, channels, backend, follower
        self._events: list[Event] = [Start(SCHEMA, fs, list(channels), description.name, backend.name)]
        self._reason, self._gaps_seen = "missing", 0
        self._timeline_width = HISTORY + len(schedule.weights)
        self._network = backend.network if isinstance(backend, CoreBackend) and not follower else None
        self._batch = 1 if isinstance(backend, CoreBackend) else schedule.steps_in_batch(count)
        self._inputs = np.empty((self._batch * count, WINDOW, description.features), np.float32)
        self._stream = compiled.core.Stream(
            fs,
            tuple(channels),
            compiled.mains_code(mains),
            schedule.latency or 0,
            compiled.signature_of(description),
            self._batch,
            self._network,
            compiled.subject_code(subject),
        )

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
                self._decode(steps, self._inputs[:windows])
            if steps < self._batch:
                break
        self._collect()

    def _decode(self, steps: int, inputs: Floats) -> None:
        logits = np.ascontiguousarray(self._backend.run(inputs), np.float32) if len(inputs) else inputs
        for _ in range(steps):
            logits = logits[self._stream.decode(logits) :]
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
