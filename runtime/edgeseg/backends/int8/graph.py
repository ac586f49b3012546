"""A .tflite file's operators and tensors, read with NumPy alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeseg.arrays import Floats, Ints
from edgeseg.backends.incremental import BlockSession, IncrementalNetwork, State, block_by_block
from edgeseg.backends.int8 import flatbuffer
from edgeseg.backends.int8.flatbuffer import Table
from edgeseg.backends.int8.memory import Lifetime
from edgeseg.backends.tflite import Quantisation
from edgeseg.errors import InputError
from edgeseg.models.description import METADATA_KEY, ModelDescription

_TYPES = {0: "<f4", 1: "<f2", 2: "<i4", 3: "u1", 4: "<i8", 6: "?", 7: "<i2", 9: "i1"}
_OPERATORS = {
    0: "ADD",
    2: "CONCATENATION",
    3: "CONV_2D",
    4: "DEPTHWISE_CONV_2D",
    22: "RESHAPE",
    34: "PAD",
    65: "SLICE",
    97: "RESIZE_NEAREST_NEIGHBOR",
}


@dataclass(frozen=True, eq=False)
class Tensor:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    scales: Floats
    zero_points: Ints
    data: bytes
    """Empty unless it is a constant."""

    @property
    def size(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    @property
    def values(self) -> NDArray[Any]:
        return np.frombuffer(self.data, self.dtype).reshape(self.shape)

    @property
    def quantisation(self) -> Quantisation:
        return Quantisation(float(self.scales[0]), int(self.zero_points[0]))


@dataclass(frozen=True)
class Operator:
    name: str
    inputs: list[Tensor]
    outputs: list[Tensor]
    options: Table | None

    def option(self, field: int, kind: str, default: int = 0) -> int:
        return self.options.number(field, kind, default) if self.options else default


@dataclass(frozen=True)
class Graph:
    description: ModelDescription
    operators: list[Operator]
    tensors: list[Tensor]
    inputs: list[Tensor]
    outputs: list[Tensor]
    """An incremental model has its early outputs second, and then, in both, its state."""

    @property
    def input(self) -> Tensor:
        return self.inputs[0]

    @property
    def output(self) -> Tensor:
        return self.outputs[0]

    def operator_names(self) -> list[str]:
        return sorted({operator.name for operator in self.operators})

    def on_floats(self, network: Callable[[Ints], Ints]) -> Callable[[Floats], Floats]:
        """Wrap something that runs this graph on int8 windows."""
        before, after = self.input.quantisation, self.output.quantisation
        return lambda inputs: after.to_float(network(before.to_int8(inputs)))

    def on_signals(self, run_block: Callable[[State], State], first_state: State) -> IncrementalNetwork:
        """Wrap something that runs this incremental graph once, on int8, from the state of one channel."""
        run_blocks = block_by_block(run_block, [end.quantisation for end in (self.input, *self.outputs[:2])])
        return IncrementalNetwork(
            lambda channels: BlockSession(
                run_blocks, [np.repeat(part, channels, axis=0) for part in first_state]
            )
        )

    def lifetimes(self) -> list[Lifetime]:
        first = dict.fromkeys(self.inputs, 0)
        last: dict[Tensor, int] = {}
        for step, operator in enumerate(self.operators):
            first |= dict.fromkeys(operator.outputs, step)
            last |= dict.fromkeys(operator.inputs + operator.outputs, step)
        last |= dict.fromkeys(self.outputs, len(self.operators) - 1)
        return [Lifetime(tensor.size, step, last[tensor]) for tensor, step in first.items()]


def read_graph(path: Path) -> Graph:
    try:
        model = flatbuffer.tflite_model(path.read_bytes())
        described = flatbuffer.tflite_metadata(model, METADATA_KEY)
        names = [_name(max(code.number(0, "b"), code.number(3, "i"))) for code in model.tables(1)]
        main, buffers = model.tables(2)[0], flatbuffer.tflite_buffers(model)
        tensors = [_tensor(table, buffers) for table in main.tables(0)]

        def listed(table: Table, field: int) -> list[Tensor]:
            return [tensors[index] for index in table.array(field, "<i4") if index >= 0]

        operators = [
            Operator(names[table.number(0, "I")], listed(table, 1), listed(table, 2), table.table(4))
            for table in main.tables(3)
        ]
        ends = listed(main, 1), listed(main, 2)
        if not all(ends):
            raise ValueError("no input or no output")
    except flatbuffer.DAMAGE as error:
        raise InputError(f"{path} is not a whole TFLite model; make it with `edgeseg export`") from error
    return Graph(ModelDescription.from_json(described, str(path)), operators, tensors, *ends)


def _tensor(table: Table, buffers: list[bytes]) -> Tensor:
    quantisation = table.table(4)
    return Tensor(
        tuple(table.array(0, "<i4").tolist()),
        np.dtype(_TYPES.get(table.number(1, "b"), "V1")),
        quantisation.array(2, "<f4") if quantisation else np.empty(0),
        quantisation.array(3, "<i8") if quantisation else np.empty(0, int),
        buffers[table.number(2, "I")],
    )


def _name(code: int) -> str:
    """The operators that the C generator knows are named even where LiteRT is not installed."""
    if code in _OPERATORS:
        return _OPERATORS[code]
    try:
        from ai_edge_litert.schema_py_generated import BuiltinOperator
    except ModuleNotFoundError:
        return f"number {code}"
    return next((name for name, value in vars(BuiltinOperator).items() if value == code), f"number {code}")
