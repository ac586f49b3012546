"""`edgeseg info`, and what is said when a result is hard to believe."""

import json

import numpy as np
import pytest

from files.reading import noise, table
from support import edgeseg, refusal, simulated_ecg

ECG = simulated_ecg(20, 250)[0].round(4)
TIME = np.arange(5000) / 250


@pytest.fixture
def recording(saved):
    kept = np.r_[:1000, 1500:5000]
    columns = TIME[kept], ECG[kept], np.sin(TIME[kept]), ["rest"] * len(kept)
    return saved("Name,Jane Doe\n" + table(*columns, header="time (s),ECG (mV),resp,\x1b[31mnote"))


def test_it_shows_the_format_the_rate_each_column_and_the_gaps(recording):
    result = edgeseg("info", recording)
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert lines[1:] == [
        "Format text table",
        "Rate 250 Hz, from the time column time (s)",
        "Length 5,000 samples, 20.0 s",
        "Columns ECG (mV) kept named as a heart signal",
        "resp left out named as another sensor, and shows no heart",
        "time (s) left out the clock",
        "\\x1b[31mnote left out text",
        "Gaps 1, of 500 samples (10.0%)",
        "4.000 to 6.000 s missing",
    ]
    assert not result.stderr


def test_as_json(recording):
    shown = json.loads(edgeseg("info", recording, "--format", "json", "--channels", "resp").stdout)
    assert (shown["version"], shown["fs"], shown["gaps"]) == (
        1,
        250,
        [{"start": 1000, "end": 1500, "reason": "missing"}],
    )
    assert [column["name"] for column in shown["columns"] if column["kept"]] == ["resp"]


def test_a_file_with_no_rate_is_still_shown(saved):
    shown = edgeseg("info", saved(table(ECG, header="ecg"))).stdout
    assert "unknown" in shown and "--fs" in shown and "5,000 samples\n" in shown


def test_a_file_that_cannot_be_read_is_refused(saved):
    assert "empty" in refusal("info", saved(""))


@pytest.mark.parametrize("command", ["stream", "analyze", "report"])
def test_with_no_heartbeat_it_says_what_was_assumed(saved, tmp_path, command):
    path = saved(table(TIME * 1000, noise(5000), np.sin(TIME), header="time,a,resp"))
    arguments = ["--file", path] if command == "stream" else [path, "--out", tmp_path / "out.html"]
    (warning,) = [line for line in edgeseg(command, *arguments).stderr.splitlines() if "warning" in line]
    assert (
        "no heartbeat" in warning and "taken to be in ms (--fs)" in warning and "in a (--channels)" in warning
    )


def test_a_large_share_lost_is_warned_of_and_a_sound_file_is_not(saved, recording):
    assert "warning" not in edgeseg("stream", "--file", recording).stderr
    gappy = saved(table(TIME + 30 * (TIME > 10), ECG, header="t,ecg"), "gappy.csv")
    assert "60% of the samples are missing" in edgeseg("stream", "--file", gappy).stderr
