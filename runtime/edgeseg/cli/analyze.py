"""`edgeseg analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from edgeseg.archive.job import Job, Request, analyse
from edgeseg.cli.file_options import GroupOption
from edgeseg.cli.options import (
    ChannelsOption,
    ClassifyOption,
    FsOption,
    MainsOption,
    ModelOption,
    split_names,
)
from edgeseg.messages import note
from edgeseg.models import DEFAULT_MODEL
from edgeseg.sources.files import FileOptions

app = typer.Typer()


@app.command()
def analyze(
    paths: list[Path],
    out: Annotated[Path, typer.Option(metavar="DIR")],
    fs: FsOption = None,
    channels: ChannelsOption = None,
    group: GroupOption = None,
    model: ModelOption = DEFAULT_MODEL,
    mains: MainsOption = "auto",
    classify: ClassifyOption = False,
    ica: Annotated[bool, typer.Option("--ica")] = False,
    measure: Annotated[bool, typer.Option("--measure")] = False,
) -> None:
    """Analyse whole recordings and write their events to DIR/<stem>.jsonl."""
    options = FileOptions(fs, split_names(channels), group)
    request = Request(options, model, mains, classify, ("jsonl",), ica, measure)
    for path in paths:
        note(analyse(Job(path, out / path.stem, request), lambda _: None))
