"""Analyses one recording and writes its outputs."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from edgeseg.atomic import atomic_path
from edgeseg.backends import BackendName
from edgeseg.errors import EdgesegError, InputError
from edgeseg.events import End
from edgeseg.limits import Subject
from edgeseg.measure.study import RigOptions, Study
from edgeseg.sinks.annotations import AnnotationSink
from edgeseg.sinks.csv import CsvSink
from edgeseg.sinks.jsonl import JsonLinesSink
from edgeseg.sinks.sink import Sink
from edgeseg.sources.files import FileOptions
from edgeseg.sources.files.base import NO_SAMPLES, FileSource
from edgeseg.sources.source import Source
from edgeseg.stream import MainsArgument, Settings

if TYPE_CHECKING:
    from edgeseg.measure.meter import BeatMeter

FORMATS: dict[str, tuple[str, type[Sink]]] = {
    "jsonl": (".jsonl", JsonLinesSink),
    "csv": (".events.csv", CsvSink),
    "wfdb": (".seg", AnnotationSink),
}
ICA_SUFFIXES = (".projection.json", ".cleaned.csv")
MEASURE_SUFFIXES = (".beats.csv", ".average.csv", ".spectrum.csv", ".lines.csv", ".summary.json")
FIELD_SUFFIXES = (".field.csv", ".loops.csv")

Progress = Callable[[float], None]
"""Takes the share of one recording that has been done so far."""


def version_of(path: Path) -> list[int]:
    """Changes when the file does. Empty if there is no such file."""
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.is_file() else []


@lru_cache(maxsize=64)
def _loaded(settings: Settings, *_: object) -> Settings:
    return settings.loaded()


@dataclass(frozen=True)
class Request:
    """What to do with every recording. Plain values only, as it travels to other processes."""

    options: FileOptions
    model: str
    mains: MainsArgument = "auto"
    classify: bool | tuple[str, ...] = False
    formats: tuple[str, ...] = ("jsonl",)
    ica: bool = False
    measure: bool = False
    backend: BackendName = "auto"
    subject: Subject = "human"
    rig: RigOptions = field(default_factory=RigOptions)
    labels: bool = False

    def settings(self) -> Settings:
        # A Dask worker outlives changes to a model file, and its threads cannot share an interpreter.
        settings = Settings(self.model, None, self.mains, self.classify, self.backend, self.subject)
        return _loaded(settings, threading.get_ident(), str(self.models()))

    def models(self) -> list[list[object]]:
        """The name and version of each model that was asked for."""
        names = (self.model, *(self.classify if isinstance(self.classify, tuple) else ()))
        return [[Path(name).name, version_of(Path(name))] for name in names]


@dataclass(frozen=True)
class Job:
    path: Path
    prefix: Path
    """The output folder and stem."""
    request: Request

    def output(self, suffix: str) -> Path:
        return Path(f"{self.prefix}{suffix}")

    def outputs(self) -> list[Path]:
        request = self.request
        suffixes = [FORMATS[name][0] for name in request.formats]
        if request.ica:
            suffixes += ICA_SUFFIXES
        if request.measure:
            suffixes += MEASURE_SUFFIXES
        if request.rig.layout:
            suffixes += FIELD_SUFFIXES
        return [self.output(suffix) for suffix in suffixes]


@dataclass(frozen=True)
class Outcome:
    message: str
    """A summary, or why the job failed."""
    exit_code: int = 0
    notes: list[str] = field(default_factory=list)


def attempt(job: Job, progress: Progress = lambda _: None) -> Outcome:
    """Do the job. Whatever is wrong with one recording must not stop the others."""
    notes: list[str] = []
    try:
        return Outcome(_analyse(job, progress, notes.append), 0, notes)
    except EdgesegError as error:
        named = str(error).startswith((str(job.path), "standard input"))
        return Outcome(str(error) if named else f"{job.path}: {error}", error.exit_code)
    except OSError as error:
        code = InputError.exit_code if isinstance(error, PermissionError | IsADirectoryError) else 1
        place = f" ({error.filename})" if error.filename and Path(error.filename) != job.path else ""
        return Outcome(
            f"{job.path}: {error.strerror or error}{place}; check permissions and disk space", code
        )
    except Exception as error:
        return Outcome(f"{job.path}: unexpected {type(error).__name__}: {error}; please report this", 1)


def _analyse(job: Job, progress: Progress, notify: Callable[[str], None]) -> str:
    request, meter = job.request, None
    options = replace(request.options, notify=notify)
    with Study(
        job.path,
        options,
        request.settings(),
        request.rig,
        request.measure,
        "apply" if request.labels else None,
    ) as study:
        if request.measure:
            from edgeseg.measure.meter import BeatMeter

            meter = BeatMeter(study.settings.subject)
        if request.ica:
            from edgeseg.array.ica import fit_and_save

            study.projection = fit_and_save(study.open, job.prefix, study.settings)
        study.track()
        with study.open() as source:
            summary = _write_events(job, study, source, meter, progress)
        if meter:
            from edgeseg.measure.outputs import write_measurements

            write_measurements(study.measure(meter.table), job.prefix)
    return summary


def _share_done(source: Source, samples: int) -> float:
    if source.length:
        return min(samples / source.length, 1.0)
    return source.share_read if isinstance(source, FileSource) else 0.0


def _write_events(
    job: Job, study: Study, source: Source, meter: "BeatMeter | None", progress: Progress
) -> str:
    with ExitStack() as renames, ExitStack() as files:  # every file is closed before any takes its name
        sinks = []
        for name in job.request.formats:
            suffix, sink_class = FORMATS[name]
            scratch = renames.enter_context(atomic_path(job.output(suffix)))
            file = files.enter_context(scratch.open("w", encoding="utf-8", newline=""))
            sinks.append(sink_class(file, source))
        samples = 0
        for block, events in study.steps(source):
            for sink in sinks:
                sink.write(block, events)
            if meter:
                meter.add(events)
            samples += len(block.samples) if block else 0
            progress(_share_done(source, samples))
        end = events[-1]
        assert isinstance(end, End)
        if not end.samples:
            raise InputError(NO_SAMPLES)
    count = len(source.channels)
    return (
        f"{end.beats:,} beats in {end.samples / source.fs:,.1f} s "
        f"of {count} channel{'s' * (count > 1)} at {source.fs:.6g} Hz"
    )
