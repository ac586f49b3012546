"""`edgeseg info`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from edgeseg.cli.file_options import GroupOption
from edgeseg.cli.options import ChannelsOption, FsOption, split_names

app = typer.Typer()


@app.command()
def info(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A recording; - reads standard input.")],
    fs: FsOption = None,
    channels: ChannelsOption = None,
    group: GroupOption = None,
    output: Annotated[Literal["text", "json"], typer.Option("--format", help="How to show it.")] = "text",
) -> None:
    """Show how a recording is read: its format, rate, columns and gaps."""
    from edgeseg.limits import checked_rate
    from edgeseg.sinks.description import as_json, as_text
    from edgeseg.sources.files import FileOptions
    from edgeseg.sources.files.description import describe

    options = FileOptions(fs if fs is None else checked_rate(fs), split_names(channels), group)
    print((as_json if output == "json" else as_text)(describe(path, options)))
