"""Writes ONNX: float, or static per-channel int8 in the standard QuantizeLinear form."""

import math
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import onnx
import torch
from onnxruntime import quantization

from edgeseg.arrays import Floats
from edgeseg.backends.int8.memory import Lifetime, peak_bytes
from edgeseg.backends.onnx import OnnxBackend
from edgeseg.errors import CannotHold
from edgeseg.models.description import METADATA_KEY
from edgeseg_export.job import Job, Output
from edgeseg_export.onnx_lstm import quantize_lstm_weights, with_whole_lstms
from edgeseg_export.onnx_upsampling import gather_upsampled_columns
from edgeseg_export.quiet import first_line, quiet

_INPUT, _OUTPUT = "window", "logits"
_OPSET = 18
_CALIBRATION_BATCH = 8  # calibration keeps every activation of a batch


def write_onnx(job: Job) -> list[Output]:
    with quiet():
        model = _traced(job.network, job.calibration, job.description.name)
        elements = _peak_elements(model)
        if job.quantize:
            model = _quantized(model, job.calibration)
            quantize_lstm_weights(model.graph)
            gather_upsampled_columns(model)
    _strip(model)
    onnx.helper.set_model_props(model, {METADATA_KEY: job.description.to_json()})
    path = job.path(".onnx")
    onnx.save(model, path)
    return [Output(path, path.stat().st_size, elements * (1 if job.quantize else 4), OnnxBackend(path).run)]


def peak_activations(network: torch.nn.Module, inputs: Floats, name: str) -> int:
    with quiet():
        return _peak_elements(_traced(network, inputs, name))


def _traced(network: torch.nn.Module, inputs: Floats, name: str) -> onnx.ModelProto:
    # A batch of one would be taken for a constant.
    example = torch.from_numpy(np.repeat(inputs[:1], 2, axis=0))
    try:
        program = torch.onnx.export(
            with_whole_lstms(network),
            (example,),
            input_names=[_INPUT],
            output_names=[_OUTPUT],
            dynamic_shapes=({0: torch.export.Dim("batch")},),
            opset_version=_OPSET,
            verbose=False,
        )
    except torch.onnx.OnnxExporterError as error:
        raise CannotHold(f"ONNX cannot hold {name} ({first_line(error)}); change that layer") from error
    assert program is not None
    return program.model_proto


class _Batches(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, inputs: Floats) -> None:
        starts = range(0, len(inputs), _CALIBRATION_BATCH)
        self._batches: Iterator[Floats] = (inputs[at : at + _CALIBRATION_BATCH] for at in starts)

    def get_next(self) -> dict[str, Floats] | None:
        batch = next(self._batches, None)
        return None if batch is None else {_INPUT: batch}


def _nodes_kept_in_float(graph: onnx.GraphProto) -> list[str]:
    """Attention's own products and softmax stay float: its weights over 512 steps would round to zero."""
    constants = {tensor.name for tensor in graph.initializer}
    return [
        node.name
        for node in graph.node
        if node.op_type in ("Softmax", "LayerNormalization", "Mul")
        or (node.op_type == "MatMul" and constants.isdisjoint(node.input))
    ]


def _quantized(model: onnx.ModelProto, calibration: Floats) -> onnx.ModelProto:
    with TemporaryDirectory() as scratch:
        source, target = Path(scratch, "float.onnx"), Path(scratch, "int8.onnx")
        onnx.save(model, source)
        quantization.quantize_static(
            source,
            target,
            _Batches(calibration),
            nodes_to_exclude=_nodes_kept_in_float(model.graph),
            per_channel=True,
            # Without VNNI, x86 sums pairs of products in 16 bits, which full-range weights saturate.
            reduce_range=True,
            activation_type=quantization.QuantType.QUInt8,
            weight_type=quantization.QuantType.QInt8,
        )
        return onnx.load(target)


def _peak_elements(model: onnx.ModelProto) -> int:
    """The most activations alive at once, for a batch of one."""
    graph = model.graph
    constants = {tensor.name for tensor in graph.initializer}
    sizes = {
        value.name: math.prod(axis.dim_value or 1 for axis in value.type.tensor_type.shape.dim)
        for value in (*graph.input, *graph.value_info, *graph.output)
        if value.name not in constants
    }
    first_use = {name: step for step, node in enumerate(graph.node) for name in node.output}
    last_use = {name: step for step, node in enumerate(graph.node) for name in (*node.output, *node.input)}
    lifetimes = [
        Lifetime(size, first_use.get(name, 0), last_use.get(name, 0)) for name, size in sizes.items()
    ]
    return peak_bytes(lifetimes)


def _strip(model: onnx.ModelProto) -> None:
    """Drop what the tracer noted about its machine, such as stack traces, and the shapes it worked out."""
    graph = model.graph
    del graph.value_info[:]
    part: Any
    for part in (model, graph, *graph.node, *graph.input, *graph.output, *graph.initializer):
        part.ClearField("metadata_props")
        part.ClearField("doc_string")
    used = {node.domain for node in graph.node}
    for opset in [opset for opset in model.opset_import if opset.domain not in used]:
        model.opset_import.remove(opset)
