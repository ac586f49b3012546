"""`edgeseg train`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from edgeseg.errors import needs_extra
from edgeseg_train.cli.options import (
    DataOption,
    EpochsOption,
    SetOption,
    StepsOption,
    ThreadsOption,
    data_folder,
)

app = typer.Typer()


@app.command()
def train(
    recipe: Annotated[
        str | None,
        typer.Argument(help="A TOML file or a built-in recipe.", show_default="edge; with --from, fine-tune"),
    ] = None,
    data: DataOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the run.", show_default="runs/<recipe>")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="NAME|PATH", help="Fine-tune this model or checkpoint.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from last.ckpt in the run's folder.")
    ] = False,
    epochs: EpochsOption = None,
    steps: StepsOption = None,
    batch: Annotated[int | None, typer.Option(metavar="N", help="Overrides run.batch.")] = None,
    lr: Annotated[float | None, typer.Option(metavar="X", help="Overrides optimiser.learning_rate.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Overrides run.seed.")] = None,
    subset: Annotated[
        float | None, typer.Option(metavar="X", help="Train on this share of the recordings.")
    ] = None,
    select: Annotated[
        Literal["stratified", "coreset"] | None, typer.Option(help="How --subset chooses them.")
    ] = None,
    settings: SetOption = None,
    threads: ThreadsOption = None,
) -> None:
    """Train a model from a recipe. Ctrl-C saves, and --resume goes on exactly."""
    root = data_folder(data)
    with needs_extra("train", "Training"):
        from edgeseg_train.recipe import read_recipe
        from edgeseg_train.run import run_training, use_threads

    flags = {
        "run.epochs": epochs,
        "run.steps_per_epoch": steps,
        "run.batch": batch,
        "optimiser.learning_rate": lr,
        "run.seed": seed,
        "data.subset": subset,
        "data.select": select,
    }
    chosen = read_recipe(recipe or ("fine-tune" if start else "edge")).with_flags(settings or [], flags)
    use_threads(threads)
    run_training(chosen, root, out or Path("runs") / Path(chosen.name).name, start, resume)
