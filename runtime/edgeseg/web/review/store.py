"""A recording made ready for looking at any part of it at once: its signal on disk, and the model's marks."""

import shutil
import tempfile
from array import array
from typing import IO, NamedTuple, cast, get_args

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.cli.progress import progress_bar
from edgeseg.errors import InputError
from edgeseg.events import Beat, Consensus, Event, Wave
from edgeseg.labels.marks import LONGEST_WAVE_S, Kind, Mark
from edgeseg.limits import TIME_SCALES
from edgeseg.measure.meter import BeatMeter
from edgeseg.measure.study import Study
from edgeseg.measure.trace import TraceFilter
from edgeseg.measure.units import units_of
from edgeseg.models.description import RATE
from edgeseg.pipeline.mains import Mains
from edgeseg.sources.source import Source
from edgeseg.web.review.doubts import Doubt, doubts_of

_KINDS: tuple[Kind, ...] = get_args(Kind)
_MARGIN = 2 * RATE
_SPARE_BYTES = 2**27


class ModelMarks(NamedTuple):
    """Of one channel, in the order of their onsets."""

    onsets: Floats
    offsets: Floats
    kinds: Floats
    confidences: Floats

    def between(self, start: float, end: float) -> list[Mark]:
        near = slice(
            np.searchsorted(self.onsets, start - LONGEST_WAVE_S), np.searchsorted(self.onsets, end, "right")
        )
        rows = zip(*(column[near].tolist() for column in self[:3]), strict=True)
        return [Mark(onset, offset, _KINDS[int(kind)]) for onset, offset, kind in rows if offset >= start]

    def beats(self) -> tuple[Floats, Floats]:
        """Their times and confidences."""
        is_beat = self.kinds == _KINDS.index("R")
        return self.onsets[is_beat], self.confidences[is_beat]


class Store:
    def __init__(self, study: Study, spool: IO[bytes]) -> None:
        self._spool, settings = spool, study.settings
        self._offsets: Floats | None = None
        self._doubts: dict[int, list[tuple[float, Doubt]]] = {}
        meter, heartbeats = BeatMeter(settings.subject), array("d")
        with study.open() as source, progress_bar("Finding beats and waves", source.length) as advance:
            self.fs, self.channels, self.units = source.fs, list(source.channels), units_of(source)
            self._check_room(source)
            rows = {name: array("d") for name in self.channels}
            for block, events in study.steps(source):
                meter.add(events)
                heartbeats.extend(event.time for event in events if isinstance(event, Consensus))
                _collect(events, rows)
                if block:
                    self._keep(block.samples)
                    advance(len(block.samples))
        self.table, self._heartbeats = meter.table, np.array(heartbeats)
        tables = (np.reshape(rows.pop(name), (-1, 4)) for name in self.channels)
        self.marks = [ModelMarks(*table[np.argsort(table[:, 0], kind="stable")].T.copy()) for table in tables]
        self._filter = TraceFilter(self.fs, cast(Mains, str(settings.mains)), settings.subject)
        self.rate = self._filter.rate
        spool.flush()
        if not spool.tell():
            raise InputError("the recording holds no samples; check that it was saved whole")
        self._samples = np.memmap(spool, np.float32, "r").reshape(-1, len(self.channels))

    @staticmethod
    def _check_room(source: Source) -> None:
        needed, folder = 4 * (source.length or 0) * len(source.channels), tempfile.gettempdir()
        if needed + _SPARE_BYTES > shutil.disk_usage(folder).free:
            raise InputError(
                f"reviewing it needs {needed / 1e9:.1f} GB in {folder}; give fewer --channels, or set TMPDIR"
            )

    def _keep(self, samples: Floats) -> None:
        """Less each channel's first value, so that 32 bits hold a small heart on a large offset."""
        if not len(samples):
            return
        firsts = samples[np.isnan(samples).argmin(axis=0), np.arange(len(self.channels))]
        self._offsets = (
            firsts if self._offsets is None else np.where(np.isnan(self._offsets), firsts, self._offsets)
        )
        self._spool.write((samples - self._offsets).astype(np.float32).tobytes())

    def doubts(self, channel: int) -> list[tuple[float, Doubt]]:
        """In order of time."""
        if channel not in self._doubts:
            duration, time_scale = self.table.duration, TIME_SCALES[self.table.subject]
            found = doubts_of(*self.marks[channel].beats(), self._heartbeats, duration, time_scale)
            self._doubts[channel] = sorted(
                (time, doubt) for doubt, times in found.items() for time in times.tolist()
            )
        return self._doubts[channel]

    def trace(self, channel: int, first: int, count: int) -> Floats:
        """So many samples at `rate`, without hum and baseline."""
        margin = min(first, _MARGIN)
        start, end = (
            round(place / self.rate * self.fs) for place in (first - margin, first + count + _MARGIN)
        )
        samples = self._samples[start:end, [channel]].astype(float)
        return self._filter(samples)[0, margin : margin + count] if len(samples) else np.zeros(0)


def _collect(events: list[Event], rows: "dict[str, array[float]]") -> None:
    for event in events:
        if isinstance(event, Beat | Wave):
            onset, offset, kind, _ = Mark.of(event)
            rows[event.channel].extend((onset, offset, _KINDS.index(kind), event.confidence))
