"""Exporting a shipped model, which needs no converter and no torch."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from edgeseg.models import CLASSIFIERS, SEGMENTERS, shipped_path
from edgeseg_export.exporter import Request, export_shipped
from edgeseg_export.shipped.facts import STORED_EVERY, Facts
from edgeseg_export.shipped.model import ShippedModel
from edgeseg_export.shipped.refresh import facts_from_checkpoint
from edgeseg_train.checkpoint import load_checkpoint
from released.comparing import assert_keeps_fields
from released.using import FILES
from support import edgeseg, refusal

RUNTIMES = ["onnxruntime", "ai_edge_litert", "tflite_runtime", "tflite_micro"]
WITHOUT = """
import sys
from importlib.machinery import PathFinder
hidden, find_spec = sys.argv.pop(1).split(), PathFinder.find_spec
PathFinder.find_spec = lambda name, *rest: None if name in hidden else find_spec(name, *rest)
from edgeseg.cli.main import main
main()
"""


def export_without(libraries, out, *arguments, **options):
    """The terminal's text and the report, as on an install that lacks these libraries."""
    command = [sys.executable, "-c", WITHOUT, " ".join(libraries), "export", "--quantize", "--out", out]
    shown = subprocess.check_output([*command, *arguments], text=True, **options)
    return shown, json.loads((out / "report.json").read_text())


def reasons(report, check):
    """For each output, why the check did not run, or None if it did."""
    assert all(entry["ran"] == (entry["reason"] is None) for entry in report["checks"])
    return {entry["output"]: entry["reason"] for entry in report["checks"] if entry["check"] == check}


@pytest.fixture
def one_patient(data_root, tmp_path):
    (tmp_path / "ludb/data").mkdir(parents=True)
    for path in data_root.glob("ludb/data/1.*"):
        (tmp_path / "ludb/data" / path.name).symlink_to(path)
    return tmp_path


@pytest.mark.parametrize("name", SEGMENTERS + CLASSIFIERS)
def test_the_stored_facts_are_those_of_the_checkpoint(name):
    """After a change to a shipped model: python -m edgeseg_export.shipped.refresh"""
    stored, fresh = Facts.load(name), facts_from_checkpoint(name)
    np.testing.assert_allclose(stored.float_logits, fresh.float_logits, rtol=1e-3, atol=1e-3)
    assert replace(stored, float_logits=None) == replace(fresh, float_logits=None)
    np.testing.assert_array_equal(
        ShippedModel(name).calibration, load_checkpoint(name).calibration[::STORED_EVERY]
    )


def test_it_imports_no_torch_and_keeps_the_released_report(c_compiler, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "edgeseg", "export", "nano", "--quantize"]
    result = subprocess.run([*command, "--out", tmp_path], capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "numpy" in imported and not imported & {"torch", "onnx", "litert_torch", "scipy", "wfdb"}
    for suffix in (".int8.onnx", ".int8.tflite"):
        assert (tmp_path / f"model{suffix}").read_bytes() == shipped_path("nano", suffix).read_bytes()
    report = json.loads((tmp_path / "report.json").read_text())
    assert_keeps_fields(report, json.loads((FILES / "export.json").read_text()))
    assert reasons(report, "agreement") == dict.fromkeys(["onnx", "tflite", "tflm", "c"])
    assert reasons(report, "bit_exact") == {"c": None}
    assert "Passed: agreement with the float model (onnx, tflite, tflm, c)" in result.stdout


@pytest.mark.parametrize("name", ["nano", *CLASSIFIERS])
def test_with_nothing_to_run_them_the_same_files_are_written_and_each_check_says_why(name, tmp_path):
    bare, full = tmp_path / "bare", tmp_path / "full"
    shown, report = export_without([*RUNTIMES, "torch"], bare, name, env={"PATH": ""})
    export_shipped(name, Request(full, quantize=True))

    def files(folder):
        paths = (path for path in folder.rglob("*.*") if path.name != "report.json")
        return {path.relative_to(folder): path.read_bytes() for path in paths}

    assert files(bare) == files(full) and (bare / "tflm/model_data.h").exists()
    assert not any(entry["was_run"] for entry in report["outputs"].values())
    remedies = {"onnx": "onnxruntime", "tflite": "ai-edge-litert", "tflm": "tflite-micro", "c": "gcc"}
    assert reasons(report, "agreement").keys() == report["outputs"].keys()
    for output, reason in reasons(report, "agreement").items():
        assert remedies[output] in reason and reason in shown
    assert "Passed" not in shown


def test_the_tolerance_still_holds(tmp_path):
    arguments = ["--quantize", "--format", "onnx", "--tolerance", 0.001, "--out", tmp_path / "out"]
    assert "nothing was written" in edgeseg("export", *arguments, code=1).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("missing", "scores_output", "scores_float"),
    [([], True, True), (["torch"], True, False), (["torch", "wfdb", "scipy"], False, False)],
)
def test_data_scores_what_the_install_allows(one_patient, missing, scores_output, scores_float):
    shown, report = export_without(missing, one_patient, "nano", "--format", "onnx", "--data", one_patient)
    assert list(report["outputs"]) == ["onnx"]
    assert (report["outputs"]["onnx"].get("ludb_mean_f1", 0) > 90) == scores_output
    assert (report["float"].get("ludb_mean_f1", 0) > 90) == scores_float
    assert (reasons(report, "f1_loss")["onnx"] is None) == scores_float
    assert ('pip install ".[train]"' in shown) != scores_float


def test_bad_data_is_refused(tmp_path):
    arguments = ["--quantize", "--data", tmp_path, "--out", tmp_path / "out"]
    assert "no ludb records" in refusal("export", *arguments)
    assert "segmenters only" in refusal("export", "beat", *arguments)
