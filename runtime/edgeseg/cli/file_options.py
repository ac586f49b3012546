"""Options of the commands that read files."""

from typing import Annotated

import typer

GroupOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The TDMS group or MATLAB variable to read, if the file has several."),
]
