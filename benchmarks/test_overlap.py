"""What could be saved, given that live windows repeat most of each other's arithmetic."""

import numpy as np
import pytest
import torch
from torch import nn

from edgeseg.backends import load_model
from edgeseg.models.description import WINDOW
from edgeseg.pipeline.resample import TILE
from edgeseg.stream import Settings
from edgeseg_export.c.constants import SPAN
from edgeseg_export.job import Job
from edgeseg_export.onnx_file import write_onnx
from edgeseg_train.checkpoint import load_checkpoint
from edgeseg_train.scoring.databases import pipeline, score_waves
from edgeseg_train.timing import latency_ms
from tables import row

KEPT = 192  # the live end, and the decoder's reach before it, in whole steps of the deepest level


class CroppedDecoder(nn.Module):
    def __init__(self, network):
        super().__init__()
        self.network = network

    def forward(self, windows):
        net, x, skips = self.network, windows.unsqueeze(1).permute(0, 3, 1, 2), []
        for level in net.down:
            x = level(x)
            skips.append(x[..., -(x.shape[-1] * KEPT // WINDOW) :])
        x = skips[-1]
        for narrow, merge, skip in zip(net.narrow, net.merge, skips[-2::-1], strict=True):
            x = merge(nn.functional.interpolate(narrow(x), scale_factor=(1.0, 2.0)) + skip)
        return net.head(x).permute(0, 2, 3, 1).reshape(-1, KEPT, net.classes)


def test_computing_only_the_end_of_the_decoder(tmp_path):
    checkpoint = load_checkpoint("edge")
    whole, windows = checkpoint.network(), checkpoint.calibration[:12]
    cropped = CroppedDecoder(whole).eval()
    with torch.no_grad():
        ends = [network(torch.from_numpy(windows))[:, -SPAN:] for network in (whole, cropped)]
    assert ends[1].numpy() == pytest.approx(ends[0].numpy(), abs=1e-3)
    (output,) = write_onnx(
        Job(cropped, checkpoint.description, checkpoint.calibration, True, tmp_path, tmp_path)
    )
    before, after = (
        min(latency_ms(run, windows) for _ in range(20)) for run in (load_model("edge").run, output.run)
    )
    row("ms for 12 windows: whole", before, "cropped", after, "times as fast", before / after)
    assert before / after < 1.5, "worth adopting on the host"


class FrozenPast:
    """Activations can be reused only if a sample's input never changes, so it is kept as it first was."""

    def __init__(self, backend):
        self._backend, self.name, self.description = backend, backend.name, backend.description
        self._inputs = None

    def run(self, inputs):
        if self._inputs is not None and len(inputs) == len(self._inputs):
            inputs = np.concatenate([self._inputs[:, TILE:], inputs[:, -TILE:]], axis=1)
        self._inputs = inputs
        return self._backend.run(inputs)


def test_reusing_the_encoder(data_root):
    backend = load_model("edge")
    usual = score_waves(pipeline(Settings(backend)), data_root, "validation")["mean_f1"]
    frozen = score_waves(
        lambda *signal: pipeline(Settings(FrozenPast(backend)))(*signal), data_root, "validation"
    )["mean_f1"]
    row("LUDB mean F1", usual, "with a frozen past", frozen)
    assert frozen < usual - 0.1, "worth adopting"
