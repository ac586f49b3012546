"""`edgeseg data`."""

from pathlib import Path
from typing import Annotated

import typer

from edgeseg.cli.messages import note
from edgeseg.errors import InputError
from edgeseg_train.cli.options import DataOption, data_folder

app = typer.Typer(help="Download the public databases, and see what a data folder holds.")


@app.command()
def fetch(
    names: Annotated[
        list[str], typer.Argument(help="ludb, qtdb, mitdb, nstdb, vfdb, cinc2015, cinc2017, or all.")
    ],
    data: DataOption = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A server laid out like physionet.org/files.")
    ] = None,
) -> None:
    """Download databases from PhysioNet into DIR/<name>. Run it again to resume or repair."""
    from edgeseg_train.datasets import fetch as downloads

    for name in names:
        if name not in (*downloads.DOWNLOADS, "all"):
            raise InputError(f"no database {name}; choose from {', '.join(downloads.DOWNLOADS)}, or all")
    root = data or Path("data")
    for name in downloads.DOWNLOADS if "all" in names else names:
        files, fresh, without_sums = downloads.fetch(name, root, mirror or downloads.PHYSIONET)
        how = f"; {without_sums} with no published sum, so by size and any CRCs of their own" * bool(
            without_sums
        )
        note(f"{root / name}: {files} files verified, {fresh} of them downloaded now{how}")


@app.command("list")
def list_records(data: DataOption = None) -> None:
    """Count the records on each side of the split."""
    from edgeseg_train.datasets.physionet import DATABASES

    root = data_folder(data)
    print(f"{'database':<10}{'train':>8}{'validation':>12}{'test':>8}")
    for name, database in DATABASES.items():
        counts = ["-"] * 3
        if any(database.folder(root).glob(database.pattern)):
            counts = [str(len(database.records(root, split))) for split in ("train", "validation", "test")]
        print(f"{name:<10}{counts[0]:>8}{counts[1]:>12}{counts[2]:>8}")
