"""Accuracy of the classifiers. Prints the figures of their cards."""

import numpy as np
import pytest

from edgeseg.backends import load_model
from edgeseg.classify.models import classifiers_of
from edgeseg.stream import Settings
from edgeseg_train.architectures import describe
from edgeseg_train.backend import TorchBackend
from edgeseg_train.datasets.noise import read_noise
from edgeseg_train.datasets.physionet import DATABASES, NOT_ECG
from edgeseg_train.datasets.recording import WITHOUT_P_WAVES
from edgeseg_train.recipe import read_recipe
from edgeseg_train.run import use_threads
from edgeseg_train.scoring.classes import beat_class_report, score_beat_classes, score_rhythms
from edgeseg_train.scoring.databases import pipeline, recordings
from edgeseg_train.scoring.episodes import episode_confusion, episode_report, score_episodes
from edgeseg_train.scoring.tables import classes_text, episodes_text
from edgeseg_train.trainer import Trainer
from edgeseg_train.training_data.beats import BeatSources
from edgeseg_train.training_data.episodes import EpisodeSources
from edgeseg_train.workers import join_workers
from heartless import FS, HEARTLESS
from support import of_type
from tables import row

LATENCIES = {"analyze": None, "stream": 0.25}
FOLDS = 3


@pytest.mark.parametrize("tool", ["edge analyze", "edge stream"])
def test_classifiers(data_root, tool):
    model, mode = tool.split()
    run = pipeline(Settings(model, LATENCIES[mode], classify=True))
    beats, rhythms = score_beat_classes(run, data_root, "test"), score_rhythms(run, data_root, "test")
    print(f"\n{tool}", classes_text(beats), classes_text(rhythms), sep="\n")
    assert beats["classes"]["S"]["f1"] > 78 and beats["classes"]["V"]["f1"] > 93
    assert rhythms["challenge_score"] > 0.86


def run_of(backend, mode="analyze"):
    return pipeline(Settings(latency=LATENCIES[mode], classify=classifiers_of(backend)))


def training_side(name, root):
    database = DATABASES[name]
    return sorted(database.records(root, "train") + database.records(root, "validation"))


def labels_in_fibrillation(recording, run):
    spans = [span for span in recording.spans if span.rhythm in WITHOUT_P_WAVES]
    beats = of_type(run(recording.signal[:, :1], recording.fs), "beat_class") if spans else []
    return [
        beat.label for beat in beats for start, stop, _ in spans if start <= beat.time * recording.fs < stop
    ]


def held_out(recipe, sources, records, folder):
    """Each recording, with a model that was trained by the recipe without that patient."""
    use_threads(1)
    for fold in range(FOLDS):
        left_out, out = records[fold::FOLDS], folder / str(fold)
        out.mkdir()
        with join_workers() as workers:
            examples = sources.examples({record.name for record in left_out})
            list(Trainer(recipe, out, workers).epochs(examples, lambda: False))
        backend = TorchBackend(out / "best.ckpt")
        yield from ((DATABASES[record.parent.name].load(record), backend) for record in left_out)


def test_beats_cross_validated(data_root, tmp_path):
    recipe, records = read_recipe("beat"), training_side("mitdb", data_root)
    sources = BeatSources(recipe, describe(recipe.name, recipe.model), data_root)
    runs = [(each, run_of(backend)) for each, backend in held_out(recipe, sources, records, tmp_path)]
    scores = beat_class_report(runs)
    print("\n" + classes_text(scores))
    labels = [label for each, run in runs for label in labels_in_fibrillation(each, run)]
    row("beats in fibrillation and flutter", len(labels), "called S", labels.count("S"))
    assert scores["classes"]["S"]["f1"] >= 70 and scores["classes"]["V"]["f1"] >= 90
    assert labels.count("S") <= 0.01 * len(labels)


def test_episodes_cross_validated(data_root, tmp_path):
    recipe, records = read_recipe("episode"), training_side("vfdb", data_root)
    scores = episode_report(
        {
            each.name: episode_confusion(each, run_of(backend)(each.signal[:, :1], each.fs))
            for each, backend in held_out(recipe, EpisodeSources(recipe, data_root), records, tmp_path)
        }
    )
    print("\n" + episodes_text(scores))
    assert scores["se"] >= 92 and scores["sp"] >= 98.5


@pytest.mark.parametrize("mode", LATENCIES)
def test_episodes_on_the_test_side(data_root, mode):
    scores = score_episodes(run_of(load_model("episode", None), mode), data_root, "test")
    print(f"\n{mode}", episodes_text(scores), sep="\n")
    assert scores["se"] >= 97 and scores["sp"] >= 96.5


def test_false_episodes(data_root):
    """The share of the time, in signals that have none."""
    run, rng = run_of(load_model("episode", None)), np.random.default_rng(100)
    mitdb, challenge, alarms = (
        recordings(DATABASES[name], data_root, "test") for name in ("mitdb", "cinc2017", "cinc2015")
    )
    tones = np.sin(2 * np.pi * np.outer(np.arange(20 * FS) / FS, np.arange(1, 12.1, 0.25)))
    signals = {
        "MIT-BIH": ((each.signal, each.fs) for each in mitdb),
        "Challenge 2017": ((each.signal, each.fs) for each in challenge),
        "pulse, pressure and respiration": (
            (each.signal[:, chosen], each.fs)
            for each in alarms
            if (chosen := [lead in NOT_ECG for lead in each.leads]).count(True)
        ),
        "real noise": ((read_noise(data_root, kind, "test", FS), FS) for kind in ("bw", "em", "ma")),
        "made noise and hum": ((make(rng, (300 * FS, 4)), FS) for make in HEARTLESS.values()),
        "tones of 1 to 12 Hz, with 0.1 % of noise": [(tones + rng.normal(0, 0.001, tones.shape), FS)],
        "tones with no noise": [(tones, FS)],
    }
    shares = {}
    for name, each in signals.items():
        found, total = np.sum(
            [
                (sum(e.end - e.start for e in of_type(run(signal, fs), "episode")), signal.size / fs)
                for signal, fs in each
            ],
            axis=0,
        )
        shares[name] = 100 * found / total
        row(name, f"{found:.0f} of {total:,.0f} s", f"{shares[name]:.2f} %")
    assert shares.pop("tones with no noise") <= 20
    assert shares.pop("pulse, pressure and respiration") <= 6 and max(shares.values()) <= 0.1
