import json
import subprocess
import sys

import numpy as np
import pytest

from edgeseg import EdgesegError, InputError, Stream
from edgeseg.backends.int8.graph import read_graph
from edgeseg.backends.int8.memory import Lifetime, plan_arena
from edgeseg.errors import CannotHold
from edgeseg.models import CLASSIFIERS, SEGMENTERS, shipped_path
from edgeseg.models.description import ModelDescription
from edgeseg_export.exporter import Request, export
from edgeseg_train.checkpoint import load_checkpoint
from export.checkpoints import TINY, untrained
from support import assert_same_beats, edgeseg, refusal, simulated_ecg, stream_events, times_of


@pytest.fixture(scope="module")
def exported(c_compiler, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    checkpoint = shipped_path("edge", ".ckpt")  # by its path, so that it is converted as a user's would be
    result = edgeseg("export", checkpoint, "--quantize", cwd=folder, env={"PATH": "/usr/bin:/bin"})
    assert "model.int8.tflite" in result.stdout
    return folder / "exported"


def test_one_command_writes_every_format_with_no_database(exported):
    outputs = json.loads((exported / "report.json").read_text())["outputs"]
    assert set(outputs) == {"onnx", "tflite", "tflm", "c"}
    assert all(entry["was_run"] and entry["label_agreement"] > 98 for entry in outputs.values())
    assert outputs["c"]["bit_exact_with_tflite_micro"]
    assert str(exported.parent).encode() not in (exported / "model.int8.onnx").read_bytes()


@pytest.mark.parametrize("file", ["model.int8.onnx", "model.int8.tflite"])
def test_an_exported_file_needs_nothing_else(exported, file):
    signal, true = simulated_ecg()
    events = stream_events(signal, 250, model=exported / file)
    assert events[0].model == "edge"
    assert_same_beats(times_of(events), true)


def test_the_c_folder_builds_with_cmake_and_its_example_finds_beats(exported, tmp_path):
    subprocess.run(
        ["cmake", "-S", exported / "c", "-B", tmp_path, "-DCMAKE_C_FLAGS=-O1 -Wall -Wextra -Werror"],
        check=True,
    )
    subprocess.run(["cmake", "--build", tmp_path], check=True)
    signal, true = simulated_ecg()
    output = subprocess.check_output([tmp_path / "beats"], input="\n".join(map(str, signal[:, 0])), text=True)
    assert_same_beats(np.array([int(line.split()[3][:-1]) / 250 for line in output.splitlines()]), true)


def test_the_c_array_compiles(exported, tmp_path):
    source = exported / "tflm/model_data.c"
    subprocess.run(
        ["cc", "-Wall", "-Wextra", "-Werror", "-c", source, "-o", tmp_path / "model.o"], check=True
    )
    assert (exported / "model.int8.tflite").read_bytes() in (tmp_path / "model.o").read_bytes()


@pytest.mark.parametrize("name", SEGMENTERS)
def test_shipped_tflite_is_small_integer_and_plain(name):
    path = shipped_path(name, ".int8.tflite")
    graph = read_graph(path)
    assert path.stat().st_size <= (144 if name == "flow" else 128) * 1024
    assert all(tensor.dtype != np.float32 for tensor in graph.tensors)
    assert not {"TRANSPOSE", "GATHER", "GATHER_ND"} & set(graph.operator_names())


def test_tflite_does_not_import_onnxruntime():
    script = (
        "import sys, edgeseg; edgeseg.Stream(250, model=sys.argv[1]).push([0.0] * 99);"
        "sys.exit('onnxruntime' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, shipped_path("edge", ".int8.tflite")], check=True)


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_classifiers_export_to_onnx_and_tflite(name, tmp_path):
    report = export(load_checkpoint(name), Request(tmp_path, quantize=True))
    assert all(report["outputs"][kind]["size_bytes"] <= 300_000 for kind in ("onnx", "tflite"))
    assert "segmenters" in report["left_out"]["c"]


def test_float_export(tmp_path):
    report = export(untrained(options=TINY), Request(tmp_path))
    assert {entry["path"] for entry in report["outputs"].values()} == {"model.onnx", "model.tflite"}
    assert all(entry["probability_error"] < 1e-4 for entry in report["outputs"].values())


def test_past_the_tolerance_nothing_is_written(tmp_path):
    (tmp_path / "model.int8.onnx").write_text("earlier")
    with pytest.raises(EdgesegError, match="nothing was written"):
        export(untrained(options=TINY), Request(tmp_path, True, ["onnx"], tolerance=1e-9))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("model.int8.onnx", "earlier")]


def test_c_refuses_an_operator_by_name(tmp_path):
    with pytest.raises(CannotHold, match=r"C cannot hold the operator [A-Z_2]+"):
        export(untrained("unet-plain", options={"widths": [4, 8]}), Request(tmp_path, True, ["c"]))


def test_calibration_from_recordings_and_f1_from_a_database(data_root, tmp_path):
    (tmp_path / "ludb/data").mkdir(parents=True)
    for path in data_root.glob("ludb/data/1.*"):
        (tmp_path / "ludb/data" / path.name).symlink_to(path)
    recording = data_root / "ludb/data/5"
    edgeseg(
        "export",
        "nano",
        "--quantize",
        "--format",
        "onnx",
        "--calibrate",
        recording,
        "--data",
        tmp_path,
        "--out",
        tmp_path,
    )
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["calibration"]["source"] == "recordings"
    assert report["outputs"]["onnx"]["ludb_mean_f1"] == pytest.approx(
        report["float"]["ludb_mean_f1"], abs=0.5
    )


@pytest.mark.parametrize("suffix", [".onnx", ".tflite"])
def test_a_cut_model_file_is_one_line(tmp_path, suffix):
    path = tmp_path / f"cut{suffix}"
    path.write_bytes(shipped_path("nano", f".int8{suffix}").read_bytes()[:9000])
    with pytest.raises(InputError, match="not a whole"):
        Stream(250, model=path)


def test_a_model_from_a_later_release_asks_for_an_upgrade():
    with pytest.raises(InputError, match="upgrade edgeseg"):
        ModelDescription.from_json('{"format_version": 9}', "later.onnx")


def test_c_needs_quantize():
    assert "--quantize" in refusal("export", "--format", "c")


def test_tensors_alive_together_never_share_memory():
    rng = np.random.default_rng(0)
    for _ in range(30):
        tensors = [
            Lifetime(int(rng.integers(1, 99)), *sorted(rng.integers(9, size=2).tolist())) for _ in range(12)
        ]
        offsets, size = plan_arena(tensors, 4)
        for step in range(9):
            used = np.zeros(size, int)
            for tensor, offset in zip(tensors, offsets, strict=True):
                used[offset : offset + tensor.size] += tensor.first <= step <= tensor.last
            assert used.max() <= 1 and used.sum() == sum(t.size for t in tensors if t.first <= step <= t.last)
