"""Writes edgeseg_model.h and edgeseg_model.c: the weights and the table of layers."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgeseg.backends.int8.graph import Graph
from edgeseg.backends.int8.layers import Addition, Convolution, Factor, Layer, View
from edgeseg.backends.int8.plan import Arena, live_columns, plan
from edgeseg_export.c.constants import SPAN
from edgeseg_export.c.text import comment_safe, defines, float_table, header, initialiser

_FILTER_BYTES = 12


class Footprint(NamedTuple):
    """Of the network alone, in bytes."""

    weights: int
    working_memory: int


def write_model(graph: Graph, layers: list[Layer], folder: Path) -> Footprint:
    arena, description = plan(layers, graph.input), graph.description
    convolutions = [layer for layer in layers if isinstance(layer, Convolution)]
    longest_patch = max(map(_patch, convolutions))
    before, after = graph.input.quantisation, graph.output.quantisation
    values = {
        "MODEL_NAME": f'"{comment_safe(description.name)}"',
        "WINDOW": description.window,
        "SPAN": SPAN,
        "FEATURES": description.features,
        "CLASSES": len(description.classes),
        "NORMALISATION": f"EDGESEG_{description.normalisation.upper()}",
        "INPUT_SCALE": before.scale,
        "INPUT_ZERO_POINT": before.zero_point,
        "OUTPUT_SCALE": after.scale,
        "OUTPUT_ZERO_POINT": after.zero_point,
        "LAYER_COUNT": len(layers),
        "ARENA_BYTES": arena.size,
        "INPUT_OFFSET": arena.offsets[graph.input],
        "SCRATCH_OFFSET": arena.scratch_offset,
        "LONGEST_PATCH": longest_patch,
    }
    about = "The model's sizes and scales. A real value is (level - zero point) * scale."
    (folder / "edgeseg_model.h").write_text(header("model", about, defines(values)))
    parts = [
        "/* The model's weights and layers. Written by `edgeseg export`. */\n"
        '#include "edgeseg_internal.h"\n#include "edgeseg_layers.h"',
        float_table("odds", np.exp(-after.scale * description.sharpness * np.arange(256))),
        *(_parameters(f"layer_{index}", layer, arena) for index, layer in enumerate(layers)),
        _layer_table(layers, arena),
    ]
    (folder / "edgeseg_model.c").write_text("\n\n".join(parts) + "\n")
    weights = sum(len(layer.weights) * (_patch(layer) + _FILTER_BYTES) for layer in convolutions)
    return Footprint(weights, arena.size + 5 * longest_patch)  # as in edgeseg_arena


def _patch(layer: Convolution) -> int:
    return -(-int(layer.weights[0].size) // 4) * 4


def _tensor(view: View, arena: Arena) -> str:
    zero_point = view.storage.quantisation.zero_point
    return f"{{{arena.offsets[view.storage]}, {view.columns}, {view.channels}, {zero_point}}}"


def _factor(factor: Factor) -> str:
    return f"{{{factor.multiplier}, {factor.shift}}}"


def _parameters(name: str, layer: Layer, arena: Arena) -> str:
    if isinstance(layer, Addition):
        terms = ", ".join(f"{{{_tensor(view, arena)}, {int(view.doubled)}}}" for view in layer.inputs)
        factors = f"{_factor(layer.fine_factor)}, {_factor(layer.output_factor)}"
        return f"static const edgeseg_addition {name} = {{\n    {terms},\n    {factors}\n}};"
    assert isinstance(layer, Convolution)
    count, taps, _ = layer.weights.shape
    rows = layer.weights.reshape(count, -1)
    rows = np.pad(rows, ((0, 0), (0, _patch(layer) - rows.shape[1])))
    filters = [f"{{{bias}, {_factor(own)}}}" for bias, own in zip(layer.biases, layer.factors, strict=True)]
    return (
        f"static const int8_t {name}_weights[] EDGESEG_WORD_ALIGNED = {initialiser(rows.ravel().tolist())};\n"
        f"static const edgeseg_filter {name}_filters[] = {initialiser(filters)};\n"
        f"static const edgeseg_convolution {name} = {{\n"
        f"    {_tensor(layer.inputs[0], arena)}, {name}_weights, {name}_filters,\n"
        f"    .patch = {_patch(layer)}, .taps = {taps}, .stride = {layer.stride}, "
        f".dilation = {layer.dilation}, .padding = {layer.padding}\n}};"
    )


def _layer_table(layers: list[Layer], arena: Arena) -> str:
    lines = []
    for index, (layer, first) in enumerate(zip(layers, live_columns(layers, SPAN), strict=True)):
        kinds = f"&layer_{index}, 0" if isinstance(layer, Convolution) else f"0, &layer_{index}"
        lines.append(f"    {{{kinds}, {_tensor(layer.output, arena)}, {first}, {int(layer.fits_dsp)}}},\n")
    return f"const edgeseg_layer edgeseg_layers[EDGESEG_LAYER_COUNT] = {{\n{''.join(lines)}}};"
