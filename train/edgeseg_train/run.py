"""One training run as the command line sees it: its folder, where it starts from, and what it prints."""

import ctypes
import platform
from dataclasses import replace
from pathlib import Path

import torch

from edgeseg.cli.interrupts import stop_requests
from edgeseg.cli.messages import note
from edgeseg.errors import InputError
from edgeseg_train.backend import TorchBackend
from edgeseg_train.checkpoint import Checkpoint, load_checkpoint
from edgeseg_train.fitting.fit import fit_weights
from edgeseg_train.recipe import Recipe
from edgeseg_train.trainer import Trainer
from edgeseg_train.training_data.segments import SegmentExamples
from edgeseg_train.training_data.tasks import EXAMPLES
from edgeseg_train.workers import join_workers

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def use_threads(threads: int | None) -> None:
    if threads:
        torch.set_num_threads(threads)
    torch.set_flush_denormal(True)  # tiny gradients otherwise slow the CPU several times over
    if platform.libc_ver()[0] == "glibc":
        # Keep freed tensors in the heap: having the kernel clear their pages again takes a third of a step.
        for option, value in ((_M_TRIM_THRESHOLD, 2**30), (_M_MMAP_THRESHOLD, 2**25)):
            ctypes.CDLL(None).mallopt(option, value)


def _resumable(last: Path, recipe: Recipe) -> Checkpoint:
    if not last.is_file():
        raise InputError(f"nothing to resume: {last} does not exist; check --out, or leave out --resume")
    checkpoint = load_checkpoint(last)
    if not checkpoint.resume:
        raise InputError(f"{last} holds no optimiser state; start from its weights with --from")
    ours, theirs = recipe.model_dump(), checkpoint.recipe.model_dump()
    for section in ("data", "augment", "loss", "optimiser", "run"):
        for key, value in theirs[section].items():
            if ours[section][key] != value:
                raise InputError(
                    f"{last} was trained with {section}.{key} = {value}, not {ours[section][key]}; "
                    "repeat the first command with --resume, or start a new run from it with --from"
                )
    return checkpoint


def _fit_decoder(path: Path, examples: SegmentExamples) -> None:
    """Give the checkpoint weights for the decoder that suit its network."""
    checkpoint = load_checkpoint(path)
    weights = fit_weights(examples.trials(), TorchBackend(path))
    replace(checkpoint, description=replace(checkpoint.description, weights=weights)).save(path)


def run_training(recipe: Recipe, root: Path, out: Path, start: str | None, resume: bool) -> None:
    last = out / "last.ckpt"
    if last.exists() and not resume:
        raise InputError(f"{out} already holds a run; add --resume to go on, or choose another --out")
    origin = None
    if resume:
        origin = _resumable(last, recipe)
        recipe = origin.recipe
    elif start:
        origin = load_checkpoint(start)
        recipe = recipe.model_copy(update={"model": origin.recipe.model})
    with join_workers() as workers:
        trainer = Trainer(recipe, out, workers)
        if origin and resume:
            trainer.resume(origin)
        elif origin:
            trainer.start_from(origin)
        examples = EXAMPLES[trainer.description.task](recipe, trainer.description, root)
        out.mkdir(parents=True, exist_ok=True)
        say = note if workers.is_leader else lambda _: None
        size = sum(parameter.numel() for parameter in trainer.averaged.parameters())
        place = f"{workers.count} × {workers.device.type}"
        say(f"training {recipe.name} ({size:,} parameters) on {place} in {out}")
        with stop_requests() as stop:
            for row in trainer.epochs(examples, stop.is_set):
                say(
                    f"epoch {row['epoch']}/{recipe.run.epochs}: loss {row['train_loss']:.4f}, "
                    f"validation loss {row['validation_loss']:.4f}, macro F1 {row['macro_f1']:.2f}"
                )
        if trainer.finished:
            if recipe.run.fit_rounds and workers.is_leader and isinstance(examples, SegmentExamples):
                _fit_decoder(out / "best.ckpt", examples)
            say(f"done; the best epoch, {trainer.best['epoch']}, is in {out / 'best.ckpt'}")
        else:
            say(f"stopped and saved in {last}; repeat the command with --resume to go on")
