"""`edgeseg evaluate`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from edgeseg.errors import needs_extra
from edgeseg.limits import DEFAULT_LATENCY
from edgeseg.models import DEFAULT_MODEL
from edgeseg_train.cli.options import DataOption, data_folder

app = typer.Typer()


@app.command()
def evaluate(
    model: Annotated[
        str, typer.Argument(help="A shipped model, a checkpoint or an exported model.")
    ] = DEFAULT_MODEL,
    data: DataOption = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the JSON and plots.")] = Path(
        "evaluation"
    ),
    live: Annotated[
        bool, typer.Option("--live", help="Score as `stream` runs, not as `analyze` does.")
    ] = False,
    latency: Annotated[
        float | None, typer.Option(metavar="S", help="Score live at this latency.", show_default=False)
    ] = None,
    split: Annotated[
        Literal["train", "validation", "test"],
        typer.Option(help="Which patients. Make choices on validation."),
    ] = "test",
    databases: Annotated[
        list[str] | None,
        typer.Option(
            "--database",
            metavar="NAME",
            help="ludb, qtdb, mitdb or own; repeatable.",
            show_default="ludb, mitdb",
        ),
    ] = None,
    snrs: Annotated[
        list[float] | None,
        typer.Option(
            "--snr", metavar="DB", min=-60, max=60, help="Also score beats in real noise; repeatable."
        ),
    ] = None,
) -> None:
    """Score a model on labelled recordings, through the real pipeline."""
    root = data_folder(data)
    with needs_extra("evaluate", "Evaluation"):
        from edgeseg.stream import Settings
        from edgeseg_train.evaluation import Evaluation

    if live and latency is None:
        latency = DEFAULT_LATENCY
    Evaluation(Settings(model, latency), root, split, out).run(databases or [], snrs or [])
