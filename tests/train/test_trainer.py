import csv
import pickle
import signal
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import torch

from edgeseg import InputError
from edgeseg_train.checkpoint import load_checkpoint
from edgeseg_train.recipe import built_in_recipes, read_recipe
from edgeseg_train.run import run_training
from support import EDGESEG, edgeseg, refusal


def metrics(folder):
    with (folder / "metrics.csv").open() as file:
        return [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]


def same_weights(first, second):
    ours, theirs = load_checkpoint(first).weights, load_checkpoint(second).weights
    return all(torch.equal(ours[name], theirs[name]) for name in ours)


@pytest.fixture(scope="module")
def finished(own_data, quick_recipe, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    edgeseg("train", quick_recipe, "--data", own_data, "--out", out, "--steps", 40)
    return out


def test_a_run_learns_and_leaves_its_files(finished):
    assert {path.name for path in finished.iterdir()} == {
        "best.ckpt",
        "last.ckpt",
        "epoch-0002.ckpt",
        "metrics.csv",
    }
    rows = metrics(finished)
    assert [row["step"] for row in rows] == [40, 80, 120]
    assert rows[-1]["train_loss"] < 0.7 * rows[0]["train_loss"]
    assert rows[-1]["learning_rate"] < 0.01 * rows[0]["learning_rate"]


def test_ctrl_c_saves_and_resuming_is_exact(finished, own_data, quick_recipe, tmp_path):
    arguments = ["train", quick_recipe, "--data", own_data, "--out", tmp_path, "--steps", "40"]
    with subprocess.Popen([EDGESEG, *arguments], stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "epoch 1/3" in line)
        process.send_signal(signal.SIGINT)
        assert "--resume" in process.stderr.read()
    assert process.returncode == 0
    assert 40 <= load_checkpoint(tmp_path / "last.ckpt").progress["step"] < 120
    edgeseg(*arguments, "--resume")
    assert same_weights(tmp_path / "last.ckpt", finished / "last.ckpt")


def test_a_run_is_neither_overwritten_nor_resumed_with_other_settings(finished, own_data, quick_recipe):
    recipe = read_recipe(str(quick_recipe))
    with pytest.raises(InputError, match="already holds a run"):
        run_training(recipe, own_data, finished, None, resume=False)
    with pytest.raises(InputError, match=r"run\.steps_per_epoch = 40"):
        run_training(recipe, own_data, finished, None, resume=True)


@pytest.mark.parametrize("name", ["edge", "pico"])
def test_fine_tuning_starts_from_the_shipped_weights(own_data, tmp_path, name):
    edgeseg("train", "--from", name, "--data", own_data, "--out", tmp_path, "--epochs", 1, "--steps", 10)
    assert metrics(tmp_path)[0]["macro_f1"] > 80
    assert not same_weights(tmp_path / "best.ckpt", name)


def test_two_processes_under_torchrun(own_data, quick_recipe, tmp_path):
    with closing(socket.create_server(("127.0.0.1", 0))) as probe:
        port = probe.getsockname()[1]
    launcher = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node", "2"]
    place = ["--master-addr", "127.0.0.1", "--master-port", str(port), "-m", "edgeseg"]
    command = [*launcher, *place, "train", quick_recipe, "--data", own_data, "--out", tmp_path]
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=300, env={"GLOO_SOCKET_IFNAME": "lo"}
    )
    assert result.returncode == 0, result.stderr
    assert result.stderr.count("on 2 × cpu") == 1
    assert [row["epoch"] for row in metrics(tmp_path)] == [1, 2, 3]


VARIANTS = {
    "incremental, with a teacher": (
        "pico",
        {"data.teacher": "nano", "data.shares.simulated": 0, "run.fit_rounds": 1},
    ),
    "the default, with self-labelling": (
        "edge",
        {"data.self_label_after": 0.5, "data.shares.simulated": 0, "run.fit_rounds": 1},
    ),
    "published": ("unet-900k", {"model.architecture": "nano", "data.t_onsets": "drawn", "data.subset": 0.5}),
    "one lead, weighted": (
        "unet-plain",
        {"model.architecture": "nano", "data.lead": "ii", "data.subset": 0.5, "data.select": "coreset"},
    ),
    "two features, five classes": ("segnet", {"model.options": {"memories": [4, 4]}}),
    "beat": ("beat", {"augment.copies": 0, "data.shares": {"mitdb": 1, "cinc2017": 1, "spliced": 1}}),
    "beat-cnn": ("beat-cnn", {}),
    "rhythm, on a coreset": ("rhythm", {"augment.copies": 1, "data.subset": 0.5, "data.select": "coreset"}),
    "rhythm-stft": ("rhythm-stft", {"run.bfloat16": False}),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_recipes_train_on_real_records(few_records, tmp_path, variant):
    name, overrides = VARIANTS[variant]
    recipe = read_recipe(name).overridden(
        {"run.epochs": 2, "run.steps_per_epoch": 2, "run.batch": 12, **overrides}
    )
    run_training(recipe, few_records, tmp_path, None, resume=False)
    checkpoint = load_checkpoint(tmp_path / "best.ckpt")
    logits = checkpoint.network()(torch.from_numpy(checkpoint.calibration[:2]))
    assert (
        logits.isfinite().all()
        and logits.shape[-1]
        == len(checkpoint.description.classes) + 2 * checkpoint.description.is_incremental
    )
    assert len(metrics(tmp_path)) == 2


def test_training_stops_when_the_monitor_stalls(own_data, quick_recipe, tmp_path):
    frozen = {
        "optimiser.learning_rate": 1e-30,
        "optimiser.final_learning_rate": 0,
        "model.architecture": "segnet",
    }
    early = {
        "model.options": {"memories": [2]},
        "run.epochs": 9,
        "run.steps_per_epoch": 1,
        "run.patience": 2,
        "run.monitor": "f1_P",
    }
    run_training(
        read_recipe(str(quick_recipe)).overridden(frozen | early), own_data, tmp_path, None, resume=False
    )
    assert len(metrics(tmp_path)) == 3


@pytest.mark.parametrize("name", built_in_recipes())
def test_a_recipe_survives_being_written(name, tmp_path):
    (tmp_path / "copy.toml").write_text(read_recipe(name).to_toml())
    assert read_recipe(str(tmp_path / "copy.toml")) == read_recipe(name)


@pytest.mark.parametrize(
    ("overrides", "advice"),
    [({"run.epoch": 1}, "no such key"), ({"run.batch": 0}, "run.batch"), ({"nothing.x": 1}, "no section")],
)
def test_bad_recipes_name_the_key(overrides, advice):
    with pytest.raises(InputError, match=advice):
        read_recipe("edge").overridden(overrides)


def test_missing_data_says_how_to_get_it(tmp_path):
    assert "edgeseg data fetch ludb" in refusal(
        "train", "edge", "--data", tmp_path, "--out", tmp_path / "run"
    )


class _Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("save", [torch.save, lambda content, path: path.write_bytes(pickle.dumps(content))])
def test_loading_a_checkpoint_runs_no_code(tmp_path, save):
    save(_Trap(tmp_path / "sprung"), tmp_path / "trap.ckpt")
    with pytest.raises(InputError, match="not a whole edgeseg checkpoint"):
        load_checkpoint(tmp_path / "trap.ckpt")
    assert not (tmp_path / "sprung").exists()


def test_a_checkpoint_from_a_later_release_asks_for_an_upgrade(finished, tmp_path):
    data = (
        (finished / "best.ckpt")
        .read_bytes()
        .replace(b'"checkpoint_version":"1"', b'"checkpoint_version":"9"')
    )
    (tmp_path / "later.ckpt").write_bytes(data)
    with pytest.raises(InputError, match="upgrade edgeseg"):
        load_checkpoint(tmp_path / "later.ckpt")
