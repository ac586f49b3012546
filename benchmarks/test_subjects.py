"""Accuracy on human ECG that is played at a small animal's pace. Prints the table of docs/accuracy.md."""

import pytest

from edgeseg.stream import Settings
from edgeseg_train.scoring.databases import pipeline, score_beats, score_waves
from small_animals import SPEEDS, played_faster
from tables import row


@pytest.mark.parametrize("hum_hz", [None, 50.1, 59.9])
@pytest.mark.parametrize("subject", SPEEDS)
def test_subjects(data_root, subject, hum_hz):
    speed = SPEEDS[subject]
    runs = [
        played_faster(pipeline(Settings(latency=each, subject=subject)), speed, hum_hz)
        for each in (None, 0.25)
    ]
    beats = [score_beats(run, data_root, "test") for run in runs]
    waves = [score_waves(run, data_root, "test")["mean_f1"] for run in runs]
    row(
        f"`{subject}`, {speed} times as fast",
        f"{hum_hz} Hz" if hum_hz else "none",
        ", ".join(f"{scores['f1']:.2f}" for scores in beats),
        ", ".join(f"{mean_f1:.2f}" for mean_f1 in waves),
        ", ".join(f"{delay / speed:.0f}" for delay in beats[1]["delay_ms"].values()),
    )
    assert min(scores["f1"] for scores in beats) > 99.8
    assert min(waves) > 96.7
