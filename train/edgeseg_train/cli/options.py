"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from edgeseg.errors import InputError

DataOption = Annotated[
    Path | None,
    typer.Option("--data", envvar="EDGESEG_DATA", metavar="DIR", help="Folder that holds the databases."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override any recipe key, such as loss.kind=focal."),
]
EpochsOption = Annotated[int | None, typer.Option(metavar="N", help="Overrides run.epochs.")]
StepsOption = Annotated[int | None, typer.Option(metavar="N", help="Overrides run.steps_per_epoch.")]
ThreadsOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="CPU threads.", show_default="all cores")
]


def data_folder(data: Path | None) -> Path:
    if data is None:
        raise InputError("no data folder; give --data DIR or set EDGESEG_DATA")
    if not data.is_dir():
        raise InputError(f"no folder {data}; fill it with `edgeseg data fetch ludb qtdb --data {data}`")
    return data
