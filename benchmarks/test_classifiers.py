"""Accuracy of the classifiers. Prints the figures of their cards."""

import pytest

from edgeseg.stream import Settings
from edgeseg_train.scoring.classes import score_beat_classes, score_rhythms
from edgeseg_train.scoring.databases import pipeline
from edgeseg_train.scoring.tables import classes_text

LATENCIES = {"analyze": None, "stream": 0.25}


@pytest.mark.parametrize("tool", ["edge analyze", "edge stream", "nano analyze"])
def test_classifiers(data_root, tool):
    model, mode = tool.split()
    run = pipeline(Settings(model, LATENCIES[mode], classify=True))
    beats, rhythms = score_beat_classes(run, data_root, "test"), score_rhythms(run, data_root, "test")
    print(f"\n{tool}", classes_text(beats), classes_text(rhythms), sep="\n")
    assert beats["classes"]["V"]["f1"] > 85 and rhythms["challenge_score"] > 0.78
