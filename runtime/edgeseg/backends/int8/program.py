"""A model in the form of the core's structures (edgeseg_layers.h), field for field."""

from typing import NamedTuple

import numpy as np

from edgeseg.backends.int8 import layers as lowered
from edgeseg.backends.int8.graph import Graph
from edgeseg.backends.int8.layers import Factor, View
from edgeseg.backends.int8.plan import Arena, live_columns, plan
from edgeseg.pipeline.schedule import LIVE_SPAN


class Tensor(NamedTuple):
    offset: int
    columns: int
    channels: int
    zero_point: int


class Convolution(NamedTuple):
    input: Tensor
    weights: bytes
    filters: bytes
    """For each, the bias and the multiplier, as this machine's int32."""
    shifts: bytes
    scratch: int
    patch: int
    taps: int
    stride: int
    dilation: int
    padding: int


class Term(NamedTuple):
    input: Tensor
    doubled: bool


class Addition(NamedTuple):
    coarse: Term
    fine: Term
    fine_factor: Factor
    output_factor: Factor


class Layer(NamedTuple):
    convolution: Convolution | None
    addition: Addition | None
    output: Tensor
    live_from: int
    fits_fast: bool


class Program(NamedTuple):
    layers: tuple[Layer, ...]
    input_offset: int
    workspace_offset: int
    arena_bytes: int


def compile_program(graph: Graph) -> Program:
    """Raises CannotHold unless the core can run the graph."""
    layers = lowered.lower(graph)
    arena = plan(layers, graph.input)
    placed = tuple(
        Layer(
            _convolution(layer, arena, step) if isinstance(layer, lowered.Convolution) else None,
            _addition(layer, arena) if isinstance(layer, lowered.Addition) else None,
            _tensor(layer.output, arena),
            live_from,
            layer.fits_fast,
        )
        for step, (layer, live_from) in enumerate(zip(layers, live_columns(layers, LIVE_SPAN), strict=True))
    )
    return Program(placed, arena.offsets[graph.input], arena.workspace_offset, arena.size)


def _tensor(view: View, arena: Arena) -> Tensor:
    return Tensor(
        arena.offsets[view.storage], view.columns, view.channels, view.storage.quantisation.zero_point
    )


def _convolution(layer: lowered.Convolution, arena: Arena, step: int) -> Convolution:
    count, taps, channels = layer.weights.shape
    rows = np.zeros((count, layer.patch), np.int8)
    rows[:, : taps * channels] = layer.weights.reshape(count, -1)
    multipliers, shifts = zip(*layer.factors, strict=True)
    return Convolution(
        _tensor(layer.inputs[0], arena),
        rows.tobytes(),
        np.column_stack([layer.biases, multipliers]).astype(np.int32).tobytes(),
        np.array(shifts, np.int8).tobytes(),
        arena.scratch_offsets[step],
        layer.patch,
        taps,
        layer.stride,
        layer.dilation,
        layer.padding,
    )


def _addition(layer: lowered.Addition, arena: Arena) -> Addition:
    coarse, fine = (Term(_tensor(view, arena), view.doubled) for view in layer.inputs)
    return Addition(coarse, fine, layer.fine_factor, layer.output_factor)
