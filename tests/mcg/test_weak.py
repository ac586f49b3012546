import csv
import json

import numpy as np
import pytest

from edgeseg.weak import search
from edgeseg.weak.rhythm import INTERVALS, Rhythm, log_odds, posterior_of
from edgeseg_train.datasets.magnetometer import rig_noise
from edgeseg_train.datasets.noise import noise_gain
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.datasets.scenes import excerpt
from edgeseg_train.scoring.beats import beat_counts
from support import edgeseg, of_type, parse_events, refusal, simulated_ecg, times_of, unmatched
from views.scenes import save
from weak_hearts import buried, tracked_events, with_pause

FS = 250
NUISANCES = ("resonances", "ringing", "hum", "swings")


def noise(seconds, seed, fs=FS, nuisances=NUISANCES):
    return rig_noise(np.random.default_rng(seed), round(seconds * fs), fs, nuisances).total


def weak(seconds=60, snr_db=0, seed=1, fs=FS):
    heart, beats = simulated_ecg(seconds, fs, noise=0)
    return heart[:, 0] / np.ptp(heart) + noise_gain(1, snr_db) * noise(seconds, seed, fs), beats


def errors(found, true):
    return len(unmatched(found, true)) + len(unmatched(true, found))


def test_the_chance_of_a_beat_is_the_slope_of_the_log_odds():
    """So the backward pass agrees with the forward one."""
    odds, rhythm = np.exp(np.random.default_rng(0).normal(-1, 2, (2, 300))), Rhythm(np.log(INTERVALS[20]))
    posterior = posterior_of(odds, rhythm)
    for place in ((0, 3), (1, 150), (0, 299)):
        nudged = odds.copy()
        nudged[place] *= 1 + 1e-6
        slope = (log_odds(nudged[None], rhythm)[0] - posterior.log_odds) / 1e-6
        assert posterior.beats[place] == pytest.approx(slope, rel=1e-3)
    assert log_odds(np.ones((1, 2, 300)), rhythm)[0] == pytest.approx(0, abs=1e-9)


def test_a_plain_run_suggests_tracking_which_then_finds_and_measures_the_heart(tmp_path):
    signal, beats = weak(90, 0)
    save(tmp_path / "rig.csv", signal[:, None], FS)
    assert "--weak may track it" in edgeseg("analyze", "rig.csv", "--out", "plain", cwd=tmp_path).stderr
    result = edgeseg(
        "analyze", "rig.csv", "--out", ".", "--weak", "--measure", "--format", "csv", cwd=tmp_path
    )
    assert "were tracked" in result.stderr and "warning" not in result.stderr
    events = parse_events((tmp_path / "rig.jsonl").read_text())
    found = [event for event in events if event["type"] == "beat"]
    assert errors(np.array([beat["time"] for beat in found]), beats) <= 10
    assert all(beat["tracked"] is True for beat in found) and events[-1]["beats"] == len(found)
    assert {event["type"] for event in events} == {"start", "beat", "consensus", "quality", "end"}
    assert "no_heartbeat" not in {event.get("status") for event in events}
    with (tmp_path / "rig.events.csv").open() as file:
        assert {row["tracked"] for row in csv.DictReader(file) if row["type"] == "beat"} == {"True"}
    summary = json.loads((tmp_path / "rig.summary.json").read_text())
    assert summary["heart_rate_bpm"]["mean"] == pytest.approx(60 / np.diff(beats).mean(), abs=1.5)
    assert summary["hrv"]["sdnn_ms"] is None and 60 < summary["average_intervals"]["qrs_ms"] < 130


@pytest.mark.parametrize("seed", range(6))
def test_it_reports_no_beats_in_noise_or_from_a_heart_too_deep(seed):
    assert not of_type(tracked_events(weak(40, -18, seed)[0] if seed % 2 else noise(40, seed), FS), "beat")


def test_knocks_spells_of_noise_a_pump_and_a_flat_line_are_no_heart():
    rng, times = np.random.default_rng(0), np.arange(60 * FS) / FS
    white = rng.standard_normal(len(times))
    knocks = np.convolve(rng.random(len(times)) < 1.2 / FS, 3 * np.hanning(11), "same")
    spells = white * np.repeat(rng.choice([0, 3], 30), 2 * FS)
    for added in (knocks, spells, 3 * np.sin(2 * np.pi * 1.2 * times) ** 3, -white):
        assert not of_type(tracked_events(white + added, FS), "beat")


def test_it_says_so_when_there_is_none(tmp_path):
    save(tmp_path / "rig.csv", noise(30, 0)[:, None], FS)
    assert "no beats are reported" in edgeseg("report", "rig.csv", "--weak", cwd=tmp_path).stderr
    assert "No heart stood out from surrogate data" in (tmp_path / "rig.html").read_text()
    assert "give --weak or --classify" in refusal("report", "rig.csv", "--weak", "--classify", cwd=tmp_path)
    assert "pipe" in refusal("analyze", "-", "--weak", "--out", tmp_path)


def test_channels_together_show_what_none_does_alone():
    heart, beats = simulated_ecg(60, FS, noise=0)
    rng = np.random.default_rng(0)
    own = np.array([noise(60, seed, nuisances=["resonances"]) for seed in range(16)]).T
    shared = np.outer(noise(60, 99), rng.normal(0, 5, 16))
    signal = heart / np.ptp(heart) * rng.choice([-1, 1], 16) + noise_gain(1, -9) * (own + shared)
    assert not of_type(tracked_events(signal[:, 0], FS), "beat")
    assert errors(times_of(tracked_events(np.c_[signal, 0 * heart], FS), "consensus"), beats) <= 3


def test_a_gap_is_not_filled_and_parts_join(monkeypatch):
    monkeypatch.setattr(search, "PART_S", 40)
    signal, beats = weak(120, 3, fs=360)
    signal[20 * 360 : 24 * 360] = np.nan
    signal[80 * 360 :] = simulated_ecg(120, 360)[0][80 * 360 :, 0]
    events = tracked_events(signal, 360)
    found = of_type(events, "beat")
    assert errors(times_of(events), beats[(beats < 20) | (beats > 24)]) <= 8
    assert np.diff(times_of(events)).min() > 0.2 and not [beat for beat in found if 20.1 < beat.time < 23.9]
    assert next(beat for beat in found if beat.time > 24).rr is None
    assert [hasattr(beat, "tracked") for beat in found] == [beat.time < 80 for beat in found]


def test_real_ectopic_beats_are_found_and_a_pause_stays_empty(data_root):
    recording = excerpt(DATABASES["mitdb"].load(data_root / "mitdb/119"), 300, 90)
    recording, (start, end) = with_pause(recording, 40)
    times = times_of(tracked_events(buried(recording, 2, 0).signal, recording.fs))
    _, false, missed = beat_counts(recording, times)
    assert recording.beats.symbols.count("V") > 10 and false + missed <= 5
    assert not ((times > start + 0.2) & (times < end - 0.2)).any()


def test_trigeminy_is_not_tracked_at_a_third_of_its_rate(data_root):
    recording = excerpt(DATABASES["mitdb"].load(data_root / "mitdb/208"), 700, 90)
    hits, false, missed = beat_counts(
        recording, times_of(tracked_events(buried(recording, 2, 46).signal, recording.fs))
    )
    assert hits > 3 * (false + missed) / 2


def test_an_ecg_beside_it_reveals_a_heart_at_minus_15_db(tmp_path):
    ecg, _ = simulated_ecg(600, FS, noise=0.002)
    heart = ecg[:, 0] / np.ptp(ecg)
    buried_heart, empty = (noise_gain(1, -15) * noise(600, seed) for seed in (1, 2))
    save(tmp_path / "rig.csv", np.c_[heart + buried_heart, empty, heart], FS, ["mcg", "empty", "lead"])
    edgeseg(
        "analyze", "rig.csv", "--channels", "mcg,empty", "--timing-from", "lead", "--out", ".", cwd=tmp_path
    )
    summary = json.loads((tmp_path / "rig.summary.json").read_text())
    revealed, nothing, true = summary["average_beats"]
    times, mcg, _, lead = np.loadtxt(tmp_path / "rig.average.csv", delimiter=",", skiprows=1).T
    near = np.abs(times) < 0.08
    assert np.corrcoef(mcg[near], lead[near])[0, 1] > 0.85
    assert revealed["noise"] == pytest.approx((mcg - lead).std(), rel=0.4)
    assert revealed["qrs_ms"] == pytest.approx(true["qrs_ms"], abs=20) and nothing["waves"] == {}
    assert summary["timing_from"] == "lead" and summary["average_intervals"]["qrs_ms"] == revealed["qrs_ms"]
