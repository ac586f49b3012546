import subprocess

import numpy as np
import pytest
from scipy.signal import lfilter

from mcg.rigs import FS, cleaned, qrs_change, rejection_db, with_references
from support import EDGESEG, assert_same_beats, edgeseg, parse_events, refusal, simulated_ecg
from views.scenes import save


@pytest.mark.parametrize("is_live", [False, True])
def test_the_simulated_array_loses_its_interference_and_keeps_its_qrs(is_live):
    run = with_references(24, 7, is_live)
    assert rejection_db(run).min() >= 20 and qrs_change(run).max() <= 0.05


def rig(seconds=40):
    """A heart under interference 20 times its size, two references, and the beats' times."""
    heart, beats = simulated_ecg(seconds, FS)
    rng = np.random.default_rng(0)
    sources = 6 * lfilter([1], [1, -0.95], rng.standard_normal((len(heart), 2)), axis=0)
    references = sources @ [[1, 0.3], [-0.4, 1]] * [1e-9, 50] + [4e-5, -3e4]
    return heart[:, 0], sources @ [0.8, -0.7], references, beats


def left_db(result, heart, interference, part):
    return 10 * np.log10((result[part, 0] - heart[part]).var() / interference[part].var())


def test_a_slower_sensor_and_a_coupling_that_changes_are_followed():
    heart, interference, references, _ = rig(150)
    slower = lfilter([0, 0.6], [1, -0.4], interference)
    assert left_db(cleaned(np.c_[heart + slower, references], 2), heart, slower, np.s_[2500:]) < -25
    changed = interference * np.where(np.arange(len(heart)) < 20 * FS, 1, -0.5)
    assert left_db(cleaned(np.c_[heart + changed, references], 2), heart, changed, np.s_[-10_000:]) < -20


def test_offline_even_the_first_second_is_clean():
    heart, interference, references, _ = rig()
    result = cleaned(np.c_[heart + interference, references], 2, rehearses=True)
    assert left_db(result, heart, interference, np.s_[50:500]) < -30


def test_blocks_gaps_and_dead_sensors():
    heart, interference, references, _ = rig(20)
    samples = np.c_[heart + interference, 0 * heart + 5, 0 * heart, references, 0 * heart, np.nan * heart]
    samples[:40], samples[3000:3400], samples[5000:5300, 0], samples[6000:6200, 3] = (np.nan,) * 4
    whole, *others = (cleaned(samples, 4, rows=rows) for rows in (10_000, 1, 77))
    assert all(np.array_equal(whole, other, equal_nan=True) for other in others)
    assert np.array_equal(np.isnan(whole), np.isnan(samples[:, :3]))
    assert np.array_equal(whole[:, 1:], samples[:, 1:3], equal_nan=True)
    assert left_db(whole, heart, interference, np.s_[7000:]) < -25


def test_the_commands_read_the_references_whatever_else_is_chosen(tmp_path):
    heart, interference, references, beats = rig()
    path = tmp_path / "rig.csv"
    np.savetxt(
        path, np.c_[references, heart + interference], "%.12g", ",", header="accel_x,temp,mcg", comments=""
    )
    options = (path, "--fs", FS, "--noise-channels", "ACCEL_X,temp")
    edgeseg("analyze", *options, "--channels", "mcg", "--out", tmp_path)
    for text in ((tmp_path / "rig.jsonl").read_text(), edgeseg("stream", "--file", *options).stdout):
        assert parse_events(text, "start")[0]["channels"] == ["mcg"]
        assert_same_beats(np.array([beat["time"] for beat in parse_events(text, "beat")]), beats, after=4)
    assert "give --noise-channels from: " in refusal("stream", "--file", *options[:-1], "ref")
    assert "leaves no channel" in refusal("stream", "--file", *options[:-1], "0,1,2")


def test_a_port_is_cleaned_and_recorded_raw(tmp_path):
    heart, interference, references, beats = rig(20)
    path = save(
        tmp_path / "rig.csv", np.c_[heart + interference, references * [1e9, 1]], FS, ["mcg", "a", "b"]
    )
    simulate = [EDGESEG, "simulate", "--file", path, "--speed", "8"]
    with subprocess.Popen(simulate, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as board:
        try:
            port = ("--port", board.stdout.readline().strip(), "--fs", FS, "--duration", 18)
            live = edgeseg(
                "stream", *port, "--noise-channels", "a,b", "--record", tmp_path / "raw.csv"
            ).stdout
        finally:
            board.terminate()
    times = np.array([beat["time"] for beat in parse_events(live, "beat")])
    assert np.diff(times[times > 5]) == pytest.approx(np.median(np.diff(beats)), abs=0.15) and len(times) > 15
    replayed = edgeseg("stream", "--file", tmp_path / "raw.csv", "--noise-channels", "a,b").stdout
    assert parse_events(replayed, "beat") == parse_events(live, "beat")
