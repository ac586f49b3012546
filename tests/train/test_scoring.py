import json

import numpy as np
import pytest

from edgeseg import BeatClass, Episode, Start, Wave
from edgeseg.models.description import QRS, P, T
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.datasets.recording import BEAT_CLASSES, Beats, LabelledWave, Recording, Span
from edgeseg_train.recipe import read_recipe
from edgeseg_train.scoring.beats import beat_counts
from edgeseg_train.scoring.classes import score_beat_classes
from edgeseg_train.scoring.episodes import episode_confusion
from edgeseg_train.scoring.matching import match
from edgeseg_train.scoring.waves import WaveScores
from edgeseg_train.training_data.labels import IS_NONE, IS_QRS, UNKNOWN, wave_labels
from edgeseg_train.training_data.subset import chosen
from support import edgeseg, refusal

WAVES = [
    LabelledWave(QRS, 1000, 1020, 1050),
    LabelledWave(T, 1120, 1160, 1200),
    LabelledWave(P, 1400, 1420, 1450),
]
RECORDING = Recording("made", 500, np.zeros((2500, 1)), ["ii"], [WAVES])


def test_matching_is_one_to_one_and_nearest_first():
    true, found = match(np.array([1.0, 1.1, 3.0]), np.array([1.09, 3.151, 0.86]))
    assert dict(zip(true, found, strict=True)) == {1: 0, 0: 2}


def test_unlabelled_stretches_are_masked():
    allowed = wave_labels(WAVES, 2500, RECORDING)
    assert [allowed[at] for at in (500, 1020, 1300, 2000)] == [UNKNOWN, IS_QRS, IS_NONE, UNKNOWN]


def test_waves_count_only_between_the_first_and_last_label():
    scores = WaveScores()
    bounds = [("QRS", 0.5, 0.6), ("QRS", 2.01, 2.1), ("P", 2.45, 2.55), ("P", 2.8, 2.88), ("T", 3.2, 3.4)]
    scores.add(RECORDING, [[Wave("ii", *wave, 1.0) for wave in bounds]])
    rows = scores.report()["boundaries"]
    assert [
        (rows[name]["tp"], rows[name]["fp"], rows[name]["fn"])
        for name in ("P_onset", "QRS_onset", "T_offset")
    ] == [(1, 1, 0), (1, 0, 0), (0, 0, 1)]
    assert rows["QRS_onset"]["error_mean_ms"] == pytest.approx(10)


def test_flutter_is_left_out_of_the_beats():
    beats = Beats(np.array([100, 200, 300, 700]), "NNNN", [(250, 500)])
    recording = Recording("made", 100, np.zeros((800, 1)), ["ii"], beats=beats)
    assert beat_counts(recording, np.array([1.1, 4.0, 6.0, 7.0])) == (2, 1, 1)


def test_a_missed_beat_counts_against_its_class(few_records):
    beats = DATABASES["mitdb"].load(few_records / "mitdb/100").beats
    labelled = [
        BeatClass("a", at / 360, BEAT_CLASSES[s], 1.0)
        for at, s in zip(beats.samples, beats.symbols, strict=True)
    ]
    events = [Start(1, 360, ["a"], "", ""), *(beat for beat in labelled if beat.label != "V")]
    classes = score_beat_classes(lambda *_: events, few_records, "test")["classes"]
    assert (classes["S"]["f1"], classes["V"]["fn"], classes["N"]["f1"]) == (100, 1, 100)


@pytest.mark.parametrize("name", DATABASES)
def test_no_patient_is_on_two_sides(data_root, name):
    sides = [DATABASES[name].records(data_root, split) for split in ("train", "validation", "test")]
    assert (
        len(set().union(*sides))
        == sum(map(len, sides))
        == len(list((data_root / name).glob(DATABASES[name].pattern)))
    )


@pytest.mark.parametrize("select", ["stratified", "coreset"])
def test_a_subset_keeps_each_class_its_share(select):
    points, classes = np.random.default_rng(0).normal(size=(100, 5)), ["a"] * 80 + ["b"] * 20
    kept = chosen(
        points, classes, read_recipe("rhythm").overridden({"data.subset": 0.25, "data.select": select})
    )
    assert len(set(kept)) == 25 and sum(index >= 80 for index in kept) == 5


def test_evaluate_writes_scores_and_plots(few_records, tmp_path):
    output = edgeseg(
        "evaluate", "nano", "--data", few_records, "--out", tmp_path, "--live", "--database", "ludb"
    ).stdout
    results = json.loads((tmp_path / "evaluation.json").read_text())
    assert (results["model"], results["mode"], results["waves"]["ludb"]["records"]) == ("nano", "live", 1)
    assert f"mean F1 {results['waves']['ludb']['mean_f1']:.2f}" in output
    assert {path.name for path in tmp_path.glob("*.png")} == {"ludb-confusion.png", "ludb-1.png"}


def test_episodes_are_scored_by_the_second_away_from_changes():
    notes = [(0, 20, "N"), (20, 24, "VT"), (24, 40, "NOISE"), (40, 60, "VFIB")]
    spans = [Span(10 * start, 10 * stop, rhythm) for start, stop, rhythm in notes]
    recording = Recording("made", 10, np.zeros((600, 1)), ["a"], spans=spans)
    assert episode_confusion(recording, [Episode("a", 15, 50, "ventricular", 1)]).tolist() == [
        [13, 3],
        [8, 8],
    ]


def test_evaluate_scores_a_classifier(few_records, tmp_path):
    assert "challenge score" in edgeseg("evaluate", "rhythm", "--data", few_records, "--out", tmp_path).stdout
    assert (tmp_path / "cinc2017-confusion.png").exists()
    assert "classifier" in refusal("evaluate", "beat", "--data", few_records, "--snr", 6)
