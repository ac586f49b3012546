"""Runs a checkpoint in the stream, so that it can be scored or tried before it is exported."""

from pathlib import Path

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import needs_extra

_BATCH = 128


class TorchBackend:
    name = "torch"

    def __init__(self, path: Path) -> None:
        with needs_extra("train", "Running a checkpoint"):
            from edgeseg_train.checkpoint import load_checkpoint
        checkpoint = load_checkpoint(path)
        self.description = checkpoint.description
        self._network = checkpoint.network()

    def run(self, inputs: Floats) -> Floats:
        import torch

        with torch.inference_mode():
            return np.concatenate([self._network(part) for part in torch.from_numpy(inputs).split(_BATCH)])
