"""For TensorFlow Lite Micro: the model as a C array with its operators and arena size, and a run there."""

import math
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.backends.incremental import State
from edgeseg.backends.int8.graph import Graph
from edgeseg.backends.int8.memory import plan_arena
from edgeseg.errors import CannotHold
from edgeseg_export.c.text import comment_safe, initialiser

NOT_INSTALLED = "TensorFlow Lite Micro is missing; run: pip install tflite-micro"

_LARGEST_MODEL = 2 * 1024 * 1024
_OPERATORS = """
    Abs Add AveragePool2D BatchMatMul BroadcastTo Concatenation Conv2D DepthwiseConv2D Dequantize Div Elu Exp
    ExpandDims FullyConnected Gather GatherNd HardSwish LeakyRelu Logistic MaxPool2D Maximum Mean Minimum
    MirrorPad Mul Neg Pack Pad PadV2 Prelu Quantize ReduceMax Relu Relu6 Reshape ResizeBilinear
    ResizeNearestNeighbor Rsqrt Slice Softmax Split SplitV Sqrt SquaredDifference Squeeze StridedSlice Sub Sum
    Tanh Transpose TransposeConv Unpack
"""
_RESOLVER_NAMES = {name.upper(): name for name in _OPERATORS.split()}

_HEADER = """\
/* The model "{name}" for TensorFlow Lite Micro. Written by `edgeseg export`. */
#ifndef EDGESEG_MODEL_DATA_H
#define EDGESEG_MODEL_DATA_H

/* Enough for the reference kernels. Optimised ones may need more: see arena_used_bytes(). */
#define EDGESEG_TFLM_ARENA_BYTES {arena}

/* {operators} */
#define EDGESEG_TFLM_OPERATOR_COUNT {count}
/* For a tflite::MicroMutableOpResolver<EDGESEG_TFLM_OPERATOR_COUNT>. */
#define EDGESEG_TFLM_ADD_OPERATORS(resolver) \\
    do {{ \\
{additions}
    }} while (0)

#ifdef __cplusplus
extern "C" {{
#endif
extern const unsigned char edgeseg_model_data[{size}];
#ifdef __cplusplus
}}
#endif

#endif
"""
_SOURCE = """\
#include "model_data.h"

__attribute__((aligned(16))) const unsigned char edgeseg_model_data[{size}] = {values};
"""


def arena_bytes(graph: Graph) -> int:
    """The activations, plus a bound on the interpreter's records; to the next KB."""
    _, activations = plan_arena(graph.lifetimes(), alignment=16)
    results = [(operator.name, operator.outputs[0]) for operator in graph.operators]
    multipliers = sum(8 * tensor.shape[-1] for name, tensor in results if "CONV" in name or "FULLY" in name)
    accumulating = [tensor for name, tensor in results if name in ("TRANSPOSE_CONV", "MEAN")]
    accumulators = max((4 * tensor.size for tensor in accumulating), default=0)
    records = 32 * len(graph.tensors) + 192 * len(graph.operators) + 2048
    records += 128 * (len(graph.inputs) + len(graph.outputs) - 2)  # an incremental model's state
    return math.ceil((activations + multipliers + accumulators + records) / 1024) * 1024


def write_c_array(graph: Graph, data: bytes, folder: Path) -> None:
    if len(data) > _LARGEST_MODEL:
        raise CannotHold(f"the model is over {_LARGEST_MODEL >> 20} MB, too large for a microcontroller")
    names = graph.operator_names()
    methods = [_RESOLVER_NAMES.get(name.replace("_", "")) for name in names]
    if None in methods:
        raise CannotHold(f"TensorFlow Lite Micro lacks the operator {names[methods.index(None)]}")
    header = _HEADER.format(
        name=comment_safe(graph.description.name),
        arena=arena_bytes(graph),
        operators=", ".join(names),
        count=len(names),
        additions="\n".join(f"        (resolver).Add{method}(); \\" for method in methods),
        size=len(data),
    )
    folder.mkdir()
    (folder / "model_data.h").write_text(header)
    (folder / "model_data.c").write_text(_SOURCE.format(size=len(data), values=initialiser(data)))


def is_installed() -> bool:
    return find_spec("tflite_micro") is not None


def _interpreter(graph: Graph, data: bytes) -> Any:
    from tflite_micro.python.tflite_micro import runtime

    return runtime.Interpreter.from_bytes(data, arena_size=arena_bytes(graph))


def micro_network(graph: Graph, data: bytes) -> Callable[[Ints], Ints]:
    """Int8 windows to int8 logits in TensorFlow Lite Micro, within the stated arena."""
    interpreter = _interpreter(graph, data)

    def one(window: Ints) -> Ints:
        interpreter.set_input(window[None], 0)
        interpreter.invoke()
        logits: Ints = interpreter.get_output(0)[0]
        return logits

    return lambda windows: np.stack([one(window) for window in windows])


def micro_on_floats(graph: Graph, data: bytes) -> Callable[[Floats], Floats]:
    """From a model's inputs to its outputs, be it windowed or incremental."""
    if not graph.description.is_incremental:
        return graph.on_floats(micro_network(graph, data))
    interpreter = _interpreter(graph, data)

    def run_block(tensors: State) -> State:
        for index, tensor in enumerate(tensors):
            interpreter.set_input(np.ascontiguousarray(tensor), index)
        interpreter.invoke()
        return [interpreter.get_output(index).copy() for index in range(len(graph.outputs))]

    zeros = [np.full(state.shape, state.quantisation.zero_point, np.int8) for state in graph.inputs[1:]]
    return graph.on_signals(run_block, zeros)
