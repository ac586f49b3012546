"""Lowers an incremental model's graph, in which the state is explicit, to layers that keep rings of columns.

In the graph, a state is joined in front of a tensor, and the end of the result is cut off as the next state.
That says no more than that a layer reads so many past columns, and a ring holds those without any copying.
"""

from typing import NamedTuple

from edgeseg.backends.int8.graph import Graph, Operator, Tensor
from edgeseg.backends.int8.layers import (
    LOWERINGS,
    REFUSALS,
    Convolution,
    Layer,
    View,
    check_holdable,
    is_one_row,
    require,
    view_of,
)
from edgeseg.errors import CannotHold
from edgeseg.models.description import BLOCK, EARLY_OUTPUTS, STEP

STEPS_IN_BLOCK = BLOCK // STEP
_WORD = 4
_LONGEST_RING = 255


class Rings(NamedTuple):
    layers: list[Layer]
    ends: tuple[View, View, View]
    """The input, the logits and the early outputs, each with a column for a step."""
    columns: dict[Tensor, int]
    """How many each tensor's ring must hold."""


def lower_to_rings(graph: Graph) -> Rings:
    """The core trusts the layers, so every shape is checked here, and a damaged file is refused too."""
    check_holdable(graph)
    try:
        return _lowered(graph)
    except REFUSALS:
        raise CannotHold(
            f"C cannot hold {graph.description.name}, which is not an incremental network with widths that "
            "are multiples of four; use TFLite or ONNX"
        ) from None


def ring_age(view: View) -> int:
    """A doubled column that is delayed by one is simply the newest."""
    return view.age - view.doubled


def _lowered(graph: Graph) -> Rings:
    description = graph.description
    require(graph.input.shape == (1, BLOCK, description.features))
    views = {graph.input: view_of(graph.input)}
    next_states = dict(zip(graph.inputs[1:], graph.outputs[2:], strict=True))
    awaited: dict[Tensor, Tensor] = {}  # for each joined tensor, the next state that must be cut from it
    layers: list[Layer] = []
    for operator in graph.operators:
        output = operator.outputs[0]
        require(output not in views)
        result: View | Layer
        if operator.name == "CONCATENATION":
            result, awaited[output] = _joined(operator, views), next_states.pop(operator.inputs[0])
        elif operator.name == "SLICE" and awaited.get(operator.inputs[0]) is output:
            _check_slice(operator, views, from_start=False)
            del awaited[operator.inputs[0]]
            continue
        elif operator.name == "SLICE":
            view = _check_slice(operator, views, from_start=True)
            result = view._replace(padding=0, is_padded=False, age=view.padding)
        else:
            require(operator.name != "PAD")
            result = LOWERINGS[operator.name](operator, views)
        if isinstance(result, Layer):
            layers.append(result)
        views[output] = result.output if isinstance(result, Layer) else result
    require(layers and not next_states and not awaited)
    widths = (description.features, len(description.classes), EARLY_OUTPUTS)
    source, logits, early = (
        _by_step(views[tensor], width)
        for tensor, width in zip((graph.input, *graph.outputs), widths, strict=False)
    )
    made = {view.storage: view for view in (source, *(layer.output for layer in layers))}
    require(made[logits.storage] == logits and made[early.storage] == early)
    return Rings(layers, (source, logits, early), _ring_columns(layers, made))


def _by_step(view: View, width: int) -> View:
    require(view == View(view.storage, BLOCK, width))
    return View(view.storage, STEPS_IN_BLOCK, STEP * width)


def _joined(operator: Operator, views: dict[Tensor, View]) -> View:
    (state, source), output = operator.inputs, operator.outputs[0]
    view = views[source]
    require(all(map(is_one_row, (state, source, output))) and not view.is_padded and not view.age)
    require(operator.option(0, "i") == 2 and not operator.option(1, "b"))
    require(state.quantisation == source.quantisation == output.quantisation)
    require(
        output.shape[2:] == (state.shape[2] + source.shape[2], view.channels)
        and state.shape[3] == view.channels
    )
    return view._replace(padding=state.shape[2], is_padded=True)


def _check_slice(operator: Operator, views: dict[Tensor, View], from_start: bool) -> View:
    """It takes the joined tensor less as many columns as the state has, or else just that many at its end."""
    (joined, begin, _), output = operator.inputs, operator.outputs[0]
    view = views[joined]
    fresh = view.columns << view.doubled
    require(view.is_padded and output.quantisation == joined.quantisation)
    require(begin.values.tolist() == [0, 0, 0 if from_start else fresh, 0])
    require(output.shape == (1, 1, fresh if from_start else view.padding, view.channels))
    return view


def _ring_columns(layers: list[Layer], made: dict[Tensor, View]) -> dict[Tensor, int]:
    columns = dict.fromkeys(made, 1)
    for layer in layers:
        require(STEPS_IN_BLOCK % layer.output.columns == 0 and layer.output.channels % _WORD == 0)
        for view in layer.inputs:
            require(view[:3] == made[view.storage][:3] and (not view.doubled or view.age == 1))
            oldest = ring_age(view)
            if isinstance(layer, Convolution):
                oldest = (layer.weights.shape[1] - 1) * layer.dilation
                require(not view.age and layer.padding == view.padding == oldest + 1 - layer.stride)
                require(layer.output.columns * layer.stride == view.columns)
            columns[view.storage] = max(columns[view.storage], oldest + 1)
    require(max(columns.values()) <= _LONGEST_RING)
    return columns
