"""Follows an incremental network through its calibration signals, noting each operation and its range."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from edgeseg.arrays import Floats
from edgeseg.models.description import BLOCK
from edgeseg_train.architectures.flow import CausalConvolution, FlowNet, Wiring


@dataclass(frozen=True, eq=False)
class Value:
    """A tensor, as it is for one block. Its range includes zero."""

    columns: int
    channels: int
    low: float
    high: float


class Filters(NamedTuple):
    weights: Floats
    """Filters × 1 × taps × input channels, with any batch norm folded in."""
    biases: Floats
    stride: int
    dilation: int
    has_relu: bool


class Node(NamedTuple):
    kind: Literal["convolve", "add", "join_state", "drop_newest", "double"]
    inputs: tuple[Value, ...]
    output: Value
    filters: Filters | None = None


class Trace(NamedTuple):
    input: Value
    nodes: list[Node]
    logits: Value
    early: Value


def _filters_of(layer: nn.Module) -> Filters:
    if isinstance(layer, CausalConvolution):
        convolution = nn.utils.fuse_conv_bn_eval(layer.convolution, layer.norm)
    else:
        assert isinstance(layer, nn.Conv2d)
        convolution = layer
    assert convolution.bias is not None
    weights, biases = convolution.weight.permute(0, 2, 3, 1), convolution.bias
    geometry = convolution.stride[1], convolution.dilation[1]
    return Filters(weights.detach().numpy(), biases.detach().numpy(), *geometry, convolution is not layer)


class _Tracer(Wiring):
    def __init__(self, blocks: int) -> None:
        self._blocks = blocks
        self.values: dict[Tensor, Value] = {}
        self.nodes: list[Node] = []

    def measured(self, x: Tensor) -> Value:
        if x not in self.values:
            low, high = min(x.min().item(), 0), max(x.max().item(), 0)
            self.values[x] = Value(x.shape[3] // self._blocks, x.shape[1], low, high)
        return self.values[x]

    def _moved(
        self, kind: Literal["join_state", "drop_newest", "double"], x: Tensor, result: Tensor, columns: int
    ) -> Tensor:
        """These only move columns about, so they keep their input's range."""
        source = self.measured(x)
        self.values[result] = Value(columns, source.channels, source.low, source.high)
        self.nodes.append(Node(kind, (source,), self.values[result]))
        return result

    def with_past(self, x: Tensor, columns: int) -> Tensor:
        return self._moved("join_state", x, super().with_past(x, columns), self.measured(x).columns + columns)

    def delayed(self, x: Tensor, columns: int) -> Tensor:
        joined = self.with_past(x, columns)
        return self._moved("drop_newest", joined, joined[..., :-columns], self.measured(x).columns)

    def doubled(self, x: Tensor) -> Tensor:
        return self._moved("double", x, super().doubled(x), 2 * self.measured(x).columns)

    def convolve(self, layer: nn.Module, x: Tensor) -> Tensor:
        result = super().convolve(layer, x)
        self.nodes.append(Node("convolve", (self.measured(x),), self.measured(result), _filters_of(layer)))
        return result

    def add(self, one: Tensor, other: Tensor) -> Tensor:
        result = super().add(one, other)
        self.nodes.append(Node("add", (self.measured(one), self.measured(other)), self.measured(result)))
        return result


def trace(network: nn.Module, calibration: Floats) -> Trace:
    assert isinstance(network, FlowNet)
    tracer = _Tracer(calibration.shape[1] // BLOCK)
    with torch.no_grad():
        logits, early = network.heads(torch.from_numpy(np.ascontiguousarray(calibration)), tracer)
    return Trace(tracer.nodes[0].inputs[0], tracer.nodes, tracer.measured(logits), tracer.measured(early))
