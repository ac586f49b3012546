import subprocess

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend

from edgeseg import InputError
from edgeseg_train.recipe import read_recipe
from edgeseg_train.tuning import Caps, tune
from support import EDGESEG

NO_CAPS = Caps(None, None)
SMALL, LARGE = [4, 4, 4, 4, 4], [32, 32, 32, 32, 32]


@pytest.fixture
def recipe(quick_recipe):
    return read_recipe(str(quick_recipe)).overridden(
        {"run.steps_per_epoch": 2, "model.options.widths": SMALL}
    )


def trials_of(storage):
    if not isinstance(storage, str):
        storage = optuna.storages.JournalStorage(JournalFileBackend(str(storage)))
    return optuna.load_study(study_name="quick", storage=storage).trials


def test_a_study_prunes_resumes_and_writes_the_best_recipe(recipe, own_data, tmp_path):
    tune(recipe, own_data, tmp_path, None, 3, NO_CAPS)
    study = optuna.load_study(
        study_name="quick",
        storage=optuna.storages.JournalStorage(JournalFileBackend(str(tmp_path / "study.journal"))),
    )
    unbeatable = optuna.trial.create_trial(value=-1, intermediate_values={1: 100, 2: 100})
    study.add_trials([unbeatable] * 4)
    tune(recipe, own_data, tmp_path, None, 8, NO_CAPS)
    trials = trials_of(tmp_path / "study.journal")
    assert [trial.state.name for trial in trials] == ["COMPLETE"] * 7 + ["PRUNED"]
    best = read_recipe(str(tmp_path / "best.toml"))
    assert best.optimiser.learning_rate == study.best_params["optimiser.learning_rate"]
    with pytest.raises(InputError, match="another recipe"):
        tune(recipe.overridden({"run.batch": 4}), own_data, tmp_path, None, 9, NO_CAPS)


def test_caps_keep_large_models_from_being_trained(recipe, own_data, tmp_path):
    recipe = recipe.overridden({"tune": {"model.options.widths": [SMALL, LARGE]}})
    tune(recipe, own_data, tmp_path / "size", None, 2, Caps(5000, None))
    for trial in trials_of(tmp_path / "size/study.journal"):
        assert (trial.state.name == "COMPLETE") == (
            trial.user_attrs["values"]["model.options.widths"] == SMALL
        )
    with pytest.raises(InputError, match="no trial fits"):
        tune(recipe, own_data, tmp_path / "speed", None, 2, Caps(None, 1e-6))


def test_two_workers_share_a_storage(own_data, quick_recipe, tmp_path):
    storage = tmp_path / "shared.journal"
    command = [
        EDGESEG,
        "tune",
        quick_recipe,
        "--data",
        own_data,
        "--trials",
        "4",
        "--storage",
        storage,
        "--steps",
        "4",
    ]
    workers = [subprocess.Popen([*command, "--out", tmp_path / name]) for name in "ab"]
    assert [worker.wait(300) for worker in workers] == [0, 0]
    folders = sorted(path.name for path in tmp_path.glob("?/trial-*"))
    assert folders == [f"trial-{trial.number}" for trial in trials_of(storage)] and len(folders) in (4, 5)


def test_a_database_can_hold_the_study(recipe, own_data, tmp_path):
    url = f"sqlite:///{tmp_path}/study.db"
    tune(recipe, own_data, tmp_path, url, 1, NO_CAPS)
    assert len(trials_of(url)) == 1
    with pytest.raises(InputError, match="cannot open the study"):
        tune(recipe, own_data, tmp_path, "nothing://", 1, NO_CAPS)
