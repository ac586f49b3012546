"""Runs a checkpoint in the stream, so that it can be scored or tried before it is exported."""

from pathlib import Path

from edgeseg.arrays import Floats
from edgeseg.backends.incremental import IncrementalNetwork, Session
from edgeseg.errors import needs_extra


class TorchBackend:
    name = "torch"

    def __init__(self, path: Path) -> None:
        with needs_extra("train", "Running a checkpoint"):
            from edgeseg_train.checkpoint import load_checkpoint
            from edgeseg_train.timing import float_network
        checkpoint = load_checkpoint(path)
        self.description = checkpoint.description
        self._network = float_network(checkpoint.network())

    def start(self, channels: int) -> Session:
        assert isinstance(self._network, IncrementalNetwork)
        return self._network.start(channels)

    def run(self, inputs: Floats) -> Floats:
        return self._network(inputs)
