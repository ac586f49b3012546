"""Fine-tuning on a few checked minutes of a signal that the model gets wrong. Prints its figures."""

from dataclasses import replace

import numpy as np
import pytest

from edgeseg import segment
from edgeseg.labels.file import Labels, Reading, fingerprint_of, labels_path, save_labels
from edgeseg.labels.marks import Corrections, Mark, Stretch
from edgeseg.stream import Settings
from edgeseg_train.datasets.noise import qrs_size
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.datasets.scenes import excerpt
from edgeseg_train.scoring.beats import beat_counts
from edgeseg_train.scoring.counts import rates
from edgeseg_train.scoring.databases import pipeline, score_waves
from support import edgeseg, pump_strokes, times_of
from tables import row

CHECKED_S = 180


def with_a_pump(recording):
    lead, stroke = recording.signal[:, 0], pump_strokes(np.arange(len(recording.signal)) / recording.fs)
    return replace(
        recording, signal=(lead - qrs_size(lead, recording.beats.samples, recording.fs) * stroke)[:, None]
    )


def save_as_checked(path, clean, spoilt):
    """The marks stand in for a person's: they are model-labelled, on the signal without the artefact."""
    np.save(path, spoilt.signal)
    found = segment(clean.signal[:, 0], clean.fs)
    own = Corrections(
        tuple(sorted(map(Mark.of, found.beats + found.waves))), (), (Stretch(0, CHECKED_S, "checked"),)
    )
    save_labels(
        labels_path(path),
        Labels(fingerprint_of(path), Reading(clean.fs, True, None, (), "human"), "edge", {"ch0": own}),
    )


def scores(model, spoilt, root, split):
    run = pipeline(Settings(model, 0.25))
    beat_f1 = rates(*beat_counts(spoilt, times_of(list(run(spoilt.signal, spoilt.fs)))))["f1"]
    return beat_f1, score_waves(pipeline(Settings(model, None)), root, split)["mean_f1"]


@pytest.mark.parametrize("record", ["101", "118"])
def test_it_mends_the_signal_and_keeps_ludb(data_root, tmp_path, record):
    """The hearts are of the training side. They are scored on other minutes than were checked."""
    whole = DATABASES["mitdb"].load(data_root / "mitdb" / record)
    checked, later = excerpt(whole, 60, CHECKED_S), with_a_pump(excerpt(whole, 600, 600))
    save_as_checked(tmp_path / "ecg.npy", checked, with_a_pump(checked))
    edgeseg(
        "train", "--from", "edge", "--data", tmp_path, "--out", tmp_path / "run", "--threads", 1, timeout=3000
    )
    edgeseg("export", tmp_path / "run/best.ckpt", "--quantize", "--format", "onnx", "--out", tmp_path)
    before, after = (
        scores(model, later, data_root, "test") for model in ("edge", tmp_path / "model.int8.onnx")
    )
    row(f"record {record}: beat F1 and LUDB mean F1, before and after", *before, *after)
    assert before[0] < 90 < 97 < after[0] and after[1] >= before[1] - 0.2
