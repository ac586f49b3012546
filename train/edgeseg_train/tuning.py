"""Searches a recipe's settings with Optuna, on validation patients."""

import json
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import optuna
import torch
from optuna.storages.journal import JournalFileBackend
from optuna.trial import Trial, TrialState

from edgeseg.atomic import atomic_path
from edgeseg.cli.interrupts import stop_requests
from edgeseg.cli.messages import note
from edgeseg.errors import EdgesegError, InputError
from edgeseg_train.architectures import build_network, describe
from edgeseg_train.recipe import Range, Recipe
from edgeseg_train.timing import float_network, latency_ms
from edgeseg_train.trainer import Trainer
from edgeseg_train.training_data.batch import Examples
from edgeseg_train.training_data.tasks import EXAMPLES
from edgeseg_train.workers import join_workers

_DEFAULT_SPACE = {
    "optimiser.learning_rate": Range(low=2e-4, high=1e-2, log=True),
    "optimiser.weight_decay": Range(low=1e-4, high=0.2, log=True),
}
_OVER_CAP = "over_cap"
_MOST_OVER_CAP = 30  # in a row


@dataclass(frozen=True)
class Caps:
    parameters: int | None
    latency_ms: float | None


def _open_study(storage: str, recipe: Recipe, caps: Caps) -> optuna.Study:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        study = optuna.create_study(
            storage=storage
            if "://" in storage
            else optuna.storages.JournalStorage(JournalFileBackend(storage)),
            sampler=optuna.samplers.TPESampler(constant_liar=True),
            pruner=optuna.pruners.MedianPruner(n_startup_trials=3),
            study_name=recipe.name,
            direction="maximize",
            load_if_exists=True,
        )
    except Exception as error:  # each database driver has errors of its own
        cause = type(error).__name__  # its text could hold the URL's password
        raise InputError(
            f"cannot open the study ({cause}); give --storage a file or a database URL"
        ) from error
    terms = {"recipe": recipe.model_dump(mode="json"), "caps": [caps.parameters, caps.latency_ms]}
    if study.user_attrs.get("terms", terms) != terms:
        raise InputError("that study has another recipe or cap; repeat its command, or choose another --out")
    study.set_user_attr("terms", terms)
    return study


def _suggested(trial: Trial, recipe: Recipe) -> dict[str, object]:
    values: dict[str, object] = {}
    for key, choices in (recipe.tune or _DEFAULT_SPACE).items():
        if isinstance(choices, Range):
            values[key] = trial.suggest_float(key, choices.low, choices.high, log=choices.log)
        else:  # as JSON, since a choice may be a list
            values[key] = json.loads(trial.suggest_categorical(key, list(map(json.dumps, choices))))
    return values


class _Search:
    def __init__(self, recipe: Recipe, root: Path, out: Path, caps: Caps, stop: threading.Event) -> None:
        self._recipe, self._root, self._out, self._caps, self._stop = recipe, root, out, caps, stop
        self._examples: dict[str, Examples] = {}

    def _examples_for(self, recipe: Recipe) -> Examples:
        """Trials share them, unless they differ in the data or label it themselves."""
        description = describe(recipe.name, recipe.model)
        key = str((recipe.data, recipe.augment, description))
        if key not in self._examples or recipe.data.self_label_after:
            self._examples.clear()
            self._examples[key] = EXAMPLES[description.task](recipe, description, self._root)
        return self._examples[key]

    def excess(self, recipe: Recipe) -> str | None:
        """What is over its cap, if anything."""
        network = build_network(recipe.model, describe(recipe.name, recipe.model)).eval()
        size, caps = sum(map(torch.numel, network.parameters())), self._caps
        if caps.parameters is not None and size > caps.parameters:
            return f"{size:,} parameters"
        if caps.latency_ms is not None:
            examples = next(iter(self._examples.values()), None) or self._examples_for(recipe)
            if (latency := latency_ms(float_network(network), examples.calibration()[:1])) > caps.latency_ms:
                return f"{latency:g} ms"
        return None

    def train(self, trial: Trial, recipe: Recipe) -> tuple[float | None, TrialState]:
        with join_workers() as workers:
            trainer = Trainer(recipe, self._out / f"trial-{trial.number}", workers)
            for row in trainer.epochs(self._examples_for(recipe), self._stop.is_set):
                trial.report(row[recipe.run.monitor], int(row["epoch"]))
                if not trainer.finished and trial.should_prune():
                    return None, TrialState.PRUNED
        if not trainer.finished:
            return None, TrialState.FAIL
        return trainer.best[recipe.run.monitor], TrialState.COMPLETE

    def run_trial(self, study: optuna.Study) -> bool:
        """Returns whether the trial was within the caps."""
        trial = study.ask()
        value, state, outcome = None, TrialState.FAIL, "failed"
        try:
            values = _suggested(trial, self._recipe)
            trial.set_user_attr("values", values)
            recipe = self._recipe.overridden(values)
            if excess := self.excess(recipe):
                trial.set_user_attr(_OVER_CAP, excess)
                state, outcome = TrialState.PRUNED, f"over the cap with {excess}"
            else:
                value, state = self.train(trial, recipe)
                outcome = f"{recipe.run.monitor} {value:.2f}" if value is not None else "pruned"
        except InputError:
            raise
        except EdgesegError:  # it diverged, which rules these values out
            state, outcome = TrialState.PRUNED, "diverged"
        finally:
            study.tell(trial, value, state)
        if state == TrialState.FAIL:
            study.enqueue_trial(trial.params)
        else:
            shown = (
                f"{key} = {v:.3g}" if isinstance(v, float) else f"{key} = {v}" for key, v in values.items()
            )
            note(f"trial {trial.number}: {outcome}; {', '.join(shown)}")
        return not excess


def _finished(study: optuna.Study) -> int:
    trials = study.get_trials(deepcopy=False, states=(TrialState.COMPLETE, TrialState.PRUNED))
    return sum(_OVER_CAP not in trial.user_attrs for trial in trials)


def _repeat(run_trial: Callable[[], bool], is_done: Callable[[], bool]) -> None:
    over_cap = 0
    while not is_done():
        over_cap = 0 if run_trial() else over_cap + 1
        if over_cap == _MOST_OVER_CAP:
            raise InputError(
                "no trial fits the cap; raise it, or list smaller models under [tune] in the recipe"
            )


def tune(recipe: Recipe, root: Path, out: Path, storage: str | None, trials: int, caps: Caps) -> None:
    """Run until the study has `trials` finished ones, then write the best as a recipe."""
    held_out = recipe.overridden({"data.train_on_validation": False})
    out.mkdir(parents=True, exist_ok=True)
    study = _open_study(storage or str(out / "study.journal"), held_out, caps)
    with stop_requests() as stop:
        search = _Search(held_out, root, out, caps, stop)
        _repeat(lambda: search.run_trial(study), lambda: stop.is_set() or _finished(study) >= trials)
    if stop.is_set():
        note(f"stopped after {_finished(study)} of {trials} trials; repeat the command to go on")
    if study.get_trials(deepcopy=False, states=(TrialState.COMPLETE,)):
        best = study.best_trial
        with atomic_path(out / "best.toml") as scratch:
            scratch.write_text(recipe.overridden(best.user_attrs["values"]).to_toml(), encoding="utf-8")
        note(f"trial {best.number} is best, at {best.value:.2f}; its recipe is {out / 'best.toml'}")
    elif not stop.is_set():
        raise EdgesegError("every trial diverged; lower the learning rates under [tune] in the recipe")
