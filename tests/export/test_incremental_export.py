"""An incremental checkpoint becomes ONNX, TFLite and C, with its state as inputs and outputs."""

import numpy as np
import pytest

from edgeseg.backends import load_model
from edgeseg.backends.int8.graph import read_graph
from edgeseg.errors import InputError
from edgeseg.models import shipped_path
from edgeseg.sources.files import FileOptions
from edgeseg_export.calibration import calibration_inputs
from edgeseg_export.exporter import Request, export
from edgeseg_train.checkpoint import load_checkpoint
from export.checkpoints import untrained
from support import assert_same_beats, simulated_ecg, stream_events, times_of

SMALL = {"widths": [4, 4, 8, 8], "dilations": [[], [], [1], [2]], "early_width": 4}


def test_float_files_give_the_checkpoints_outputs(tmp_path):
    checkpoint = untrained("flow", options=SMALL, extrasystole_class=True)
    checkpoint.save(tmp_path / "model.ckpt")
    export(checkpoint, Request(tmp_path / "out"))
    expected = load_model(tmp_path / "model.ckpt").run(checkpoint.calibration)
    for name in ("model.onnx", "model.tflite"):
        np.testing.assert_allclose(
            load_model(tmp_path / "out" / name).run(checkpoint.calibration), expected, atol=1e-4
        )


def test_with_five_classes_the_c_is_bit_exact(c_compiler, tmp_path):
    report = export(untrained("flow", options=SMALL, extrasystole_class=True), Request(tmp_path, True, ["c"]))
    assert report["incremental"] and report["outputs"]["c"]["bit_exact_with_tflite_micro"]


def test_c_says_which_widths_it_holds(tmp_path):
    with pytest.raises(InputError, match="multiples of four"):
        export(untrained("flow", options=SMALL | {"widths": [4, 6, 8, 8]}), Request(tmp_path, True, ["c"]))


def test_each_state_comes_out_as_it_goes_in():
    graph = read_graph(shipped_path("pico", ".int8.tflite"))
    assert [end.shape for end in (graph.input, *graph.outputs[:2])] == [(1, 32, 2), (1, 32, 4), (1, 32, 2)]
    states = [
        [(state.shape, state.quantisation) for state in side]
        for side in (graph.inputs[1:], graph.outputs[2:])
    ]
    assert states[0] == states[1] != []


def test_calibrated_on_a_recording_it_still_finds_the_beats(tmp_path):
    checkpoint, (signal, true) = load_checkpoint("pico"), simulated_ecg(20, channels=3, noise=0.03)
    np.save(tmp_path / "ecg.npy", signal)
    inputs = calibration_inputs([tmp_path / "ecg.npy"], FileOptions(250), checkpoint.description)
    export(checkpoint, Request(tmp_path / "out", True, ["tflite"], inputs))
    assert_same_beats(
        times_of(stream_events(signal[:, 0], 250, model=tmp_path / "out/model.int8.tflite")), true
    )
