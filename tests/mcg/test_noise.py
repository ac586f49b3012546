import csv
import json

import numpy as np
import pytest

from edgeseg import segment
from edgeseg_train.datasets.magnetometer import NUISANCES, rig_noise, size_in_heart_band
from edgeseg_train.datasets.noise import noise_gain
from support import assert_same_beats, edgeseg, simulated_ecg, stream_events, times_of, unmatched
from views.scenes import save

FS = 500


@pytest.fixture(params=[stream_events, segment], ids=["stream", "segment"])
def events_of(request):
    return lambda signal, fs: list(request.param(signal, fs))


def tone(hertz, samples, fs=FS):
    return np.sin(2 * np.pi * hertz * np.arange(samples) / fs + 1)[:, None]


@pytest.mark.parametrize(
    "hertz", [[2.1], [7.3], [11], [16.7, 33.4], [23, 41, 77], [16.7, 50], [108]], ids=str
)
def test_steady_tones_of_any_frequency_are_taken_out(events_of, hertz):
    signal, beats = simulated_ecg(12, FS)
    signal += sum(10 / (1 + index) * tone(each, len(signal)) for index, each in enumerate(hertz))
    assert_same_beats(times_of(events_of(signal, FS)), beats, after=2)


def test_hum_in_bursts_is_taken_out(events_of):
    signal, beats = simulated_ecg(12, FS)
    is_on = np.arange(len(signal))[:, None] / FS % 1.9 < 0.5
    assert_same_beats(
        times_of(events_of(signal + (2 + 6 * is_on) * tone(60, len(signal)), FS)), beats, after=2
    )


def test_most_beats_are_found_at_4_db(events_of):
    signal, beats = simulated_ecg(60, FS, noise=0)
    noise = rig_noise(np.random.default_rng(0), len(signal), FS, NUISANCES)
    assert size_in_heart_band(noise.total, FS) == pytest.approx(1, abs=0.25)
    found = times_of(events_of(signal[:, 0] + noise_gain(np.ptp(signal), 4) * noise.total, FS))
    assert len(unmatched(found, beats)) + len(unmatched(beats, found)) < 0.2 * len(beats)


def test_the_spectrum_has_the_true_floor_and_lines_and_none_of_the_heart(tmp_path):
    heart, _ = simulated_ecg(60, FS, noise=0)
    white = np.random.default_rng(0).normal(0, 0.2 * np.sqrt(FS / 2), (len(heart), 1))  # 200 fT/√Hz
    lines = sum(
        size * np.sqrt(2) * tone(hertz, len(heart))
        for hertz, size in ((16.7, 2), (50.1, 9), (150.3, 1), (83.4, 3))
    )
    samples = np.c_[60 * heart + white + lines, 60 * heart + white / 50, 0 * heart]
    samples[9000:9100] = np.nan
    save(tmp_path / "rig.csv", samples, FS, ["=noisy", "quiet", "dead"], ["pT", "", "pT"])
    edgeseg("analyze", "rig.csv", "--measure", "--out", ".", cwd=tmp_path)
    noisy, quiet, dead = json.loads((tmp_path / "rig.summary.json").read_text())["noise"]
    assert (noisy["unit"], noisy["floor"]) == ("fT", pytest.approx(200, rel=0.12))
    assert [line["likely_source"] for line in noisy["lines"]] == ["mains", None, "railway", "mains × 3"]
    assert [line["hz"] for line in noisy["lines"]] == pytest.approx([50.1, 83.4, 16.7, 150.3], abs=0.05)
    assert [line["rms"] for line in noisy["lines"]] == pytest.approx([9000, 3000, 2000, 1000], rel=0.08)
    assert (quiet["unit"], quiet["lines"], dead["floor"]) == (None, [], None)
    with (tmp_path / "rig.spectrum.csv").open() as spectrum, (tmp_path / "rig.lines.csv").open() as named:
        assert max(csv.DictReader(spectrum), key=lambda row: float(row["'=noisy"]))["frequency_hz"] == "50.0"
        assert [row["channel"] for row in csv.DictReader(named)] == ["'=noisy"] * 4
