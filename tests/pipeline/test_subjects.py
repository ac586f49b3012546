"""Rabbits, rats and mice: the same beats as in a human's signal that is played as fast, at true times."""

from dataclasses import replace

import numpy as np
import pytest

from edgeseg import Beat, InputError, Stream, segment
from edgeseg.limits import TIME_SCALES
from edgeseg.simulate.heart import Heart
from edgeseg.stream import Settings
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.scoring.beats import BeatScores
from edgeseg_train.scoring.databases import by_channel, pipeline
from small_animals import SPEEDS, hum, played_faster
from support import (
    assert_same_beats,
    edgeseg,
    of_type,
    parse_events,
    refusal,
    simulated_ecg,
    stream_events,
    times_of,
)


@pytest.fixture(scope="module")
def excerpts(data_root):
    """The first 30 s of the first lead of each test record."""
    database, length, cut = DATABASES["mitdb"], 360 * 30, []
    for whole in map(database.load, database.records(data_root, "test")):
        beats = replace(whole.beats, samples=whole.beats.samples[whole.beats.samples < length])
        cut.append(replace(whole, signal=whole.signal[:length, :1].copy(), beats=beats))
    return cut


@pytest.mark.parametrize("latency", [None, 0.25], ids=["analyze", "stream"])
@pytest.mark.parametrize("hum_hz", [None, 50.1, 59.9])
@pytest.mark.parametrize("subject", SPEEDS)
def test_real_beats_at_the_animals_pace(excerpts, subject, hum_hz, latency):
    run = played_faster(pipeline(Settings(latency=latency, subject=subject)), SPEEDS[subject], hum_hz)
    found = by_channel(run(np.hstack([each.signal for each in excerpts]), 360), Beat)
    scores = BeatScores()
    for recording, beats in zip(excerpts, found, strict=True):
        scores.add(recording, beats)
    assert scores.report()["f1"] >= 99


@pytest.mark.parametrize("subject", SPEEDS)
def test_every_time_is_a_humans_divided_by_the_time_scale(subject):
    scale = TIME_SCALES[subject]
    signal, _ = simulated_ecg(21.5, 300, channels=2)
    signal[3000:3100] = np.nan
    human = stream_events(signal, 300, mains="off", latency=0.42)
    animal = stream_events(signal, 300 * scale, 97, mains="off", latency=0.42 / scale, subject=subject)
    assert (animal[0].fs, animal[-1]) == (300 * scale, human[-1])
    factors = dict.fromkeys(("time", "rr", "emitted", "onset", "offset", "start", "end"), 1 / scale)
    factors["heart_rate"] = scale
    tolerances = {"onset": 0.001, "offset": 0.001, "heart_rate": 0.1 * scale}
    for kind in ("beat", "wave", "consensus", "gap"):
        assert of_type(human, kind)
        for ours, theirs in zip(of_type(animal, kind), of_type(human, kind), strict=True):
            assert ours.to_dict() == {
                name: pytest.approx(value * factors[name], abs=tolerances.get(name, 2e-6))
                if name in factors and value
                else value
                for name, value in theirs.to_dict().items()
            }


def test_quality_comes_each_true_second_and_shows_a_brief_fault():
    signal, _ = simulated_ecg(38)
    signal[16 * 250 : 17 * 250] = np.nan  # a seventh of the third second
    quality = segment(signal, 1750, subject="mouse").quality
    assert [each.time for each in quality] == [1, 2, 3, 4, 5]
    assert [each.status for each in quality[1:]] == ["good", "lead_off", "good", "good"]


@pytest.mark.parametrize(("latency", "longest"), [(0.04, 0.04), (0.25, 0.6 / 7)])
def test_the_latency_is_in_true_seconds(latency, longest):
    beats = of_type(stream_events(simulated_ecg(20)[0], 1750, subject="mouse", latency=latency), "beat")
    assert 0.8 * longest < max(beat.emitted - beat.time for beat in beats[3:-1]) <= longest


@pytest.mark.parametrize(
    ("fs", "hertz", "size"), [(2000, 50, 20), (1000, 58.6, 1), (500, 60, 1), (360, 50, 1)]
)
def test_hum_goes_even_when_the_heart_beats_in_step_with_it(fs, hertz, size):
    signal, true = simulated_ecg(35, fs / 7, heart=Heart(rate=600 / 7, variability=0))
    signal += size * hum(len(signal), fs, hertz)
    found = segment(signal, fs, subject="mouse")
    assert_same_beats(times_of(found), true / 7, tolerance=0.004)
    assert len(segment(signal, fs, subject="mouse", mains="off").beats) != len(true)


@pytest.mark.parametrize("subject", SPEEDS)
def test_hum_and_noise_alone_give_no_beats(subject):
    noise = np.random.default_rng(0).normal(0, 0.02, (10_000, 1))
    signal = np.hstack([noise, noise + hum(10_000, 1000, 50), hum(10_000, 1000, 60)])
    assert segment(signal, 1000, subject=subject).beats == []
    assert of_type(stream_events(signal, 1000, subject=subject), "beat") == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"subject": "cat"}, "human, rabbit, rat, mouse"),
        ({"subject": ["rat"]}, "human, rabbit, rat, mouse"),
        ({"subject": "rat", "classify": True}, "only human hearts"),
        ({"subject": "mouse", "fs": 250}, "350 Hz or more"),
        ({"subject": "mouse", "latency": 0.02}, "give 0.022 to 0.6"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(InputError, match=words):
        Stream(**{"fs": 1000} | arguments)


@pytest.fixture
def rat(tmp_path):
    """A file that states a rate of 400 Hz, and its beats."""
    signal, true = simulated_ecg(20, 80)
    table = np.column_stack([np.arange(len(signal)) / 400, signal])
    np.savetxt(tmp_path / "rat.csv", table, delimiter=",", header="time,ecg", comments="")
    return tmp_path / "rat.csv", true / 5


def test_stream_notes_a_rate_that_is_coarse_for_the_subject(rat):
    result = edgeseg("stream", "--file", rat[0], "--subject", "rat")
    assert_same_beats(np.array([beat["time"] for beat in parse_events(result.stdout, "beat")]), rat[1], 0.004)
    assert "coarse; sample at 500 Hz" in result.stderr
    assert "coarse" not in edgeseg("stream", "--file", rat[0], "--subject", "rabbit").stderr


def test_resume_notices_another_subject(rat, tmp_path):
    def is_skipped(*flags):
        return "skipping" in edgeseg("analyze", rat[0], "--out", tmp_path / "out", "--resume", *flags).stderr

    assert [is_skipped(*flags) for flags in ([], ["--subject", "rat"], ["--subject", "rat"])] == [
        False,
        False,
        True,
    ]
    assert parse_events((tmp_path / "out/rat.jsonl").read_text(), "end")[0]["beats"] == len(rat[1])


@pytest.mark.parametrize(
    "command", [["stream", "--file"], ["analyze", "--out", "out"], ["report"], ["firmware", "run", "--file"]]
)
def test_each_command_refuses_a_low_rate_in_one_line(tmp_path, command):
    np.save(tmp_path / "ecg.npy", simulated_ecg(4)[0])
    assert "350 Hz or more" in refusal(*command, "ecg.npy", "--fs", 250, "--subject", "mouse", cwd=tmp_path)


def test_the_demo_and_the_classifiers_are_human(rat, tmp_path):
    assert "demo is a human" in refusal("stream", "--demo", "--subject", "rabbit")
    assert "only human" in refusal("analyze", rat[0], "--out", tmp_path, "--subject", "rat", "--classify")
