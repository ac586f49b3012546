"""Writes an incremental network as TFLite, for one block, with its state as further inputs and outputs.

The converter is not used. It would wrap the state in transposes, and could not promise that each state
comes out on the scale on which it goes in.
"""

from collections.abc import Sequence
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import NDArray

from edgeseg.backends.tflite import Quantisation
from edgeseg.models.description import BLOCK, METADATA_KEY, STEP
from edgeseg_export.job import Job
from edgeseg_export.tflite.tracing import Filters, Node, Value, trace

_TYPES = {
    "float32": schema.TensorType.FLOAT32,
    "int8": schema.TensorType.INT8,
    "int32": schema.TensorType.INT32,
}
_VERSIONS = {
    "CONV_2D": 3,
    "ADD": 2,
    "CONCATENATION": 2,
    "SLICE": 2,
    "RESIZE_NEAREST_NEIGHBOR": 2,
    "RESHAPE": 1,
}
"""The first of each operator that takes int8."""
_COLUMN_AXIS = 2
_LEAST_RANGE = 1e-4
_LARGEST_BIAS = 2**28  # in steps of a sum


def _quantisation(value: Value) -> Quantisation:
    scale = float(np.float32(max(value.high - value.low, _LEAST_RANGE) / 255))
    return Quantisation(scale, round(-128 - value.low / scale))


class _Writer:
    def __init__(self, is_int8: bool) -> None:
        self._is_int8 = is_int8
        self.graph = schema.SubGraphT(tensors=[], operators=[], inputs=[], outputs=[])
        self.buffers = [schema.BufferT()]
        self.places: dict[Value, int] = {}
        self._constants: dict[tuple[int, ...], int] = {}

    def _tensor(self, shape: Sequence[int], kind: str, scales: Any = (), zero_point: int = 0) -> int:
        tensor = schema.TensorT(shape=list(shape), type=_TYPES[kind])
        if len(scales):
            tensor.quantization = schema.QuantizationParametersT(
                scale=list(scales), zeroPoint=[zero_point] * len(scales)
            )
        self.graph.tensors.append(tensor)
        return len(self.graph.tensors) - 1

    def activation(self, value: Value, shape: Sequence[int] = ()) -> int:
        shape = shape or (1, 1, value.columns, value.channels)
        scale, zero_point = _quantisation(value)
        return (
            self._tensor(shape, "int8", [scale], zero_point)
            if self._is_int8
            else self._tensor(shape, "float32")
        )

    def _constant(self, values: NDArray[Any], scales: Any = ()) -> int:
        index = self._tensor(values.shape, values.dtype.name, scales)
        self.graph.tensors[index].buffer = len(self.buffers)
        self.buffers.append(schema.BufferT(np.frombuffer(values.tobytes(), np.uint8)))
        return index

    def _numbers(self, *numbers: int) -> int:
        if numbers not in self._constants:
            self._constants[numbers] = self._constant(np.array(numbers, np.int32))
        return self._constants[numbers]

    def _operator(self, name: str, inputs: list[int], output: int, options: Any = None) -> int:
        operator = schema.OperatorT(list(_VERSIONS).index(name), inputs, [output])
        if options:
            operator.builtinOptions = options
            operator.builtinOptionsType = getattr(
                schema.BuiltinOptions, type(options).__name__.removesuffix("T")
            )
        self.graph.operators.append(operator)
        return output

    def reshape(self, source: int, output: int) -> int:
        return self._operator("RESHAPE", [source, self._numbers(*self.graph.tensors[output].shape)], output)

    def _slice(self, source: int, first_column: int, output: int) -> int:
        bounds = self._numbers(0, 0, first_column, 0), self._numbers(*self.graph.tensors[output].shape)
        return self._operator("SLICE", [source, *bounds], output)

    def add(self, node: Node) -> None:
        inputs = [self.places[value] for value in node.inputs]
        output = self.places[node.output] = self.activation(node.output)
        if node.filters:
            self._convolve(node.filters, node.inputs[0], output)
        elif node.kind == "add":
            self._operator("ADD", inputs, output, schema.AddOptionsT())
        elif node.kind == "double":
            size = self._numbers(1, node.output.columns)
            self._operator(
                "RESIZE_NEAREST_NEIGHBOR", [*inputs, size], output, schema.ResizeNearestNeighborOptionsT()
            )
        elif node.kind == "drop_newest":
            self._slice(inputs[0], 0, output)
        else:
            fresh = node.inputs[0].columns
            shape = (1, 1, node.output.columns - fresh, node.output.channels)
            state, next_state = (self.activation(node.output, shape) for _ in range(2))
            self._operator(
                "CONCATENATION", [state, *inputs], output, schema.ConcatenationOptionsT(_COLUMN_AXIS)
            )
            self.graph.inputs.append(state)
            self.graph.outputs.append(self._slice(output, fresh, next_state))

    def _convolve(self, filters: Filters, source: Value, output: int) -> None:
        if self._is_int8:
            input_scale = _quantisation(source).scale
            largest = np.maximum(np.abs(filters.weights).max(axis=(1, 2, 3)), _LEAST_RANGE)
            scales = np.maximum(largest / 127, np.abs(filters.biases) / (input_scale * _LARGEST_BIAS))
            weights = np.rint(filters.weights / scales[:, None, None, None]).astype(np.int8)
            biases = np.rint(filters.biases / (input_scale * scales)).astype(np.int32)
            constants = [self._constant(weights, scales), self._constant(biases, input_scale * scales)]
        else:
            constants = [self._constant(filters.weights), self._constant(filters.biases)]
        options = schema.Conv2DOptionsT(
            padding=schema.Padding.VALID,
            strideW=filters.stride,
            strideH=1,
            fusedActivationFunction=schema.ActivationFunctionType.RELU * filters.has_relu,
            dilationWFactor=filters.dilation,
        )
        self._operator("CONV_2D", [self.places[source], *constants], output, options)


def incremental_tflite(job: Job) -> bytes:
    traced, writer = trace(job.network, job.calibration), _Writer(job.quantize)
    graph = writer.graph
    samples = writer.activation(traced.input, (1, BLOCK, job.description.features))
    writer.places[traced.input] = writer.reshape(samples, writer.activation(traced.input))
    for node in traced.nodes:
        writer.add(node)
    heads = [
        writer.reshape(writer.places[head], writer.activation(head, (1, BLOCK, head.channels // STEP)))
        for head in (traced.logits, traced.early)
    ]
    states = [f"state_{index}" for index in range(len(graph.inputs))]
    graph.inputs, graph.outputs = [samples, *graph.inputs], [*heads, *graph.outputs]
    signature = schema.SignatureDefT(
        _named(graph, graph.inputs, ["samples", *states]),
        _named(graph, graph.outputs, ["logits", "early", *(f"next_{name}" for name in states)]),
        signatureKey="serving_default",
    )
    codes = [(getattr(schema.BuiltinOperator, name), version) for name, version in _VERSIONS.items()]
    model = schema.ModelT(
        version=3,
        operatorCodes=[schema.OperatorCodeT(code, None, version, code) for code, version in codes],
        subgraphs=[graph],
        buffers=[
            *writer.buffers,
            schema.BufferT(np.frombuffer(job.description.to_json().encode(), np.uint8)),
        ],
        metadata=[schema.MetadataT(METADATA_KEY, len(writer.buffers))],
        signatureDefs=[signature],
    )
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


def _named(graph: Any, tensors: list[int], names: list[str]) -> list[Any]:
    for tensor, name in zip(tensors, names, strict=True):
        graph.tensors[tensor].name = name
    return [schema.TensorMapT(name, tensor) for tensor, name in zip(tensors, names, strict=True)]
