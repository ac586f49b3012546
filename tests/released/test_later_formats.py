"""The formats that release 0.2.0 added."""

import shutil

import pytest

from released.using import ECG, FILES, table
from support import edgeseg, parse_events

LATER_FILES = FILES.with_name("files-0.2.0")


def test_labels(tmp_path):
    for path in (ECG, LATER_FILES / "ecg.csv.labels.json"):
        shutil.copy(path, tmp_path)
    edgeseg("analyze", "ecg.csv", "--labels", "--out", ".", cwd=tmp_path)
    events = [
        e for e in parse_events((tmp_path / "ecg.jsonl").read_text()) if e.get("channel") == "simulated_II"
    ]
    beats = [(e["time"], "corrected" in e) for e in events if e["type"] == "beat" and 1 < e["time"] < 2]
    assert beats == [(pytest.approx(1.8, abs=0.003), True)]
    assert [(e["start"], e["end"]) for e in events if e.get("reason") == "unusable"] == [(6, 7)]


def test_a_layout(tmp_path):
    source = ("--layout", LATER_FILES / "layout.csv", "--ica")
    edgeseg("analyze", FILES / "array.csv", *source, "--out", tmp_path)
    loops = table(tmp_path / "array.loops.csv")
    assert set(loops.sensor) == {"sim01", "sim02"} and set(loops.plane) == {"xy", "xz", "yz"}
