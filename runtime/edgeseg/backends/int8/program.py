"""A model in the form of the core's structures (edgeseg_layers.h), field for field."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edgeseg.backends.int8 import layers as lowered
from edgeseg.backends.int8.graph import Graph
from edgeseg.backends.int8.layers import Factor, View
from edgeseg.backends.int8.plan import live_columns, plan, plan_state
from edgeseg.backends.int8.rings import STEPS_IN_BLOCK, lower_to_rings, ring_age
from edgeseg.pipeline.schedule import LIVE_SPAN

_WORD = 4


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
    age: int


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
    period: int


class State(NamedTuple):
    """Where an incremental model's ends lie in the state of a channel, and that state's size."""

    input: Tensor
    logits: Tensor
    early: Tensor
    size: int


class Program(NamedTuple):
    layers: tuple[Layer, ...]
    input_offset: int
    workspace_offset: int
    arena_bytes: int
    state: State | None = None


Place = Callable[[View], Tensor]


def compile_program(graph: Graph) -> Program:
    """Raises CannotHold unless the core can run the graph."""
    return _incremental_program(graph) if graph.description.is_incremental else _windowed_program(graph)


def _windowed_program(graph: Graph) -> Program:
    layers = lowered.lower(graph)
    arena = plan(layers, graph.input)

    def place(view: View) -> Tensor:
        return Tensor(
            arena.offsets[view.storage], view.columns, view.channels, view.storage.quantisation.zero_point
        )

    placed = tuple(
        _layer(layer, place, arena.scratch_offsets.get(step, 0))._replace(live_from=live_from)
        for step, (layer, live_from) in enumerate(zip(layers, live_columns(layers, LIVE_SPAN), strict=True))
    )
    return Program(placed, arena.offsets[graph.input], arena.workspace_offset, arena.size)


def _incremental_program(graph: Graph) -> Program:
    """The arena holds one patch, widened."""
    lowered_rings = lower_to_rings(graph)
    layers, ends, ring_columns = lowered_rings
    offsets, size = plan_state(lowered_rings)
    rings = {
        view.storage: Tensor(
            offsets[view.storage],
            ring_columns[view.storage],
            view.channels,
            view.storage.quantisation.zero_point,
        )
        for view in (ends[0], *(layer.output for layer in layers))
    }
    placed = []
    for layer in layers:
        own = _layer(layer, lambda view: rings[view.storage], scratch=0)
        placed.append(own._replace(period=STEPS_IN_BLOCK // layer.output.columns))
    longest_patch = max((layer.convolution.patch for layer in placed if layer.convolution), default=_WORD)
    source, logits, early = (rings[view.storage] for view in ends)
    return Program(tuple(placed), 0, 0, 2 * longest_patch, State(source, logits, early, size))


def _layer(layer: lowered.Layer, place: Place, scratch: int) -> Layer:
    return Layer(
        _convolution(layer, place, scratch) if isinstance(layer, lowered.Convolution) else None,
        _addition(layer, place) if isinstance(layer, lowered.Addition) else None,
        place(layer.output),
        live_from=0,
        fits_fast=layer.fits_fast,
        period=0,
    )


def _convolution(layer: lowered.Convolution, place: Place, scratch: int) -> Convolution:
    count, taps, channels = layer.weights.shape
    rows = np.zeros((count, layer.patch), np.int8)
    rows[:, : taps * channels] = layer.weights.reshape(count, -1)
    multipliers, shifts = zip(*layer.factors, strict=True)
    return Convolution(
        place(layer.inputs[0]),
        rows.tobytes(),
        np.column_stack([layer.biases, multipliers]).astype(np.int32).tobytes(),
        np.array(shifts, np.int8).tobytes(),
        scratch,
        layer.patch,
        taps,
        layer.stride,
        layer.dilation,
        layer.padding,
    )


def _addition(layer: lowered.Addition, place: Place) -> Addition:
    coarse, fine = (Term(place(view), view.doubled, max(ring_age(view), 0)) for view in layer.inputs)
    return Addition(coarse, fine, layer.fine_factor, layer.output_factor)
