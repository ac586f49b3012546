import json
import os

import numpy as np
import pytest

from edgeseg.array.excerpt import take_excerpt
from edgeseg.array.ica import fit
from edgeseg.sources.files import FileOptions, open_file
from edgeseg.stream import Settings
from support import edgeseg, parse_events, refusal, simulated_ecg
from views.scenes import Samples, Scene, array_scene, mitdb_scene, save


def cleaning_of(source):
    return fit(take_excerpt(source), Settings())


@pytest.fixture(scope="module")
def scene():
    return array_scene(16, seed=7, seconds=30, fs=250.0)


def test_dead_duplicated_and_absent_channels_and_gaps(scene):
    heart, noise = (np.column_stack([part, part[:, 0], -2 * part[:, 1]]) for part in scene[1:])
    whole = Scene(scene.fs, heart, noise)
    samples = np.column_stack([whole.samples, np.full(len(heart), 187500.0), np.full(len(heart), np.nan)])
    samples[1000:1400] = samples[3000:3500, 2] = np.nan
    cleaning = cleaning_of(Samples(samples, scene.fs))
    assert len(cleaning.components) == 15
    assert cleaning.projection.untouched[1:] == ["ch18", "ch19"]
    assert whole.gain_db(cleaning.projection) > 10


def test_real_noise_on_a_heart_with_ectopic_beats(data_root):
    scene = mitdb_scene(data_root, data_root / "mitdb/119", "train")
    assert scene.gain_db(cleaning_of(scene.source()).projection) > 15


def test_a_clear_recording_is_not_remixed_for_its_drift(scene):
    heart = scene.heart
    drift = 3 * np.sin(np.pi * np.arange(len(heart)) / scene.fs)[:, None] * heart.std(axis=0)
    own = np.random.default_rng(0).normal(0, 0.02, heart.shape) * heart.std(axis=0)
    cleaning = cleaning_of(Samples(heart + drift + own, scene.fs))
    assert cleaning.projection.channels == [] and "would not make it clearer" in cleaning.outcome


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (simulated_ecg(10)[0], "there is one"),
        (np.zeros((2500, 3)), "there are none"),
        (np.full((2500, 3), np.nan), "there are none"),
        (simulated_ecg(10)[0] * [1, 1, -3], "copies"),
        (simulated_ecg(2, channels=3)[0], "4 s"),
        (simulated_ecg(20, channels=2, noise=0.002)[0], "every component"),
        (np.random.default_rng(0).standard_normal((5000, 4)), "no component"),
    ],
)
def test_what_cannot_be_cleaned_is_left_alone_with_the_reason(samples, reason):
    cleaning = cleaning_of(Samples(samples, 250))
    assert cleaning.projection.channels == []
    assert reason in cleaning.outcome


def test_the_saved_signal_and_projection_give_the_same_beats_live(tmp_path, scene):
    recording = save(tmp_path / "rig.csv", scene.samples, scene.fs, units=["T"] * 16)
    assert "ICA kept" in edgeseg("analyze", recording, "--out", tmp_path, "--ica", "--measure").stderr
    with open_file(tmp_path / "rig.cleaned.csv", FileOptions()) as source:
        cleaned = np.concatenate([block.samples for block in source.blocks()])
    assert (source.fs, source.units[0]) == (scene.fs, "T")
    assert (cleaned - scene.heart).var(axis=0).sum() < scene.noise.var(axis=0).sum() / 10
    saved = json.loads((tmp_path / "rig.projection.json").read_text())
    assert any(not each["kept"] and abs(each["peak_hz"] - 50) < 0.5 for each in saved["components"])
    live = edgeseg("stream", "--file", recording, "--projection", tmp_path / "rig.projection.json").stdout
    offline = (tmp_path / "rig.jsonl").read_text()
    live_times, offline_times = (
        [beat["time"] for beat in parse_events(text, "consensus")] for text in (live, offline)
    )
    assert len(live_times) == 36
    assert live_times == pytest.approx(offline_times, abs=0.04)


def test_without_the_extra(tmp_path, scene):
    (tmp_path / "sklearn.py").write_text("raise ModuleNotFoundError(name='sklearn')")
    plain = {"env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    recording = save(tmp_path / "rig.csv", scene.samples[:1500, :3], scene.fs)
    assert ".[ica]" in refusal("analyze", recording, "--out", tmp_path, "--ica", **plain)
    assert ".[ica]" in refusal("report", recording, "--out", tmp_path, "--ica", **plain)
    edgeseg("report", recording, "--out", tmp_path, **plain)
    assert ".[ica]" in (tmp_path / "rig.html").read_text()


def test_a_wild_start_does_not_spoil_the_fit(scene):
    samples = scene.samples + 1e-9
    samples[:300] = np.random.default_rng(0).normal(0, 1e-6, (300, 16)) * (scene.noise[0] != 0)
    assert scene.gain_db(cleaning_of(Samples(samples, scene.fs)).projection) > 10
