"""One recording from its file to its measurements: the steps that `analyze` and `report` share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from edgeseg.errors import InputError
from edgeseg.events import Event
from edgeseg.limits import checked_rate
from edgeseg.measure.faintness import Faintness
from edgeseg.runner import run
from edgeseg.sources.files import STANDARD_INPUT, FileOptions, open_file
from edgeseg.sources.files.base import FileSource
from edgeseg.sources.source import Block, Roles, Source
from edgeseg.sources.wrapped import OneChannel
from edgeseg.stream import Settings

if TYPE_CHECKING:
    from edgeseg.array.layout import Layout
    from edgeseg.array.projection import Projection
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


class Study:
    def __init__(
        self, path: Path, options: FileOptions, settings: Settings, rig: RigOptions, measures: bool
    ) -> None:
        self.settings, self.rig = settings, rig
        self._layout = rig.read_layout()
        roles = Roles(
            () if rig.timing_from is None else (rig.timing_from,), rig.noise_channels, tuple(self._layout)
        )
        self._options = replace(options, roles=roles, wants_array=measures or rig != RigOptions())
        self._path, self._notify = path, options.notify
        self._parts: list[Part] = []
        self.projection: Projection | None = None
        """Once it is set, all is about the signal after it."""
        self.search_outcome = ""
        """What `--weak` came to."""
        self.found_little = False
        self._first: Source | None = self._open_first()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._first:
            self._first.close()

    def _open_first(self) -> FileSource:
        """It is kept for the first reading, since a pipe gives no second."""
        source = open_file(self._path, self._options)
        try:
            checked_rate(source.fs, self.settings.subject)
            if self._layout:
                from edgeseg.array.layout import matched

                self._layout = matched(
                    self._layout, source, [each.name for each in source.verdicts], source.warn
                )
        except BaseException:
            source.close()
            raise
        self._timing = source.roles.timing
        return source

    def open_unprojected(self) -> Source:
        """The reader's notes come once, however often the file is read."""
        source, self._first = self._first, None
        source = source or open_file(self._path, replace(self._options, notify=lambda _: None))
        if not source.roles.noise:
            return source
        from edgeseg.array.references import ReferencedSource

        return ReferencedSource(source, rehearses=True)

    def open(self) -> Source:
        if not self.projection:
            return self.open_unprojected()
        from edgeseg.array.projection import ProjectedSource

        return ProjectedSource(self.open_unprojected(), self.projection)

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
        if not self._parts:
            return run(source, self.settings)
        from edgeseg.weak.revision import Revision

        return run(source, self.settings, revise=Revision(self._parts, source, self.settings.time_scale))

    def steps(self, source: Source) -> Iterator[tuple[Block | None, list[Event]]]:
        """As `run`, but with the tracked beats."""
        faintness = Faintness()
        for block, events in self._run(source):
            faintness.add(events)
            yield block, events
        self.found_little = faintness.found_little and not self.rig.weak
        if self.found_little:
            self._note(TRY_WEAK)

    def measure(self, table: "BeatTable") -> "Measurements":
        """`table` is that of all the channels. With `--timing-from`, one channel's takes its place."""
        from edgeseg.measure.measurements import measure
        from edgeseg.measure.meter import BeatMeter

        for name in self._timing:
            meter = BeatMeter(self.settings.subject)
            with OneChannel(self.open(), name) as source:
                for _, events in self._run(source):
                    meter.add(events)
            table = meter.table
            if not len(table.time):
                self._note(f"warning: {name} shows no beat to average on; give --timing-from another channel")
        return measure(self.open, table, self.settings, self._layout, self._note)
