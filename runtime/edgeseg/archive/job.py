"""Analyses one recording and writes its outputs."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from edgeseg.atomic import atomic_path
from edgeseg.backends import load_model
from edgeseg.errors import InputError
from edgeseg.events import End
from edgeseg.runner import run
from edgeseg.sinks import open_sink
from edgeseg.sinks.sink import Sink
from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.source import Source
from edgeseg.stream import MainsArgument, Settings

SUFFIXES = {"jsonl": ".jsonl", "csv": ".events.csv", "wfdb": ".seg"}

Progress = Callable[[float], None]
"""Takes the share of one recording that has just been done."""

cached_model = cache(load_model)


@dataclass(frozen=True)
class Request:
    """What to do with every recording. Plain values only, as it travels to other processes."""

    options: FileOptions
    model: str
    mains: MainsArgument = "auto"
    classify: bool = False
    formats: Sequence[str] = ("jsonl",)
    ica: bool = False
    measure: bool = False

    def settings(self) -> Settings:
        return Settings(cached_model(self.model), None, self.mains, self.classify)


@dataclass(frozen=True)
class Job:
    path: Path
    prefix: Path
    """The output folder and stem."""
    request: Request

    def output(self, suffix: str) -> Path:
        return Path(f"{self.prefix}{suffix}")


def analyse(job: Job, progress: Progress) -> str:
    """Write the job's outputs and return a summary for the user."""
    request, settings = job.request, job.request.settings()
    reopen: Callable[[], Source] = partial(open_file, job.path, replace(request.options, quiet=True))
    with open_file(job.path, request.options) as source:
        if request.ica:
            from edgeseg.analysis.ica import clean_source

            with clean_source(reopen, job.prefix, settings) as cleaned:
                summary = _write_events(job, cleaned, progress)
        else:
            summary = _write_events(job, source, progress)
    if request.measure:
        from edgeseg.analysis.outputs import write_measurements

        measured = partial(_projected, reopen, job.output(".projection.json")) if request.ica else reopen
        write_measurements(measured, job.output(".jsonl"), job.prefix, settings)
    return summary


def _projected(open_raw: Callable[[], Source], projection: Path) -> Source:
    from edgeseg.analysis.projection import ProjectedSource

    return ProjectedSource(open_raw(), projection)


def _open_output(stack: ExitStack, job: Job, name: str, source: Source) -> Sink:
    scratch = stack.enter_context(atomic_path(job.output(SUFFIXES[name])))
    out = stack.enter_context(scratch.open("w", encoding="utf-8", newline=""))
    return stack.enter_context(open_sink(name, out, source))


def _write_events(job: Job, source: Source, progress: Progress) -> str:
    with ExitStack() as stack:
        sinks = [_open_output(stack, job, name, source) for name in job.request.formats]
        for block, events in run(source, job.request.settings()):
            for sink in sinks:
                sink.write(block, events)
            progress(len(block.samples) / source.length if block and source.length else 0)
        end = events[-1]
        assert isinstance(end, End)
        if not end.samples:
            raise InputError(f"{job.path}: it holds no samples; check that it was saved whole")
    count = len(source.channels)
    return (
        f"{end.beats:,} beats in {end.samples / source.fs:,.1f} s "
        f"of {count} channel{'s' * (count > 1)} at {source.fs:.6g} Hz"
    )
