import subprocess
import sys

import numpy as np
import pytest

from edgeseg import InputError, Stream, segment
from edgeseg.models import shipped_path
from edgeseg.simulate.heart import Heart
from support import edgeseg, of_type, parse_events, simulated_ecg, stream_events, times_of


def spans(events):
    return [(rhythm.start, rhythm.end) for rhythm in of_type(events, "rhythm")]


def offline(signal, fs=250):
    return segment(signal, fs, classify=True).events


def live(signal, fs=250):
    return stream_events(signal, fs, classify=True)


@pytest.mark.parametrize("run", [offline, live])
def test_each_beat_gets_one_class_and_nothing_else_changes(run):
    signal, _ = simulated_ecg(20, channels=2, heart=Heart(ectopic_every=4))
    signal[2000:2900, 1] = np.nan
    events = run(signal)
    for channel in ("ch0", "ch1"):
        assert times_of(events, "beat_class", channel).tolist() == times_of(events, "beat", channel).tolist()
    labels = [beat.label for beat in of_type(events, "beat_class", "ch0")][4:-1]
    assert set(labels) == {"N", "V"} and set(np.diff(np.flatnonzero(np.array(labels) == "V"))) == {4}
    plain = segment(signal, 250).events if run is offline else stream_events(signal, 250)
    assert [event for event in events if event.type not in ("beat_class", "rhythm")] == plain


def test_blocks_change_no_class():
    signal, _ = simulated_ecg(33, heart=Heart(ectopic_every=5))
    assert stream_events(signal, 250, block=37, classify=True) == live(signal)


@pytest.mark.parametrize("gain", [1e-15, -1e9])
def test_scale_and_polarity_change_no_class(gain):
    signal, _ = simulated_ecg(20, heart=Heart(ectopic_every=5))
    labels = [[getattr(e, "label", None) for e in offline(factor * signal)] for factor in (1, gain)]
    assert labels[0] == labels[1]


@pytest.mark.parametrize(
    ("seconds", "expected"),
    [
        (3, [(0, 3)]),
        (30, [(0, 30)]),
        (61, [(0, 61)]),
        (65, [(0, 30), (30, 65)]),
        (100, [(0, 30), (30, 60), (60, 90), (90, 100)]),
    ],
)
def test_offline_a_short_recording_gets_exactly_one_rhythm(seconds, expected):
    assert spans(offline(simulated_ecg(seconds, 300)[0], 300)) == expected


def test_live_a_rhythm_comes_every_30_s():
    stream, signal = Stream(250, classify=True), simulated_ecg(72)[0]
    assert spans(stream.push(signal[: 250 * 32])) == [(0, 30)]
    assert spans(stream.push(signal[250 * 32 :])) == [(30, 60)]
    assert spans(stream.flush()) == [(60, 72)]


@pytest.mark.parametrize("run", [offline, live])
@pytest.mark.parametrize(
    ("heart", "label"),
    [
        (Heart(), "normal"),
        (Heart(variability=0.2, p_size=0, rate=105), "af"),
        (Heart(ectopic_every=3), "other"),
    ],
)
def test_simulated_rhythms(run, heart, label):
    assert [rhythm.label for rhythm in of_type(run(simulated_ecg(30, heart=heart)[0]), "rhythm")] == [label]


def with_intervals(intervals, heart):
    """One of the heart's beats, again and again."""
    signal, times = simulated_ecg(5, heart=heart, noise=0)
    peak = round(250 * times[2])
    beat, places = signal[peak - 62 : peak + 100, 0], np.round(250 * np.cumsum(intervals)).astype(int)
    train = np.convolve(np.bincount(places), beat)
    return train + np.random.default_rng(0).normal(0, 0.01, len(train))


def test_a_beat_is_early_only_against_a_regular_rhythm():
    regular = np.tile([0.9] * 9 + [0.55], 5)
    labels = [beat.label for beat in of_type(offline(with_intervals(regular, Heart())), "beat_class")]
    assert [index for index, label in enumerate(labels) if label != "N"] == [9, 19, 29, 39, 49]
    irregular = np.random.default_rng(0).uniform(0.5, 1.2, 100)
    labels = [
        beat.label for beat in of_type(offline(with_intervals(irregular, Heart(p_size=0))), "beat_class")
    ]
    assert len(labels) == 100 and labels.count("S") <= 5


def test_no_heart_is_noisy():
    signal = np.random.default_rng(0).normal(size=(2500, 3)) * [1, 0, np.nan]
    assert [rhythm.label for rhythm in of_type(offline(signal), "rhythm")] == ["noisy"] * 3


def test_the_commands_classify(tmp_path):
    np.save(tmp_path / "ecg.npy", simulated_ecg(12)[0])
    tflite = shipped_path("beat", ".int8.tflite")
    edgeseg("analyze", tmp_path / "ecg.npy", "--fs", 250, "--out", tmp_path, "--classifier", tflite)
    streamed = edgeseg("stream", "--file", tmp_path / "ecg.npy", "--fs", 250, "--classify").stdout
    for text in (streamed, (tmp_path / "ecg.jsonl").read_text()):
        assert {beat["label"] for beat in parse_events(text, "beat_class")} == {"N"}
        assert [rhythm["label"] for rhythm in parse_events(text, "rhythm")] == ["normal"]


def test_a_segmenter_is_no_classifier():
    with pytest.raises(InputError, match="not a classifier"):
        Stream(250, classify=["nano"])


def test_it_costs_nothing_unless_asked_for():
    script = (
        "import sys, edgeseg; edgeseg.segment([0.0] * 999, 250); sys.exit('edgeseg.classify' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
