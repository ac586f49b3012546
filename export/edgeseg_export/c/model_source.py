"""Writes edgeseg_model.h and edgeseg_model.c: the weights and the table of layers."""

import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edgeseg.backends.int8.graph import Graph
from edgeseg.backends.int8.program import Convolution, Layer, Program
from edgeseg_export.c.text import comment_safe, defines, header, initialiser, literal


class Footprint(NamedTuple):
    """Of the network alone, in bytes."""

    weights: int
    working_memory: int
    state: int
    """For each channel of an incremental model."""


def write_model(graph: Graph, program: Program, folder: Path) -> Footprint:
    (folder / "edgeseg_model.h").write_text(_model_header(graph, program))
    parts = [
        "/* The model's weights and layers. Written by `edgeseg export`. */\n"
        '#include "edgeseg_model.h"\n#include "edgeseg_layers.h"',
        *(_parameters(f"layer_{index}", layer) for index, layer in enumerate(program.layers)),
        _layer_table(program.layers),
        _model(graph, program),
    ]
    (folder / "edgeseg_model.c").write_text("\n\n".join(parts) + "\n")
    convolutions = [layer.convolution for layer in program.layers if layer.convolution]
    return Footprint(
        sum(len(own.weights + own.filters + own.shifts) for own in convolutions),
        program.arena_bytes,
        program.state.size if program.state else 0,
    )


def _model_header(graph: Graph, program: Program) -> str:
    description, before, after = graph.description, graph.input.quantisation, graph.output.quantisation
    values = {
        "MODEL_NAME": f'"{comment_safe(description.name)}"',
        "FEATURES": description.features,
        "CLASSES": len(description.classes),
        "NORMALISATION": f"EDGESEG_{description.normalisation.upper()}",
        "IS_COMPANDED": int(description.normalisation == "compand"),
        "INPUT_SCALE": before.scale,
        "INPUT_ZERO_POINT": before.zero_point,
        "OUTPUT_SCALE": after.scale,
        "OUTPUT_ZERO_POINT": after.zero_point,
        "LAYER_COUNT": len(program.layers),
        "ARENA_BYTES": program.arena_bytes,
        "INPUT_OFFSET": program.input_offset,
        "WORKSPACE_OFFSET": program.workspace_offset,
        "ALL_FIT_FAST": int(all(layer.fits_fast for layer in program.layers)),
        "INCREMENTAL": int(description.is_incremental),
    }
    if program.state:
        early = graph.outputs[1].quantisation
        values |= {
            "STATE_BYTES": program.state.size,
            "EARLY_SCALE": early.scale,
            "EARLY_ZERO_POINT": early.zero_point,
        }
    about = "The model's sizes and scales. A real value is (level - zero point) * scale."
    return header("model", about, f'#include "edgeseg_sizes.h"\n\n{defines(values)}')


def _braced(value: Any) -> str:
    """Nested tuples of whole numbers as a C initialiser."""
    return f"{{{', '.join(map(_braced, value))}}}" if isinstance(value, tuple) else str(int(value))


def _convolution(name: str, own: Convolution) -> str:
    weights = initialiser(np.frombuffer(own.weights, np.int8).tolist())
    filters = initialiser(map(_braced, struct.iter_unpack("ii", own.filters)))
    shifts = initialiser(np.frombuffer(own.shifts, np.int8).tolist())
    return (
        f"static const int8_t {name}_weights[] EDGESEG_WORD_ALIGNED = {weights};\n"
        f"static const edgeseg_filter {name}_filters[] = {filters};\n"
        f"static const int8_t {name}_shifts[] EDGESEG_WORD_ALIGNED = {shifts};\n"
        f"static const edgeseg_convolution {name} = {{\n"
        f"    {_braced(own.input)}, {name}_weights, {name}_filters, {name}_shifts,\n"
        f"    .scratch = {own.scratch}, .patch = {own.patch}, .taps = {own.taps}, .stride = {own.stride}, "
        f".dilation = {own.dilation}, .padding = {own.padding}\n}};"
    )


def _parameters(name: str, layer: Layer) -> str:
    if layer.convolution:
        return _convolution(name, layer.convolution)
    return f"static const edgeseg_addition {name} =\n    {_braced(layer.addition)};"


def _layer_table(layers: tuple[Layer, ...]) -> str:
    lines = []
    for index, layer in enumerate(layers):
        kinds = f"&layer_{index}, 0" if layer.convolution else f"0, &layer_{index}"
        rest = ", ".join(map(_braced, (layer.output, layer.live_from, layer.fits_fast, layer.period)))
        lines.append(f"    {{{kinds}, {rest}}},\n")
    return f"static const edgeseg_layer layers[EDGESEG_LAYER_COUNT] = {{\n{''.join(lines)}}};"


def _model(graph: Graph, program: Program) -> str:
    rings = ""
    if program.state:
        rings = f",\n    {', '.join(map(_braced, program.state[:3]))}, EDGESEG_EARLY_SCALE"
    weights = ",\n      ".join(
        f"{{{', '.join(literal(float(weight)) for weight in part)}}}" for part in graph.description.weights
    )
    return (
        "const edgeseg_model edgeseg_exported_model = {\n"
        "    {EDGESEG_NORMALISATION, EDGESEG_FEATURES, EDGESEG_CLASSES, "
        f".sharpness = {literal(float(graph.description.sharpness))},\n"
        "     EDGESEG_INPUT_SCALE, EDGESEG_OUTPUT_SCALE,\n"
        "     EDGESEG_INPUT_ZERO_POINT, EDGESEG_OUTPUT_ZERO_POINT,\n"
        f"     {{{weights}}}}},\n"
        f"    layers, EDGESEG_LAYER_COUNT, .input_offset = EDGESEG_INPUT_OFFSET{rings}\n}};"
    )
