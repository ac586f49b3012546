"""The first pass over a recording: runs the pipeline and keeps what the report needs of its events."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import IO

import numpy as np

from edgeseg.cli.progress import progress_bar
from edgeseg.events import Beat, BeatClass, End, Episode, Event, Gap, Quality, Rhythm, Start, Wave
from edgeseg.limits import Subject
from edgeseg.measure.meter import BeatMeter
from edgeseg.measure.study import Study
from edgeseg.measure.units import units_of
from edgeseg.sources.source import Source
from edgeseg.web.report.quality_map import QualityMap

MARK_KINDS = ("P", "QRS", "T", "R", "S", "V", "paced")

_MARK = np.dtype([("channel", "u2"), ("kind", "u1"), ("onset", "f8"), ("offset", "f8")])
_MARKS_AT_ONCE = 2**16


class Survey:
    """Waves and R-peaks go to `spool`, since a day of them on many channels would not fit in memory."""

    def __init__(self, source: Source, spool: IO[bytes], subject: Subject = "human") -> None:
        self.fs, self.channels = source.fs, list(source.channels)
        self.subject = subject
        self.units = units_of(source)
        self._meter, self.quality = BeatMeter(subject), QualityMap(len(self.channels))
        self.table = self._meter.table
        self.model, self.gaps, self.lost_s = "", 0, 0.0
        self.beats = [0] * len(self.channels)
        self.beat_classes: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self.rhythm_seconds: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self.episodes: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)
        """Starts and ends, with the parts of each joined."""
        self._index = {name: index for index, name in enumerate(self.channels)}
        self._spool = spool

    @classmethod
    def of(cls, study: Study, spool: IO[bytes]) -> "Survey":
        with study.open() as source, progress_bar("Finding beats and waves", source.length) as advance:
            survey = cls(source, spool, study.settings.subject)
            for block, events in study.steps(source):
                survey.add(events)
                advance(len(block.samples) if block else 0)
        return survey

    def add(self, events: list[Event]) -> None:
        self._meter.add(events)
        marks = []
        for event in events:
            if isinstance(event, Wave):
                marks.append(
                    (self._index[event.channel], MARK_KINDS.index(event.wave), event.onset, event.offset)
                )
            elif isinstance(event, Beat | BeatClass) and (kind := getattr(event, "label", "R")) in MARK_KINDS:
                marks.append((self._index[event.channel], MARK_KINDS.index(kind), event.time, event.time))
            self._count(event)
        self._spool.write(np.array(marks, _MARK).tobytes())

    def _count(self, event: Event) -> None:
        if isinstance(event, Beat):
            self.beats[self._index[event.channel]] += 1
        elif isinstance(event, Quality):
            self.quality.add(self._index[event.channel], event)
        elif isinstance(event, Gap):
            self.gaps += 1
        elif isinstance(event, BeatClass):
            self.beat_classes[self._index[event.channel]][event.label] += 1
        elif isinstance(event, Rhythm):
            self.rhythm_seconds[self._index[event.channel]][event.label] += round(event.end - event.start)
        elif isinstance(event, Episode):
            spans = self.episodes[self._index[event.channel]]
            start = spans.pop()[0] if spans and spans[-1][1] == event.start else event.start
            spans.append((start, event.end))
        elif isinstance(event, Start):
            self.model = event.model
        elif isinstance(event, End):
            self.table, self.lost_s = self._meter.table, event.lost_samples / self.fs

    @property
    def best(self) -> int:
        """The channel with the highest mean quality."""
        return int(self.quality.mean_scores().argmax())

    def marks(self) -> Iterator[np.ndarray]:
        """Records of `channel`, `kind`, `onset` and `offset`, some at a time."""
        self._spool.seek(0)
        while content := self._spool.read(_MARKS_AT_ONCE * _MARK.itemsize):
            yield np.frombuffer(content, _MARK)
