"""Options of the commands that read files."""

from typing import Annotated

import typer

GroupOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The group, variable, sheet, stream or waveform to read, if the file has several.",
    ),
]
