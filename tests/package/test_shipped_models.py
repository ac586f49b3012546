"""The shipped models keep their accuracy on the test patients, and on simulated hearts."""

from itertools import islice

import numpy as np
import pytest

from edgeseg.backends import load_model
from edgeseg.models import CLASSIFIERS, INCREMENTAL_MODELS, SEGMENTERS, shipped_path
from edgeseg.models.description import WAVE_CLASSES
from edgeseg.simulate.heart import Heart
from edgeseg.stream import Settings
from edgeseg_export.measure import agreement
from edgeseg_train.checkpoint import load_checkpoint
from edgeseg_train.datasets.scenes import excerpt
from edgeseg_train.scoring.databases import pipeline, score_beats, score_waves
from hard_cases import recordings_of, trigger_scores
from slow_boards import at_rate, filtered, unfiltered
from support import assert_same_beats, of_type, simulated_ecg, stream_events, times_of


@pytest.mark.parametrize(
    "heart",
    [Heart(rate=48, seed=1), Heart(rate=105, seed=2), Heart(ectopic_every=4, seed=3)],
    ids=["slow", "fast", "ectopic"],
)
@pytest.mark.parametrize("name", SEGMENTERS)
def test_a_simulated_hearts_beats_and_waves(name, heart):
    signal, peaks = simulated_ecg(30, heart=heart)
    events = stream_events(signal, 250, model=name)
    assert_same_beats(times_of(events), peaks)
    for wave in ("P", "QRS", "T"):
        found = np.array([(each.onset, each.offset) for each in of_type(events, "wave") if each.wave == wave])
        bounds = (beat.bounds(WAVE_CLASSES.index(wave)) for beat in islice(heart.beats(), 2, len(peaks) - 1))
        errors = [np.abs(found - true).max(axis=1).min() for true in bounds if true]
        assert np.percentile(errors, 90) < 0.04, wave


@pytest.mark.parametrize(
    ("name", "wave_f1", "beat_f1"),
    [("edge", 99.1, 99.95), ("nano", 98.98, 99.94), ("flow", 98.97, 99.94), ("pico", 98.82, 99.93)],
)
def test_accuracy(data_root, name, wave_f1, beat_f1):
    offline = pipeline(Settings(name, None))
    waves = score_waves(offline, data_root, "test")["mean_f1"]
    assert waves >= wave_f1
    assert score_waves(pipeline(Settings(name)), data_root, "test")["mean_f1"] >= waves - 0.25
    assert score_beats(offline, data_root, "test")["f1"] >= beat_f1


@pytest.mark.parametrize("name", INCREMENTAL_MODELS)
def test_triggers_and_their_delay(data_root, name):
    starts = [excerpt(each, 0, 600) for each in recordings_of("mitdb", data_root, "test")]
    score, delays = trigger_scores(pipeline(Settings(name, triggers=True)), starts)
    assert score >= 99.5 and np.percentile(delays, 95) <= 0.06


def test_int8_costs_at_most_a_tenth(data_root):
    int8, exact = (pipeline(Settings(model, None)) for model in ("edge", shipped_path("edge", ".ckpt")))
    assert (
        score_waves(int8, data_root, "test")["mean_f1"]
        >= score_waves(exact, data_root, "test")["mean_f1"] - 0.1
    )


def test_live_beats_and_their_delay(data_root):
    scores = score_beats(pipeline(Settings()), data_root, "test")
    assert scores["f1"] >= 99.95 and scores["delay_ms"]["p95"] <= 250


@pytest.mark.parametrize("latency", [None, 0.25], ids=["analyze", "stream"])
@pytest.mark.parametrize("sampled", [filtered, unfiltered])
def test_beats_at_a_hobby_sketchs_rate(data_root, sampled, latency):
    run = at_rate(pipeline(Settings(latency=latency)), 62.5, sampled)
    assert score_beats(run, data_root, "test")["f1"] >= 99.9


@pytest.mark.parametrize("suffix", [".int8.onnx", ".int8.tflite"])
@pytest.mark.parametrize("name", SEGMENTERS + CLASSIFIERS)
def test_each_shipped_file_is_its_checkpoint(name, suffix):
    inputs = np.ascontiguousarray(load_checkpoint(name).calibration)
    exported, exact = (load_model(shipped_path(name, each), None) for each in (suffix, ".ckpt"))
    assert exported.description == exact.description
    assert agreement(exported.run(inputs), exact.run(inputs))["probability_error"] < 0.03
    assert shipped_path(name, ".md").exists()
