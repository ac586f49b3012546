"""Every architecture has its published size, exports, and streams."""

import numpy as np
import pytest
import torch

from edgeseg.backends import load_model
from edgeseg.errors import CannotHold
from edgeseg.models import SEGMENTERS
from edgeseg_export.exporter import Request, export
from edgeseg_export.measure import multiply_adds
from edgeseg_train.architectures import ARCHITECTURES
from export.checkpoints import untrained
from support import simulated_ecg, stream_events

PARAMETERS = {
    "unet-900k": 937_540,
    "unet-15m": 15_022_724,
    "segmenter-s": 203_044,
    "segmenter-xl": 746_596,
    "dens": 1_419_044,
}


@pytest.mark.parametrize("name", PARAMETERS)
def test_published_parameter_counts(name):
    assert sum(map(torch.numel, untrained(name).network().parameters())) == PARAMETERS[name]


@pytest.mark.parametrize(
    ("name", "parameters", "arithmetic"),
    [("edge", 100e3, 4e6), ("nano", 20e3, 1e6), ("flow", 100e3, 4.1e6), ("pico", 20e3, 0.9e6)],
)
def test_the_shipped_architectures_keep_their_budgets(name, parameters, arithmetic):
    checkpoint = untrained(name)
    assert sum(map(torch.numel, checkpoint.network().parameters())) <= parameters
    assert multiply_adds(checkpoint.network(), checkpoint.calibration[:1]) <= arithmetic


@pytest.mark.parametrize(
    "name",
    [name for name in ARCHITECTURES if name not in (*SEGMENTERS, "beat-in-rhythm", "rhythm", "episode")],
)
def test_int8_onnx_streams_and_ignores_the_rest_of_its_batch(name, tmp_path):
    checkpoint = untrained(name)
    export(checkpoint, Request(tmp_path, quantize=True, formats=["onnx"], tolerance=0.15))
    path, windows = tmp_path / "model.int8.onnx", checkpoint.calibration[:3]
    backend = load_model(path, None)
    assert backend.run(windows)[1] == pytest.approx(backend.run(windows[1:2])[0], abs=0.05)
    with torch.no_grad():
        together, alone = (checkpoint.network()(torch.from_numpy(part)) for part in (windows, windows[1:2]))
    assert np.allclose(together[1], alone[0], atol=1e-4)
    task = checkpoint.description.task
    options = {"model": path} if task == "segment" else {"classify": [path]}
    events = stream_events(simulated_ecg(1 if task == "segment" else 6)[0], 250, **options)
    assert {"segment": "quality", "beat": "beat_class", "rhythm": "rhythm"}[task] in {e.type for e in events}


@pytest.mark.parametrize(
    "name", ["segmenter-s", "segmenter-xl", "dens", "segnet", "cnn-segnet", "rhythm-stft"]
)
def test_tflite_refuses_recurrent_layers_by_name(name, tmp_path):
    with pytest.raises(CannotHold, match="operator LSTM"):
        export(untrained(name), Request(tmp_path / "out", quantize=True, formats=["tflite"]))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "options"),
    [("unet-900k", {"widths": [8, 16]}), ("unet-plain", {"widths": [8, 16]}), ("beat-cnn", {})],
)
def test_the_others_convert_to_tflite(name, options, tmp_path):
    report = export(untrained(name, options=options), Request(tmp_path, True, ["tflite"], tolerance=0.15))
    assert report["outputs"]["tflite"]["label_agreement"] > 70
