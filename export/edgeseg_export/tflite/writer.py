"""Writes TFLite: float, or full-integer with its C array for TensorFlow Lite Micro."""

import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.backends.int8.graph import Graph, read_graph
from edgeseg.backends.int8.memory import peak_bytes
from edgeseg.backends.tflite import TfliteBackend
from edgeseg.cli.messages import note
from edgeseg.errors import CannotHold
from edgeseg_export.job import Job, Output
from edgeseg_export.quiet import first_line, quiet
from edgeseg_export.tflite import micro
from edgeseg_export.tflite.convert import convert


def converted(job: Job) -> Path:
    """The job's TFLite file, outside its folder. It is made once, for TFLite and C alike."""
    path = job.scratch / job.path(".tflite").name
    if not path.exists():
        path.write_bytes(convert(job))
    if job.quantize:
        _check_integer(read_graph(path))
    return path


def _check_integer(graph: Graph) -> None:
    for operator in graph.operators:
        in_float = any(tensor.dtype == np.float32 for tensor in operator.inputs + operator.outputs)
        if in_float and operator.name not in ("QUANTIZE", "DEQUANTIZE"):
            raise CannotHold(
                f"full-integer TFLite cannot hold the operator {operator.name} of {graph.description.name}; "
                "use --format onnx"
            )


def write_tflite(job: Job) -> list[Output]:
    path = job.path(".tflite")
    shutil.copyfile(converted(job), path)
    graph = read_graph(path)
    details = {"operators": graph.operator_names()}
    outputs = [
        Output(path, path.stat().st_size, peak_bytes(graph.lifetimes()), TfliteBackend(path).run, details)
    ]
    if job.quantize:
        try:
            outputs.append(_for_micro(graph, path.read_bytes(), job.folder / "tflm"))
        except CannotHold as error:
            note(f"left out the C array: {error}")
    return outputs


def _for_micro(graph: Graph, data: bytes, folder: Path) -> Output:
    micro.write_c_array(graph, data, folder)
    details: dict[str, Any] = {"operators": graph.operator_names()}
    if not find_spec("tflite_micro"):
        note("the C array was not run in TensorFlow Lite Micro; for that, pip install tflite-micro")
        return Output(folder, len(data), micro.arena_bytes(graph), None, details)
    try:
        with quiet():
            network = micro.micro_network(graph, data)
            network(np.zeros(graph.input.shape, np.int8))
    except RuntimeError as error:
        shutil.rmtree(folder)
        raise CannotHold(f"TensorFlow Lite Micro does not run it ({first_line(error)})") from error
    return Output(folder, len(data), micro.arena_bytes(graph), graph.on_floats(network), details)
