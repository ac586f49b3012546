"""Trains recipes for a set CPU time on one core, and prints the rows of the tables in docs/training.md.

python benchmarks/train_on_a_budget.py --data DIR --seconds 180 dens segnet
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from edgeseg.backends import load_model
from edgeseg.stream import Settings
from edgeseg_export.exporter import Request, export
from edgeseg_train.architectures import describe
from edgeseg_train.checkpoint import load_checkpoint
from edgeseg_train.recipe import read_recipe
from edgeseg_train.run import use_threads
from edgeseg_train.scoring.classes import score_beat_classes, score_rhythms
from edgeseg_train.scoring.databases import pipeline, score_waves
from edgeseg_train.trainer import Trainer
from edgeseg_train.training_data.tasks import EXAMPLES
from edgeseg_train.workers import join_workers
from tables import row

EPOCHS, PROBE_STEPS = 3, 6


def steps_within(seconds, recipe, examples, workers):
    with TemporaryDirectory() as scratch:
        trainer = Trainer(recipe, Path(scratch), workers)
        for _ in range(2):  # the first steps are slow
            before = trainer._progress.seconds
            for _ in range(PROBE_STEPS):
                trainer._step(trainer._network, examples)
    return round(seconds * PROBE_STEPS / (trainer._progress.seconds - before))


def scores(path, data):
    task = load_model(path, None).description.task
    if task == "segment":
        return [score_waves(pipeline(Settings(path, None)), data, "test")["mean_f1"]]
    run = pipeline(Settings(latency=None, classify=[path]))
    report = (score_beat_classes if task == "beat" else score_rhythms)(run, data, "test")
    cells = [f"{name} {each['f1']:.1f}" for name, each in report["classes"].items()]
    return cells if task == "beat" else [*cells, f"challenge score {report['challenge_score']:.3f}"]


def train(recipe, data, seconds, out):
    examples = EXAMPLES[(description := describe(recipe.name, recipe.model)).task](recipe, description, data)
    with join_workers() as workers:
        if seconds:
            steps = steps_within(seconds, recipe, examples, workers)
            recipe = recipe.overridden({"run.epochs": EPOCHS, "run.steps_per_epoch": max(steps // EPOCHS, 1)})
        *_, last = Trainer(recipe, out, workers).epochs(examples, lambda: False)
    report = export(load_checkpoint(out / "best.ckpt"), Request(out, True, ["onnx"], tolerance=1))
    onnx = report["outputs"]["onnx"]
    size = [
        f"{report['parameters']:,}",
        report["multiply_adds"] / 1e6,
        round(onnx["size_bytes"] / 1024),
        onnx["latency_ms"],
    ]
    row(
        recipe.name,
        *size,
        round(last["cpu_seconds"]),
        f"{last['step']} × {recipe.run.batch}",
        *scores(out / onnx["path"], data),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipes", nargs="+")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, default=Path("runs/budget"))
    parser.add_argument("--seconds", type=float, help="by default, as long as the recipe takes")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    use_threads(1)
    for name in arguments.recipes:
        train(
            read_recipe(name).with_flags(arguments.set, {}),
            arguments.data,
            arguments.seconds,
            arguments.out / name,
        )
