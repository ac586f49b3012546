"""Writes TFLite: float, or full-integer with its C array for TensorFlow Lite Micro."""

import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.backends.incremental import network_of
from edgeseg.backends.int8.graph import Graph
from edgeseg.backends.int8.memory import peak_bytes
from edgeseg.backends.tflite import TfliteBackend
from edgeseg.cli.messages import note
from edgeseg.errors import CannotHold
from edgeseg_export.job import NotRun, Output
from edgeseg_export.quiet import first_line, quiet
from edgeseg_export.tflite import micro
from edgeseg_train.timing import Network


def write_tflite(model: Path, graph: Graph, folder: Path, is_int8: bool) -> list[Output]:
    """`graph` is that of the TFLite file `model`, which is copied into `folder`."""
    path = folder / ("model.int8.tflite" if is_int8 else "model.tflite")
    shutil.copyfile(model, path)
    details = {"operators": graph.operator_names()}
    outputs = [Output(path, path.stat().st_size, peak_bytes(graph.lifetimes()), _in_litert(path), details)]
    if is_int8:
        try:
            outputs.append(_for_micro(graph, path.read_bytes(), folder / "tflm"))
        except CannotHold as error:
            note(f"left out the C array: {error}")
    return outputs


def _in_litert(path: Path) -> Network | NotRun:
    if find_spec("ai_edge_litert") or find_spec("tflite_runtime"):
        return network_of(TfliteBackend(path))
    return NotRun("LiteRT is missing; run: pip install ai-edge-litert")


def _for_micro(graph: Graph, data: bytes, folder: Path) -> Output:
    micro.write_c_array(graph, data, folder)
    details: dict[str, Any] = {"operators": graph.operator_names()}
    if not micro.is_installed():
        return Output(folder, len(data), micro.arena_bytes(graph), NotRun(micro.NOT_INSTALLED), details)
    try:
        with quiet():
            network = micro.micro_on_floats(graph, data)
            network(np.zeros(graph.input.shape, np.float32))
    except RuntimeError as error:
        shutil.rmtree(folder)
        raise CannotHold(f"TensorFlow Lite Micro does not run it ({first_line(error)})") from error
    return Output(folder, len(data), micro.arena_bytes(graph), network, details)
