"""`edgeseg report`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from edgeseg.atomic import atomic_path
from edgeseg.cli.file_options import GroupOption
from edgeseg.cli.messages import note
from edgeseg.cli.options import (
    BackendOption,
    ChannelsOption,
    ClassifyOption,
    FsOption,
    LabelsOption,
    MainsOption,
    ModelOption,
    SubjectOption,
    split_names,
)
from edgeseg.cli.rig_options import LayoutOption, NoiseChannelsOption, TimingFromOption, WeakOption
from edgeseg.errors import InputError
from edgeseg.models import DEFAULT_MODEL

app = typer.Typer()


@app.command()
def report(
    recording: Annotated[Path, typer.Argument(help="A recording in any format that edgeseg reads.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="An .html file, or a folder for it.", show_default="./<stem>.html"),
    ] = None,
    fs: FsOption = None,
    channels: ChannelsOption = None,
    group: GroupOption = None,
    model: ModelOption = DEFAULT_MODEL,
    backend: BackendOption = "auto",
    mains: MainsOption = "auto",
    subject: SubjectOption = "human",
    classify: ClassifyOption = False,
    ica: Annotated[bool, typer.Option("--ica", help="Report on the signal after ICA cleaning.")] = False,
    labels: LabelsOption = False,
    weak: WeakOption = False,
    timing_from: TimingFromOption = None,
    noise_channels: NoiseChannelsOption = None,
    layout: LayoutOption = None,
) -> None:
    """Write a report on a recording, as one HTML file that opens offline."""
    from edgeseg.measure.study import RigOptions, Study, require_file, require_labels
    from edgeseg.sources.files import FileOptions, main_file
    from edgeseg.stream import Settings
    from edgeseg.web.report.build import build_report

    require_file(recording, "a report")
    if labels:
        require_labels([recording])
    rig = RigOptions(weak, timing_from, tuple(split_names(noise_channels)), layout)
    rig.check(classify)
    settings = Settings(model, None, mains, classify, backend, subject).loaded()
    options = FileOptions(fs, split_names(channels), group)
    with Study(recording, options, settings, rig, measures=True, labels="apply" if labels else None) as study:
        target = _target(main_file(recording), out or Path())
        with atomic_path(target) as scratch:
            if not os.access(target.parent, os.W_OK):
                raise InputError(f"cannot write in {target.parent.absolute()}; give --out another folder")
            scratch.write_text(build_report(study, recording.name, ica), encoding="utf-8")
    note(f"wrote {target} ({target.stat().st_size / 1000:,.0f} kB)")


def _target(recording: Path, out: Path) -> Path:
    names_a_file = out.suffix.lower() in (".html", ".htm") and not out.is_dir()
    target = out if names_a_file else out / f"{Path(recording.name.removesuffix('.gz')).stem}.html"
    if out.is_file() and (not names_a_file or out.samefile(recording)):
        raise InputError(f"{out} exists and is not a report; give --out an .html file or a folder")
    return target
