"""Options of the commands that read files."""

from typing import Annotated

import typer

GroupOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The group, variable, sheet, stream, waveform or kind of row to read, if there are several.",
    ),
]
