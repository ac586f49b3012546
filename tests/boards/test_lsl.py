"""Every use of liblsl here is inside a network namespace that has nothing but loopback."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support import edgeseg, parse_events

HERE = Path(__file__).parent


@pytest.fixture
def scene(tmp_path):
    isolated = ["unshare", "--net", *["--map-root-user"] * (os.geteuid() != 0)]
    if not (shutil.which("unshare") and shutil.which("ip")) or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("needs a network namespace of its own")

    def play(name):
        command = [*isolated, sys.executable, "-P", HERE / "lab.py", name, tmp_path]
        environment = os.environ | {"PYTHONPATH": str(HERE.parent)}
        result = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=240)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    return play


def test_a_stream_is_read_across_losses_and_its_beats_go_out_on_its_clock(scene, tmp_path):
    result = scene("relay")
    events, markers = result["events"], result["markers"]
    assert (events[0]["fs"], events[0]["channels"]) == (250, ["I", "II"])
    assert all(line.startswith("edgeseg: ") for line in result["notes"].splitlines())
    skipped, *outage = (event for event in events if event["type"] == "gap")
    assert (skipped["start"], skipped["end"]) == pytest.approx((4, 4.4), abs=0.01)
    assert outage[0]["reason"] == "disconnected" and "is reconnected" in result["notes"]

    stamps = {
        kind: [each.pop("stamp") for each in markers if each["type"] == kind]
        for kind in ("beat", "trigger", "quality")
    }
    published = [event for event in events if event["type"] in stamps]
    assert len(markers) > 0.9 * len(published) and markers == published[: len(markers)]
    beats = [
        stamp
        for stamp, each in zip(
            stamps["beat"], (each for each in markers if each["type"] == "beat"), strict=True
        )
        if each["channel"] == "I"
    ]
    errors = np.abs(np.subtract.outer(beats, result["peaks"])).min(axis=1)
    assert errors.max() < 0.005 and beats[-1] - beats[0] > 14
    assert np.abs(np.subtract.outer(stamps["trigger"], result["peaks"])).min(axis=1).max() < 0.07

    assert "µV,mV" in (tmp_path / "raw.csv").read_text()
    replayed = edgeseg("stream", "--file", tmp_path / "raw.csv", "--model", "flow").stdout
    assert parse_events(replayed, "beat") == [event for event in events if event["type"] == "beat"]


def test_another_source_is_stamped_by_its_arrival(scene):
    beats = [marker for marker in scene("demo") if marker["type"] == "beat"]
    assert len(beats) >= 4 and all(each["stamp"] + 0.1 < each["heard"] for each in beats)
    assert np.ptp([each["stamp"] - each["time"] for each in beats[2:]]) < 0.1


def test_a_stream_that_cannot_be_used_gets_one_line(scene):
    causes = ("choose from: notes, twin", "carries markers", "one of: a, b")
    for (code, text), cause in zip(scene("refusals"), causes, strict=True):
        assert (code, text.count("\n")) == (2, 1) and cause in text
