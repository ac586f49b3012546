"""A shipped model, whose int8 files are copied, and turned into C."""

import json
import shutil
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.backends.incremental import network_of
from edgeseg.backends.int8.graph import read_graph
from edgeseg.models import shipped_path
from edgeseg_export.c.writer import write_c
from edgeseg_export.job import NotRun, Output
from edgeseg_export.model import ExportableModel
from edgeseg_export.shipped.facts import STORED_EVERY, Facts
from edgeseg_export.tflite.writer import write_tflite
from edgeseg_train.timing import Network, float_network

_LENGTH_BYTES = 8


def shipped_file(name: str, suffix: str) -> Path:
    path = shipped_path(name, suffix)
    assert path, f"{name} is not a shipped model"
    return path


def _read_calibration(checkpoint: Path) -> Floats:
    """A safetensors file is the length of its JSON header, the header, and the tensors' bytes."""
    data = checkpoint.read_bytes()
    header_end = _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES], "little")
    tensor = json.loads(data[_LENGTH_BYTES:header_end])["calibration"]
    start, end = (header_end + offset for offset in tensor["data_offsets"])
    return np.frombuffer(data[start:end], "<f2").reshape(tensor["shape"]).astype(np.float32)


class ShippedModel(ExportableModel):
    origin = "shipped"

    def __init__(self, name: str) -> None:
        self._name, self._facts = name, Facts.load(name)
        self._tflite = shipped_file(name, ".int8.tflite")
        graph = read_graph(self._tflite)
        named = zip(graph.operators, self._facts.tflite_operators, strict=True)
        self._graph = replace(graph, operators=[replace(operator, name=known) for operator, known in named])
        self.description = graph.description
        self.calibration = _read_calibration(shipped_file(name, ".ckpt"))[::STORED_EVERY].copy()
        self.float_logits = self._facts.float_logits
        self.parameters = self._facts.parameters
        self.multiply_adds = self._facts.multiply_adds

    def float_network(self) -> Network:
        from edgeseg_train.checkpoint import load_checkpoint

        return float_network(load_checkpoint(self._name).network())

    def write(self, format_name: str, folder: Path, scratch: Path) -> list[Output]:
        if format_name == "onnx":
            return [self._write_onnx(folder / "model.int8.onnx")]
        if format_name == "tflite":
            return write_tflite(self._tflite, self._graph, folder, is_int8=True)
        return write_c(self._tflite, self._graph, self.calibration, folder, scratch)

    def _write_onnx(self, path: Path) -> Output:
        shutil.copyfile(shipped_file(self._name, ".int8.onnx"), path)
        run: Network | NotRun = NotRun("ONNX Runtime is missing; run: pip install onnxruntime")
        if find_spec("onnxruntime"):
            from edgeseg.backends.onnx import OnnxBackend

            run = network_of(OnnxBackend(path))
        return Output(path, path.stat().st_size, self._facts.onnx_ram_bytes, run)
