"""The one training loop, for every architecture and task."""

import copy
import csv
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from edgeseg.arrays import Ints
from edgeseg.atomic import atomic_path
from edgeseg.cli.progress import track
from edgeseg.errors import EdgesegError, InputError
from edgeseg_train.architectures import build_network, describe
from edgeseg_train.backend import TorchBackend
from edgeseg_train.checkpoint import Checkpoint, members_of
from edgeseg_train.loss import confusion, departure, labels_of, total_loss
from edgeseg_train.optimiser import Optimiser
from edgeseg_train.recipe import Recipe
from edgeseg_train.scoring.counts import class_report
from edgeseg_train.training_data.batch import Batch, Examples
from edgeseg_train.training_data.segments import SegmentExamples
from edgeseg_train.workers import Workers

_VALIDATION_BATCH = 128


@dataclass
class _Progress:
    step: int = 0
    seconds: float = 0.0
    epoch_sums: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    """Loss, correct outputs and labelled outputs so far in this epoch."""
    history: list[dict[str, float]] = field(default_factory=list)


class Trainer:
    def __init__(self, recipe: Recipe, out: Path, workers: Workers) -> None:
        self.recipe, self._out, self._workers = recipe, out, workers
        # At the optimum of a focal loss, the true odds are near the predicted ones to the power of 1 + γ.
        sharpness = 1 + recipe.loss.gamma if recipe.loss.kind == "focal" else 1.0
        self.description = replace(describe(recipe.name, recipe.model), sharpness=sharpness)
        classes = self.description.classes
        if len(recipe.loss.class_weights) not in (0, len(classes)):
            raise InputError(f"loss.class_weights needs one weight for each of {', '.join(classes)}")
        if recipe.loss.retention and self.description.task != "segment":
            raise InputError("loss.retention is for segmenters; give a classifier its own recipe")
        monitors = ["macro_f1", *(f"f1_{name}" for name in classes)]
        if recipe.run.monitor not in monitors:
            raise InputError(f"run.monitor is {recipe.run.monitor}; choose from {', '.join(monitors)}")
        torch.manual_seed(recipe.run.seed)
        self._network = build_network(recipe.model, self.description).to(workers.device)
        self.averaged = copy.deepcopy(self._network).eval()
        self._total_steps = recipe.run.epochs * recipe.run.steps_per_epoch
        self._optimiser = Optimiser(self._network, recipe.optimiser, self._total_steps)
        self._progress = _Progress()
        self._origin: torch.nn.Module | None = None
        """The network that fine-tuning started from, if its answers are to be retained."""
        self._teacher_epoch = math.ceil(recipe.data.self_label_after * recipe.run.epochs)
        self._bfloat16 = recipe.run.bfloat16 and workers.has_bfloat16

    def start_from(self, checkpoint: Checkpoint) -> None:
        """Fine-tune: take the network's and the decoder's weights, and nothing else."""
        self.description = replace(self.description, weights=checkpoint.description.weights)
        self._network.load_state_dict(checkpoint.weights)
        self.averaged.load_state_dict(checkpoint.weights)
        self._keep_origin(checkpoint.weights)

    def _keep_origin(self, weights: dict[str, Tensor]) -> None:
        if self.recipe.loss.retention and weights:
            self._origin = copy.deepcopy(self.averaged)
            self._origin.load_state_dict(weights)
            # A few recordings would move the normalisation's statistics, and every answer with them.
            for module in self._network.modules():
                if isinstance(module, torch.nn.BatchNorm1d | torch.nn.BatchNorm2d):
                    module.eval()

    def resume(self, checkpoint: Checkpoint) -> None:
        self.description = replace(self.description, weights=checkpoint.description.weights)
        self._network.load_state_dict(members_of("network", checkpoint.resume))
        self.averaged.load_state_dict(checkpoint.weights)
        self._optimiser.restore(members_of("optimiser", checkpoint.resume))
        self._keep_origin(members_of("origin", checkpoint.resume))
        self._progress = _Progress(**checkpoint.progress)

    @property
    def best(self) -> dict[str, float]:
        """The metrics of the best epoch so far."""
        if self.recipe.data.train_on_validation:  # validation then says nothing about new patients
            return self._progress.history[-1]
        return max(self._progress.history, key=lambda row: row[self.recipe.run.monitor])

    @property
    def finished(self) -> bool:
        history, patience = self._progress.history, self.recipe.run.patience
        stalled = bool(history and patience) and history[-1]["epoch"] - self.best["epoch"] >= patience
        return stalled or self._progress.step >= self._total_steps

    def epochs(self, examples: Examples, should_stop: Callable[[], bool]) -> Iterator[dict[str, float]]:
        """Train, yielding each epoch's metrics once it is saved. Stopping saves the very step reached."""
        self._calibration = examples.calibration()
        validation = examples.validation()
        network = self._workers.wrap(self._network)
        run, progress = self.recipe.run, self._progress
        is_self_labelled = False
        while not self.finished:
            epoch = progress.step // run.steps_per_epoch + 1
            if 0 < self._teacher_epoch < epoch and not is_self_labelled:
                self._workers.any(True)  # waits until the leader has saved it
                examples.learn_from(TorchBackend(self._out / "teacher.ckpt"))
                is_self_labelled = True
            steps = range(progress.step, epoch * run.steps_per_epoch)
            for _ in track(steps, f"Epoch {epoch}/{run.epochs}") if self._workers.is_leader else steps:
                if self._workers.any(should_stop()):
                    self._save("last", resumable=True)
                    return
                self._step(network, examples)
            progress.history.append(self._metrics(epoch, validation))
            progress.epoch_sums = [0.0, 0.0, 0.0]
            if self.best is progress.history[-1]:
                self._save("best", resumable=False)
            if epoch == self._teacher_epoch:
                self._save("teacher", resumable=False)
            if epoch % run.keep_every == 0:
                self._save(f"epoch-{epoch:04}", resumable=True)
            self._save("last", resumable=True)
            yield progress.history[-1]
        if self._teacher_epoch and run.fit_rounds and not is_self_labelled:  # resumed for the fit alone
            examples.learn_from(TorchBackend(self._out / "teacher.ckpt"))

    def _tensors(self, batch: Batch) -> tuple[Tensor, Tensor]:
        device = self._workers.device
        return torch.from_numpy(batch.inputs).to(device), torch.from_numpy(batch.allowed).to(device)

    def _step(self, network: torch.nn.Module, examples: Examples) -> None:
        started = time.process_time()
        progress, run = self._progress, self.recipe.run
        rng = np.random.default_rng([run.seed, progress.step, self._workers.rank])
        seed = int(rng.integers(2**62))
        torch.default_generator.manual_seed(seed)
        if self._workers.device.type == "cuda":
            torch.cuda.manual_seed(seed)
        inputs, allowed = self._tensors(examples.batch(rng, run.batch))
        if self._origin:
            assert isinstance(examples, SegmentExamples)
            rehearsed = torch.from_numpy(examples.rehearsal(rng, run.batch)).to(inputs.device)
            inputs = torch.cat([inputs, rehearsed])
        with torch.autocast(self._workers.device.type, torch.bfloat16, enabled=self._bfloat16):
            logits, on_rehearsed = network(inputs).tensor_split([len(allowed)])
        loss = total_loss(logits, allowed, self.description, self.recipe.loss)
        if self._origin:
            with torch.no_grad():
                former = self._origin(rehearsed)
            loss = loss + self.recipe.loss.retention * departure(on_rehearsed, former)
        if self._workers.any(not loss.isfinite()):
            raise EdgesegError(f"the loss is not finite at step {progress.step}; lower the learning rate")
        loss.backward()  # type: ignore[no-untyped-call]
        self._optimiser.step(progress.step)
        progress.step += 1
        self._update_moving_average()
        # A sample is enough for a running accuracy.
        counts = confusion(*labels_of(logits.detach()[:8], allowed[:8], self.description))
        for index, value in enumerate((loss.item(), counts.trace().item(), counts.sum().item())):
            progress.epoch_sums[index] += value
        progress.seconds += time.process_time() - started

    def _update_moving_average(self) -> None:
        decay = min(self.recipe.optimiser.average, self._progress.step / (self._progress.step + 9))
        with torch.no_grad():
            for members in (torch.nn.Module.parameters, torch.nn.Module.buffers):
                for average, current in zip(members(self.averaged), members(self._network), strict=True):
                    if average.is_floating_point():
                        average.lerp_(current, 1 - decay)

    def _metrics(self, epoch: int, validation: Batch) -> dict[str, float]:
        inputs, allowed = self._tensors(validation)
        with torch.no_grad():
            logits = torch.cat([self.averaged(part) for part in torch.split(inputs, _VALIDATION_BATCH)])
        # Summed over workers so that all of them reach the same decision to stop.
        own_counts = confusion(*labels_of(logits, allowed, self.description))
        counts: Ints = self._workers.total(own_counts).cpu().numpy()
        report = class_report(counts, self.description.classes)
        loss, correct, labelled = self._progress.epoch_sums
        return {
            "epoch": epoch,
            "step": self._progress.step,
            "cpu_seconds": round(self._progress.seconds, 1),
            "learning_rate": self._optimiser.learning_rate(self._progress.step - 1),
            "train_loss": loss / self.recipe.run.steps_per_epoch,
            "train_accuracy": 100 * correct / max(labelled, 1),
            "validation_loss": total_loss(logits, allowed, self.description, self.recipe.loss).item(),
            "validation_accuracy": float(100 * np.trace(counts) / max(counts.sum(), 1)),
            "macro_f1": float(np.mean([row["f1"] for row in report.values()])),
            **{f"f1_{name}": row["f1"] for name, row in report.items()},
        }

    def _save(self, stem: str, resumable: bool) -> None:
        if not self._workers.is_leader:
            return
        resume: dict[str, Tensor] = {}
        progress = asdict(self._progress)
        if resumable:
            resume |= {f"network/{name}": value for name, value in self._network.state_dict().items()}
            resume |= {f"optimiser/{name}": value for name, value in self._optimiser.state().items()}
            if self._origin:
                resume |= {f"origin/{name}": value for name, value in self._origin.state_dict().items()}
        else:
            progress["history"] = progress["history"][-1:]
        weights = self.averaged.state_dict()
        checkpoint = Checkpoint(self.description, self.recipe, weights, self._calibration, progress, resume)
        checkpoint.save(self._out / f"{stem}.ckpt")
        if history := self._progress.history:
            with atomic_path(self._out / "metrics.csv") as scratch, scratch.open("w", newline="") as file:
                writer = csv.DictWriter(file, list(history[0]))
                writer.writeheader()
                writer.writerows({name: f"{value:.7g}" for name, value in row.items()} for row in history)
