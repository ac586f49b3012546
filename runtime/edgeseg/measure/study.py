"""One recording from its file to its measurements: the steps that `analyze` and `report` share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from edgeseg.errors import InputError
from edgeseg.events import Event
from edgeseg.limits import checked_rate
from edgeseg.measure.faintness import Faintness
from edgeseg.runner import Revise, run
from edgeseg.sources.files import STANDARD_INPUT, FileOptions, open_file
from edgeseg.sources.files.base import FileSource
from edgeseg.sources.source import Block, Roles, Source
from edgeseg.sources.wrapped import OneChannel
from edgeseg.stream import Settings

if TYPE_CHECKING:
    from edgeseg.array.layout import Layout
    from edgeseg.array.projection import Projection
    from edgeseg.labels.file import Labels
    from edgeseg.measure.average import AverageBeats
    from edgeseg.measure.beat_table import BeatTable
    from edgeseg.measure.measurements import Measurements
    from edgeseg.weak.search import Part


TRY_WEAK = "few beats were found; if the heart is weak beside the noise, --weak may track it"


@dataclass(frozen=True)
class RigOptions:
    """What the user may say about magnetometers. Plain values only, as they travel to other processes."""

    weak: bool = False
    timing_from: str | None = None
    noise_channels: tuple[str, ...] = ()
    layout: Path | None = None

    def check(self, classifies: bool) -> None:
        """Refuse what would fail for every recording."""
        if self.weak and classifies:
            raise InputError("a beat that is lost in noise cannot be classified; give --weak or --classify")
        if self.layout:
            from edgeseg.measure.measurements import require_scipy

            self.read_layout()
            require_scipy()

    def read_layout(self) -> "Layout":
        if not self.layout:
            return {}
        from edgeseg.array.layout import read_layout

        return read_layout(self.layout)


def require_file(path: Path, purpose: str) -> None:
    if path == STANDARD_INPUT or path.is_fifo() or path.is_char_device():
        raise InputError(f"{purpose} reads its recording several times; save the samples to a file first")


def require_labels(recordings: Sequence[Path]) -> None:
    """Of many recordings, some may have none."""
    from edgeseg.labels.file import labels_path

    if not any(labels_path(path).exists() for path in recordings):
        raise InputError(
            f"there is no {labels_path(recordings[0])}; make it with `edgeseg review`, or drop --labels"
        )


class Study:
    def __init__(
        self,
        path: Path,
        options: FileOptions,
        settings: Settings,
        rig: RigOptions,
        measures: bool,
        labels: Literal["apply", "edit"] | None = None,
    ) -> None:
        """With `labels`, the recording is read as when they were made, where nothing says otherwise."""
        self.labels: Labels | None = None
        self._applies_labels = labels == "apply"
        if labels:
            from edgeseg.labels.opening import as_labelled, labels_beside

            self.labels = labels_beside(path)
            if self.labels:
                options, settings, noise = as_labelled(self.labels, options, settings, rig.noise_channels)
                rig = replace(rig, noise_channels=noise)
            elif self._applies_labels:
                options.notify(f"{path}: it has no labels, so all is the model's")
        self.settings, self.rig = settings, rig
        self._layout = rig.read_layout()
        timing = () if rig.timing_from is None else (rig.timing_from,)
        roles = Roles(
            timing, rig.noise_channels, (*self._layout, *(self.labels.channels if self.labels else ()))
        )
        # The file is read several times, and the cache lets each of the reader's notes through once.
        self._options = replace(
            options, roles=roles, wants_array=measures or rig != RigOptions(), notify=cache(options.notify)
        )
        self._path, self._notify = path, options.notify
        self._parts: list[Part] = []
        self.projection: Projection | None = None
        """Once it is set, all is about the signal after it."""
        self.search_outcome = ""
        """What `--weak` came to."""
        self.found_little = False
        self._first: Source | None = self._open_first(is_editing=labels == "edit")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._first:
            self._first.close()

    def _open_first(self, is_editing: bool) -> FileSource:
        """It is kept for the first reading, since a pipe gives no second."""
        source = open_file(self._path, self._options)
        try:
            checked_rate(source.fs, self.settings.subject)
            if self._layout:
                from edgeseg.array.layout import matched

                self._layout = matched(
                    self._layout, source, [each.name for each in source.verdicts], source.warn
                )
            if self.labels or is_editing:
                from edgeseg.labels.opening import fitted

                self.labels = fitted(self.labels, self._path, source, self._options, self.settings)
        except BaseException:
            source.close()
            raise
        self._timing = source.roles.timing
        return source

    def open(self) -> Source:
        """The signal as it is analysed."""
        source, self._first = self._first, None
        source = source or open_file(self._path, self._options)
        if source.roles.noise:
            from edgeseg.array.references import ReferencedSource

            source = ReferencedSource(source, rehearses=True)
        if self.labels and self._applies_labels:
            from edgeseg.labels.masking import MaskedSource

            source = MaskedSource(source, self.labels)
        if self.projection:
            from edgeseg.array.projection import ProjectedSource

            source = ProjectedSource(source, self.projection)
        return source

    def track(self) -> None:
        """With `--weak`, look for the beats that `steps` will give."""
        if self.rig.weak:
            from edgeseg.weak.revision import describe
            from edgeseg.weak.search import search

            with self.open() as source:
                self._parts = search(source, self.settings)
            self.search_outcome = describe(self._parts)
            self._note(self.search_outcome)

    def _note(self, message: str) -> None:
        self._notify(f"{'standard input' if self._path == STANDARD_INPUT else self._path}: {message}")

    def _run(self, source: Source) -> Iterator[tuple[Block | None, list[Event]]]:
        revisions: list[Revise] = []
        if self._parts:
            from edgeseg.weak.revision import Revision

            revisions.append(Revision(self._parts, source, self.settings.time_scale))
        if self.labels and self._applies_labels:
            from edgeseg.labels.correction import Correction

            revisions.append(Correction(self.labels, source))
        return run(source, self.settings, revisions=revisions)

    def steps(self, source: Source) -> Iterator[tuple[Block | None, list[Event]]]:
        """As `run`, but with the tracked beats and the corrections."""
        faintness = Faintness()
        for block, events in self._run(source):
            faintness.add(events)
            yield block, events
        self.found_little = faintness.found_little and not self.rig.weak
        if self.found_little:
            self._note(TRY_WEAK)

    def _table_to_measure(self, table: "BeatTable") -> "BeatTable":
        """With `--timing-from`, one channel's takes the place of that of all the channels."""
        from edgeseg.measure.meter import BeatMeter

        for name in self._timing:
            meter = BeatMeter(self.settings.subject)
            with OneChannel(self.open(), name) as source:
                for _, events in self._run(source):
                    meter.add(events)
            table = meter.table
            if not len(table.time):
                self._note(f"warning: {name} shows no beat to average on; give --timing-from another channel")
        return table

    def averages(self, table: "BeatTable") -> "AverageBeats":
        """With the model's waves."""
        from edgeseg.measure.average import average_beats

        return average_beats(self.open, self._table_to_measure(table), self.settings)

    def measure(self, table: "BeatTable") -> "Measurements":
        from edgeseg.measure.average import average_beats
        from edgeseg.measure.measurements import measure

        table = self._table_to_measure(table)
        corrected = self.labels.average_waves() if self.labels else {}
        averages = average_beats(self.open, table, self.settings, corrected)
        return measure(self.open, table, averages, self._layout, self._note)
