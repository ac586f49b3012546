"""`analyze --measure` and the average beat."""

import csv
import json

import numpy as np
import pytest

from edgeseg.batch.job import MEASURE_SUFFIXES, Job, Request, attempt
from edgeseg.measure.average import average_beats
from edgeseg.measure.beat_table import BeatTable, MeasuredBeat
from edgeseg.models.description import QRS, P, T
from edgeseg.simulate.heart import Heart
from edgeseg.sources.files import FileOptions
from edgeseg.stream import Settings
from support import edgeseg, simulated_ecg
from views.scenes import Samples, save


def averaged(signal, fs, times):
    rr = np.diff(times, prepend=np.nan)
    table = BeatTable(
        np.ravel([MeasuredBeat(t, 1, r, True, 0, 0, 0, 0) for t, r in zip(times, rr, strict=True)]),
        len(signal) / fs,
    )
    return average_beats(lambda: Samples(signal, fs), table, Settings())


def distance_from_truth(averages):
    clean, times = simulated_ecg(3, 2000, heart=Heart(variability=0), noise=0)
    core = np.abs(averages.times - 0.05) < 0.3
    true = np.interp(averages.times[core] + times[1], np.arange(len(clean)) / 2000, clean[:, 0])
    return np.abs(averages.channels[0].samples[core] - true).max()


@pytest.mark.parametrize("fs", [250.0, 5000.0])
def test_averaging_recovers_the_beat_from_noise_hum_and_drift(fs):
    signal, times = simulated_ecg(60, fs, noise=0.05)
    seconds = np.arange(len(signal))[:, None] / fs
    averages = averaged(1e4 + signal + 0.5 * seconds + 3 * np.sin(2 * np.pi * 58.3 * seconds), fs, times)
    assert distance_from_truth(averages) < 0.04
    assert averages.fs <= 2000


def test_ectopic_beats_spikes_and_gaps_are_left_out():
    signal, times = simulated_ecg(60, 500, heart=Heart(ectopic_every=5))
    everything = averaged(signal, 500, times).channels[0].beats
    signal[round(times[6] * 500) + 30] = 500
    signal[round(times[11] * 500) :][:100] = np.nan
    averages = averaged(signal, 500, times)
    assert averages.channels[0].beats == everything - 2
    assert everything <= 0.81 * len(times)
    assert distance_from_truth(averages) < 0.03


def test_bigeminy_gives_the_normal_beat():
    signal, times = simulated_ecg(40, 500, heart=Heart(ectopic_every=2, rate=72))
    assert distance_from_truth(averaged(signal, 500, times)) < 0.05


def test_the_command_writes_true_intervals(tmp_path):
    signal, times = simulated_ecg(30, 500, channels=3)
    signal[:, 2] = 7
    path = save(tmp_path / "a.b.csv", signal * 1e-12, 500, ["II", "=I", "dead"], ["T"] * 3)
    edgeseg("analyze", path, "--out", tmp_path / "out", "--measure")
    summary = json.loads((tmp_path / "out/a.b.summary.json").read_text())
    beat = next(Heart().beats())
    (p_on, _), (qrs_on, qrs_off), (_, t_off) = (1000 * np.array(beat.bounds(wave)) for wave in (P, QRS, T))
    first, _, dead = summary["average_beats"]
    for name, true in {"pr_ms": qrs_on - p_on, "qrs_ms": qrs_off - qrs_on, "qt_ms": t_off - qrs_on}.items():
        assert [summary[name]["median"], first[name]] == pytest.approx([true, true], abs=30)
    assert summary["hrv"]["sdnn_ms"] == pytest.approx(1000 * np.diff(times).std(), abs=3)
    assert (summary["version"], first["unit"], dead["beats"], dead["waves"]) == (1, "T", 0, {})
    rows = list(csv.DictReader((tmp_path / "out/a.b.beats.csv").read_text().splitlines()))
    assert [float(row["time_s"]) for row in rows] == pytest.approx(times, abs=0.03)
    average = list(csv.reader((tmp_path / "out/a.b.average.csv").read_text().splitlines()))
    assert average[0] == ["time_s", "II", "'=I", "dead"]
    assert max(float(row[1]) for row in average[1:]) == pytest.approx(1e-12, rel=0.1, abs=0)


@pytest.mark.parametrize("signal", [np.zeros((2500, 2)), np.full((600, 1), np.nan), simulated_ecg(0.8)[0]])
def test_recordings_with_nothing_to_average(tmp_path, signal):
    edgeseg("analyze", save(tmp_path / "x.csv", signal, 250), "--out", tmp_path, "--measure")
    summary = json.loads((tmp_path / "x.summary.json").read_text())
    assert [beat["beats"] for beat in summary["average_beats"]] == [0] * signal.shape[1]


def test_the_meter_takes_the_events_directly_and_needs_no_event_log(tmp_path):
    signal, times = simulated_ecg(20)
    np.save(tmp_path / "ecg.npy", signal)
    request = Request(FileOptions(fs=250), "edge", formats=(), measure=True)
    assert attempt(Job(tmp_path / "ecg.npy", tmp_path / "out", request)).exit_code == 0
    assert {path.name for path in tmp_path.glob("out*")} == {f"out{suffix}" for suffix in MEASURE_SUFFIXES}
    assert json.loads((tmp_path / "out.summary.json").read_text())["beats"] == len(times)


def test_a_few_p_waves_give_no_pr_in_the_summary_or_the_report(tmp_path):
    parts = simulated_ecg(12)[0], simulated_ecg(20, heart=Heart(p_size=0, rate=100, variability=0.25))[0]
    np.save(tmp_path / "ecg.npy", np.concatenate(parts))
    arguments = tmp_path / "ecg.npy", "--fs", 250, "--out", tmp_path
    edgeseg("analyze", *arguments, "--measure")
    edgeseg("report", *arguments)
    summary = json.loads((tmp_path / "ecg.summary.json").read_text())
    assert summary["p_ms"]["n"] > 10
    assert summary["pr_ms"]["median"] is summary["average_beats"][0]["pr_ms"] is None
    page = (tmp_path / "ecg.html").read_text()
    assert "Median PR</span><b>– " in page and "No PR is given" in page
