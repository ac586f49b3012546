"""Rewrites int8 upsampling as a gather of whole columns, which gives the very same numbers.

ONNX Runtime's `Resize` copies byte by byte, and would take a quarter of a small U-Net's time.
"""

import numpy as np
import onnx
from onnx import helper, numpy_helper, shape_inference

_NEAREST = {"mode": b"nearest", "nearest_mode": b"floor", "coordinate_transformation_mode": b"asymmetric"}


def gather_upsampled_columns(model: onnx.ModelProto) -> None:
    graph = model.graph
    shapes = {
        value.name: [axis.dim_value for axis in value.type.tensor_type.shape.dim]
        for value in shape_inference.infer_shapes(model).graph.value_info
    }
    for resize in [node for node in graph.node if node.op_type == "Resize"]:
        before, after = shapes.get(resize.input[0], []), shapes.get(resize.output[0], [])
        attributes = {field.name: helper.get_attribute_value(field) for field in resize.attribute}
        is_nearest = all(attributes.get(name) == value for name, value in _NEAREST.items())
        if is_nearest and len(before) == 4 and before[3] and after == [*before[:3], 2 * before[3]]:
            _replace(graph, resize, after[3])
    used = {name for node in graph.node for name in node.input}
    for tensor in [tensor for tensor in graph.initializer if tensor.name not in used]:
        graph.initializer.remove(tensor)


def _replace(graph: onnx.GraphProto, resize: onnx.NodeProto, width: int) -> None:
    """Only where it stands alone between a dequantisation and the same quantisation."""
    (source,) = (node for node in graph.node if resize.input[0] in node.output)
    quantise, *others = (node for node in graph.node if resize.output[0] in node.input)
    kinds = (source.op_type, quantise.op_type)
    if others or kinds != ("DequantizeLinear", "QuantizeLinear") or source.input[1:] != quantise.input[1:]:
        return
    columns, narrow, wide = (f"{resize.output[0]}_{part}" for part in ("columns", "narrow", "wide"))
    graph.initializer.append(numpy_helper.from_array(np.arange(width, dtype=np.int32) // 2, columns))
    # The runtime keeps int8 channels last, so both transposes cancel against its own.
    steps = [
        helper.make_node("Transpose", source.input[:1], [narrow], perm=[0, 2, 3, 1]),
        helper.make_node("Gather", [narrow, columns], [wide], axis=2),
        helper.make_node("Transpose", [wide], quantise.output, perm=[0, 3, 1, 2]),
    ]
    place = list(graph.node).index(resize)
    graph.node.remove(resize)
    graph.node.remove(quantise)
    for step in reversed(steps):
        graph.node.insert(place, step)
    if not any(source.output[0] in node.input for node in graph.node):
        graph.node.remove(source)
