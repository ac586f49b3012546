"""`edgeseg tune`."""

from pathlib import Path
from typing import Annotated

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
def tune(
    recipe: Annotated[str, typer.Argument(help="A TOML file or a built-in recipe.")] = "edge",
    data: DataOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for the trials.", show_default="runs/tune-<recipe>"),
    ] = None,
    trials: Annotated[int, typer.Option(metavar="N", min=1, help="Stop when the study has this many.")] = 20,
    storage: Annotated[
        str | None,
        typer.Option(metavar="FILE|URL", help="The study, which workers can share.", show_default="in --out"),
    ] = None,
    max_parameters: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Skip larger models.")
    ] = None,
    max_latency: Annotated[
        float | None, typer.Option(metavar="MS", min=0, help="Skip models slower than this in PyTorch here.")
    ] = None,
    epochs: EpochsOption = None,
    steps: StepsOption = None,
    settings: SetOption = None,
    threads: ThreadsOption = None,
) -> None:
    """Search a recipe's settings on validation patients. Repeat the command to resume, or to add a worker."""
    root = data_folder(data)
    with needs_extra("tune", "Tuning"):
        from edgeseg_train import tuning
        from edgeseg_train.recipe import read_recipe
        from edgeseg_train.run import use_threads

    chosen = read_recipe(recipe).with_flags(
        settings or [], {"run.epochs": epochs, "run.steps_per_epoch": steps}
    )
    use_threads(threads)
    folder = out or Path("runs") / f"tune-{Path(chosen.name).name}"
    tuning.tune(chosen, root, folder, storage, trials, tuning.Caps(max_parameters, max_latency))
