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
from edgeseg.backends.incremental import network_of
from edgeseg.backends.int8.memory import Lifetime, peak_bytes
from edgeseg.backends.onnx import OnnxBackend
from edgeseg.errors import CannotHold
from edgeseg.models.description import METADATA_KEY
from edgeseg_export.job import Job, Output
from edgeseg_export.onnx_lstm import quantize_lstm_weights, with_whole_lstms
from edgeseg_export.onnx_upsampling import gather_upsampled_columns
from edgeseg_export.quiet import first_line, quiet
from edgeseg_train.architectures.flow import FlowNet, WithState

_OPSET = 18
_CALIBRATION_BATCH = 8  # calibration keeps every activation of a batch


def write_onnx(job: Job) -> list[Output]:
    with quiet():
        model = _traced(job.network, job.calibration, job.description.name)
        elements = _peak_elements(model)
        if job.quantize:
            model = _quantized(model, job.calibration)
        if job.quantize and not job.description.is_incremental:
            quantize_lstm_weights(model.graph)
            gather_upsampled_columns(model)
    _strip(model)
    onnx.helper.set_model_props(model, {METADATA_KEY: job.description.to_json()})
    path = job.path(".onnx")
    onnx.save(model, path)
    return [
        Output(
            path, path.stat().st_size, elements * (1 if job.quantize else 4), network_of(OnnxBackend(path))
        )
    ]


def peak_activations(network: torch.nn.Module, inputs: Floats, name: str) -> int:
    with quiet():
        return _peak_elements(_traced(network, inputs, name))


def _ends(network: torch.nn.Module, example: torch.Tensor) -> dict[str, Any]:
    return {
        "model": with_whole_lstms(network),
        "args": (example,),
        "input_names": ["window"],
        "output_names": ["logits"],
        "dynamic_shapes": ({0: torch.export.Dim("batch")},),
    }


def _incremental_ends(network: torch.nn.Module, example: torch.Tensor) -> dict[str, Any]:
    """It takes any number of whole blocks, and its state."""
    with_state, any_size = WithState(network).eval(), torch.export.Dim.DYNAMIC
    state = [torch.zeros(part.shape) for part in with_state(example)[2:]]
    names = [f"state_{index}" for index in range(len(state))]
    return {
        "model": with_state,
        "args": (example, *state),
        "input_names": ["samples", *names],
        "output_names": ["logits", "early", *(f"next_{name}" for name in names)],
        "dynamic_shapes": ({0: any_size, 1: any_size}, tuple({0: any_size} for _ in state)),
    }


def _traced(network: torch.nn.Module, inputs: Floats, name: str) -> onnx.ModelProto:
    # A batch of one would be taken for a constant.
    example = torch.from_numpy(np.repeat(inputs[:1], 2, axis=0))
    ends = _incremental_ends(network, example) if isinstance(network, FlowNet) else _ends(network, example)
    try:
        program = torch.onnx.export(**ends, opset_version=_OPSET, verbose=False)
    except torch.onnx.OnnxExporterError as error:
        raise CannotHold(f"ONNX cannot hold {name} ({first_line(error)}); change that layer") from error
    assert program is not None
    return program.model_proto


class _Batches(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, graph: onnx.GraphProto, inputs: Floats) -> None:
        self._input, *self._states = graph.input
        starts = range(0, len(inputs), _CALIBRATION_BATCH)
        self._batches: Iterator[Floats] = (inputs[at : at + _CALIBRATION_BATCH] for at in starts)

    def get_next(self) -> dict[str, Floats] | None:
        batch = next(self._batches, None)
        if batch is None:
            return None
        shapes = {
            state.name: [axis.dim_value for axis in state.type.tensor_type.shape.dim[1:]]
            for state in self._states
        }
        zeros = {name: np.zeros((len(batch), *shape), np.float32) for name, shape in shapes.items()}
        return {self._input.name: batch, **zeros}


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
            _Batches(model.graph, calibration),
            # An incremental model's state stays float, since it is all zeros here.
            op_types_to_quantize=["Conv", "Relu"] if len(model.graph.input) > 1 else None,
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
