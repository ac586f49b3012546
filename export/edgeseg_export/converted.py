"""A checkpoint that is converted now, which takes the `export` extra."""

from pathlib import Path

from edgeseg.arrays import Floats
from edgeseg.errors import CannotHold, needs_extra
from edgeseg_export.c.writer import write_c
from edgeseg_export.job import Job, Output
from edgeseg_export.measure import multiply_adds
from edgeseg_export.model import ExportableModel
from edgeseg_export.tflite.writer import write_tflite
from edgeseg_train.checkpoint import Checkpoint
from edgeseg_train.timing import Network, float_network, one_run


class ConvertedModel(ExportableModel):
    origin = "converted"

    def __init__(self, checkpoint: Checkpoint, quantize: bool, calibration: Floats | None = None) -> None:
        self._network, self._quantize = checkpoint.network(), quantize
        self.description = checkpoint.description
        self.calibration = checkpoint.calibration if calibration is None else calibration
        self.float_logits = self.float_network()(self.calibration)
        self.parameters = sum(weights.numel() for weights in self._network.parameters())
        self.multiply_adds = multiply_adds(self._network, one_run(self.calibration, self.description))

    def float_network(self) -> Network:
        return float_network(self._network)

    def write(self, format_name: str, folder: Path, scratch: Path) -> list[Output]:
        if format_name == "c" and not self._quantize:
            raise CannotHold("C is for int8 models; add --quantize")
        job = Job(self._network, self.description, self.calibration, self._quantize, folder, scratch)
        # Each converter takes seconds to import, so only those that are asked for are.
        with needs_extra("export", "Exporting"):
            if format_name == "onnx":
                from edgeseg_export.onnx_file import write_onnx

                return write_onnx(job)
            from edgeseg_export.tflite.convert import converted

            path, graph = converted(job)
        if format_name == "tflite":
            return write_tflite(path, graph, folder, self._quantize)
        return write_c(path, graph, self.calibration, folder, scratch)
