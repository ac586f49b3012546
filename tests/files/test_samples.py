"""The four real files, through the command."""

import numpy as np
import pytest

from support import edgeseg, parse_events, refusal


@pytest.fixture(scope="module")
def results(data_root, tmp_path_factory):
    out, samples = tmp_path_factory.mktemp("samples"), data_root / "samples"
    edgeseg("analyze", *(path for path in samples.iterdir() if "mcg" not in path.name), "--out", out)
    edgeseg("analyze", samples / "kiel_mcg_200hz.csv", "--fs", 200, "--out", out)
    return lambda stem, kind: parse_events((out / f"{stem}.jsonl").read_text(), kind)


def test_arduino(results):
    (start,) = results("arduino_ehealth", "start")
    assert start["fs"] == pytest.approx(256.3, abs=0.1) and start["channels"] == ["ecg_measurement"]
    assert len(results("arduino_ehealth", "beat")) == 14 and not results("arduino_ehealth", "gap")


def test_openbci(results):
    (start,) = results("openbci_gui", "start")
    assert (start["fs"], start["channels"]) == (250, [f"EXG Channel {at}" for at in range(8)])
    beats = results("openbci_gui", "beat")
    assert len(beats) in (26, 27) and {beat["channel"] for beat in beats} == {"EXG Channel 0"}
    assert results("openbci_gui", "end")[0]["samples"] == 5000


def test_bdf(results):
    (start,) = results("inverted_hum", "start")
    assert start["fs"] == pytest.approx(500 / 1.0284) and start["channels"] == ["Channel 1"]
    intervals = np.diff([beat["time"] for beat in results("inverted_hum", "beat")])
    assert len(intervals) > 30 and np.mean(abs(intervals / np.median(intervals) - 1) < 0.2) > 0.9


def test_mcg(results, data_root, tmp_path):
    assert len(results("kiel_mcg_200hz", "beat")) == 4
    assert "--fs" in refusal("analyze", data_root / "samples/kiel_mcg_200hz.csv", "--out", tmp_path)
