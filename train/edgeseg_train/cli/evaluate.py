"""`edgeseg evaluate`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from edgeseg.cli.options import BackendOption
from edgeseg.errors import InputError, needs_extra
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
    segmenter: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|PATH", help="Finds the beats for a classifier.", show_default=DEFAULT_MODEL
        ),
    ] = None,
    backend: BackendOption = "auto",
) -> None:
    """Score a model on labelled recordings, through the real pipeline."""
    root = data_folder(data)
    with needs_extra("evaluate", "Evaluation"):
        from edgeseg.backends import load_model
        from edgeseg.stream import Settings
        from edgeseg_train.evaluation import Evaluation

    if live and latency is None:
        latency = DEFAULT_LATENCY
    loaded = load_model(model, None, backend)
    if loaded.description.task == "segment":
        if segmenter:
            raise InputError(f"--segmenter is for scoring a classifier, and {model} is none; leave it out")
        Evaluation(Settings(loaded, latency), root, split, out).segmenter(databases or [], snrs or [])
    elif databases or snrs:
        raise InputError(
            f"--database and --snr are for segmenters, and {model} is a classifier; leave them out"
        )
    else:
        Evaluation(Settings(segmenter or DEFAULT_MODEL, latency), root, split, out).classifier(loaded)
