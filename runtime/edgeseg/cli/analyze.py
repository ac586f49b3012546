"""`edgeseg analyze`."""

import signal
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from edgeseg.batch.job import Job, Request
from edgeseg.batch.plan import plan
from edgeseg.batch.receipts import clear_away, is_finished
from edgeseg.batch.workers import Workers, run_jobs
from edgeseg.cli.file_options import GroupOption
from edgeseg.cli.interrupts import on_stop_signals
from edgeseg.cli.messages import note
from edgeseg.cli.options import (
    BackendOption,
    ChannelsOption,
    ClassifierOption,
    ClassifyOption,
    FsOption,
    LabelsOption,
    MainsOption,
    ModelOption,
    SubjectOption,
    split_names,
)
from edgeseg.cli.rig_options import LayoutOption, NoiseChannelsOption, TimingFromOption, WeakOption
from edgeseg.cli.slow_path import note_slow_path
from edgeseg.errors import InputError
from edgeseg.limits import checked_rate
from edgeseg.measure.study import RigOptions, require_labels
from edgeseg.models import DEFAULT_MODEL
from edgeseg.sources.files import FileOptions

app = typer.Typer()

_ARCHIVES = "Archives"


class Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    WFDB = "wfdb"


@app.command()
def analyze(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH", help="Recordings, or folders of them; - reads standard input."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write <stem>.jsonl for each.")] = Path(
        "results"
    ),
    fs: FsOption = None,
    channels: ChannelsOption = None,
    group: GroupOption = None,
    model: ModelOption = DEFAULT_MODEL,
    backend: BackendOption = "auto",
    mains: MainsOption = "auto",
    subject: SubjectOption = "human",
    classify: ClassifyOption = False,
    classifiers: ClassifierOption = None,
    formats: Annotated[
        list[Format] | None,
        typer.Option(
            "--format",
            metavar="csv|wfdb",
            help="Also write <stem>.events.csv or WFDB's <stem>.seg. Repeatable.",
        ),
    ] = None,
    ica: Annotated[
        bool,
        typer.Option("--ica", help="First clean a multi-channel recording by its independent components."),
    ] = False,
    measure: Annotated[
        bool,
        typer.Option("--measure", help="Also write each beat's intervals, the average beat and a summary."),
    ] = False,
    labels: LabelsOption = False,
    weak: WeakOption = False,
    timing_from: TimingFromOption = None,
    noise_channels: NoiseChannelsOption = None,
    layout: LayoutOption = None,
    jobs: Annotated[
        int, typer.Option(metavar="N", min=1, help="Recordings at a time.", rich_help_panel=_ARCHIVES)
    ] = 1,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Use this Dask cluster's workers.", rich_help_panel=_ARCHIVES),
    ] = None,
    resume: Annotated[
        bool,
        typer.Option("--resume", help="Skip what is finished and unchanged.", rich_help_panel=_ARCHIVES),
    ] = False,
) -> None:
    """Analyse whole recordings and write their events to files."""
    if scheduler is not None and jobs > 1:
        raise InputError(
            "the cluster decides how many jobs run at once; give --jobs or --scheduler, not both"
        )
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file; give a folder")
    options = FileOptions(fs if fs is None else checked_rate(fs, subject), split_names(channels), group)
    written = tuple(dict.fromkeys(map(str, [Format.JSONL, *(formats or ())])))
    rig = RigOptions(weak, timing_from, tuple(split_names(noise_channels)), layout)
    rig.check(classify or bool(classifiers))
    measure = measure or timing_from is not None or layout is not None  # they change nothing else
    request = Request(
        options,
        model,
        mains,
        tuple(classifiers or ()) or classify,
        written,
        ica,
        measure,
        backend,
        subject,
        rig,
        labels,
    )
    request.settings()  # a bad model is refused once, not once for each recording
    planned = plan(paths, out, request)
    if labels:
        require_labels([job.path for job in planned])
    pending = [job for job in planned if not (resume and is_finished(job))]
    if len(pending) < len(planned):
        note(f"skipping {len(planned) - len(pending):,} of {len(planned):,} recordings: already finished")
    if pending:
        note_slow_path()
        out.mkdir(parents=True, exist_ok=True)
        clear_away(pending, out)
        raise typer.Exit(_work_through(pending, Workers(jobs, scheduler)))


def _work_through(jobs: list[Job], workers: Workers) -> int:
    try:
        with on_stop_signals(signal.default_int_handler):
            codes = run_jobs(jobs, workers)
    except KeyboardInterrupt:
        note("interrupted; finished recordings are kept, and --resume carries on from them")
        raise
    failures = [code for code in codes if code]
    if len(codes) > 1:
        note(f"analysed {len(codes) - len(failures):,} of {len(codes):,} recordings")
    return min(failures, default=0)
