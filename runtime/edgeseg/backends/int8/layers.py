"""Turns TFLite operators into the two layers that the C kernels run, with TFLite's own integer constants."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Ints
from edgeseg.backends.int8.flatbuffer import DAMAGE
from edgeseg.backends.int8.graph import Graph, Operator, Tensor
from edgeseg.errors import CannotHold
from edgeseg.models.description import WINDOW

_ADD_SHIFT = 20
_MOST_SUM_SHIFT = 23  # at which the zero point can still be added before it
_SAME_PADDING = 0
_RELU = 1
_LONGEST = 2**15 - 1  # of anything that the core counts in 16 bits
_MOST_VALUES = 2**22  # in one tensor


class Factor(NamedTuple):
    multiplier: int
    shift: int

    @classmethod
    def of(cls, real: float) -> "Factor":
        require(0 <= real < 2**30)
        fraction, shift = math.frexp(real)
        multiplier = math.floor(fraction * 2**31 + 0.5)
        if multiplier == 2**31:
            multiplier, shift = multiplier // 2, shift + 1
        return cls(multiplier, shift) if shift >= -31 else cls(0, -1)


class View(NamedTuple):
    """A tensor as columns × channels. Reshaping, padding and upsampling only change how `storage` is read."""

    storage: Tensor
    columns: int
    channels: int
    padding: int = 0
    is_padded: bool = False
    doubled: bool = False
    age: int = 0
    """In an incremental model, the columns by which it is delayed."""


@dataclass(frozen=True)
class Layer:
    inputs: tuple[View, ...]
    output: View
    fits_fast: bool
    """Whether the fast kernels, which take short cuts, are exact for it."""


@dataclass(frozen=True)
class Convolution(Layer):
    weights: Ints
    """Filters × taps × input channels."""
    biases: Ints
    factors: list[Factor]
    stride: int
    dilation: int
    padding: int

    @property
    def patch(self) -> int:
        """The weights of one filter, rounded up to whole words."""
        return -(-int(self.weights[0].size) // 4) * 4


@dataclass(frozen=True)
class Addition(Layer):
    """Its first input has the coarser scale."""

    fine_factor: Factor
    output_factor: Factor


class _UnsupportedError(Exception):
    pass


REFUSALS = (_UnsupportedError, ArithmeticError, LookupError, *DAMAGE)


def require(condition: object) -> None:
    if not condition:
        raise _UnsupportedError


def check_holdable(graph: Graph) -> None:
    name = graph.description.name
    if graph.description.task != "segment":
        raise CannotHold(f"C is for segmenters, and {name} is a {graph.description.task} model; use TFLite")
    if graph.input.dtype != np.int8:
        raise CannotHold(f"C is for int8 models, and {name} is float; export it with --quantize")


def lower(graph: Graph) -> list[Layer]:
    """The core trusts the layers, so every shape is checked here, and a damaged file is refused too."""
    check_holdable(graph)
    name = graph.description.name
    try:
        views = {graph.input: view_of(graph.input)}
        require(graph.input.shape == (1, WINDOW, graph.description.features))
        require(view_of(graph.output)[1:3] == (WINDOW, len(graph.description.classes)))
    except REFUSALS:
        raise CannotHold(
            f"C cannot hold {name}, whose input or output is not as described; use TFLite"
        ) from None
    layers: list[Layer] = []
    for operator in graph.operators:
        try:
            require(operator.name in LOWERINGS and operator.inputs[0] in views)
            require(operator.outputs[0] not in views)
            result = LOWERINGS[operator.name](operator, views)
        except REFUSALS:
            form = " in this form" if operator.name in LOWERINGS else ""
            raise CannotHold(
                f"C cannot hold the operator {operator.name}{form}, which {name} uses; use TFLite or ONNX"
            ) from None
        if isinstance(result, Layer):
            layers.append(result)
        views[operator.outputs[0]] = result.output if isinstance(result, Layer) else result
    read = {view.storage for layer in layers for view in layer.inputs}
    if not layers or any(layer.output.storage not in read for layer in layers[:-1]):
        raise CannotHold(f"C cannot hold {name}, as not all of it leads to its output; use TFLite")
    if views.get(graph.output) != view_of(graph.output)._replace(storage=layers[-1].output.storage):
        raise CannotHold(f"C cannot hold {name}, as it ends with {graph.operators[-1].name}; use TFLite")
    return layers


def view_of(storage: Tensor, shaped_as: Tensor | None = None) -> View:
    shape = (shaped_as or storage).shape
    columns, channels = math.prod(shape[:-1]), shape[-1]
    scale, zero_point = storage.quantisation
    require(storage.dtype == np.int8 and 1e-30 < scale < 1e30 and -128 <= zero_point <= 127)
    require(min(shape) > 0 and max(columns, channels) <= _LONGEST)
    require(columns * channels == storage.size <= _MOST_VALUES)
    return View(storage, columns, channels)


def is_one_row(tensor: Tensor) -> bool:
    return len(tensor.shape) == 4 and tensor.shape[:2] == (1, 1)


def _plain_input(operator: Operator, views: dict[Tensor, View]) -> View:
    view = views[operator.inputs[0]]
    require(not view.is_padded and not view.doubled and not view.age)
    require(operator.outputs[0].quantisation == operator.inputs[0].quantisation)
    return view


def _reshape(operator: Operator, views: dict[Tensor, View]) -> View:
    return view_of(_plain_input(operator, views).storage, operator.outputs[0])


def _pad(operator: Operator, views: dict[Tensor, View]) -> View:
    amounts = operator.inputs[1].values
    require(is_one_row(operator.outputs[0]) and not amounts[3].any())
    return _plain_input(operator, views)._replace(padding=int(amounts[2, 0]), is_padded=True)


def _resize(operator: Operator, views: dict[Tensor, View]) -> View:
    view, output = _plain_input(operator, views), operator.outputs[0]
    aligns_corners = operator.option(0, "b")
    require(is_one_row(output) and output.shape[2] == 2 * view.columns and not aligns_corners)
    return view._replace(doubled=True)


def _check_activation(activation: int, output: Tensor) -> None:
    """The kernels only saturate, which is a ReLU if the output's range starts at zero."""
    require(not activation or (activation == _RELU and output.quantisation.zero_point == -128))


def _convolution(operator: Operator, views: dict[Tensor, View]) -> Convolution:
    (source, kernel, *bias), output = operator.inputs, operator.outputs[0]
    view, is_depthwise = views[source], operator.name == "DEPTHWISE_CONV_2D"
    require(is_one_row(source) and kernel.data and kernel.shape[1] == 1 and not view.doubled)
    # The converter makes a convolution of one input channel depthwise; a true one is refused just below.
    weights = kernel.values[0].T if is_depthwise else kernel.values[:, 0]
    require(weights.dtype == np.int8 and weights.shape[2] == view.channels and weights[0].size <= _LONGEST)
    require(is_one_row(output) and output.shape[3] == len(weights))
    stride, dilation = operator.option(1, "i"), operator.option(4 + is_depthwise, "i", default=1)
    padding = view.padding
    reach = (output.shape[2] - 1) * stride + (weights.shape[1] - 1) * dilation + 1
    if operator.option(0, "b") == _SAME_PADDING:
        padding += max(reach - source.shape[2], 0) // 2
    require(min(stride, dilation) > 0 and padding >= 0 and max(stride, dilation, padding, reach) <= _LONGEST)
    require(reach * view.channels <= _MOST_VALUES)
    scale, zero_point = source.quantisation
    wide = weights.astype(np.int64)
    biases = (bias[0].values if bias else 0) - zero_point * wide.sum(axis=(1, 2))
    largest_sum = int((np.abs(biases) + 128 * np.abs(wide).sum(axis=(1, 2))).max())
    require(biases.shape == (len(weights),) and largest_sum < 2**31)
    scales = np.broadcast_to(kernel.scales, len(weights)).tolist()
    factors = [Factor.of(scale * own / output.quantisation.scale) for own in scales]
    _check_activation(operator.option(3 + is_depthwise, "b"), output)
    is_small = largest_sum < 2**30 and int(wide.min()) > -128 and all(own.shift < 0 for own in factors)
    fits = is_small and len(weights) % 2 == 0
    return Convolution((view,), view_of(output), fits, weights, biases, factors, stride, dilation, padding)


def _addition(operator: Operator, views: dict[Tensor, View]) -> Addition:
    output = operator.outputs[0]
    for term in operator.inputs:
        view = views[term]
        require(not view.is_padded and (view.columns << view.doubled, view.channels) == view_of(output)[1:3])
    coarse, fine = sorted(operator.inputs, key=lambda term: -term.quantisation.scale)
    step = 2 * coarse.quantisation.scale
    of_fine = Factor.of(fine.quantisation.scale / step)
    if of_fine == Factor.of(0.5):
        of_fine = Factor(2**31 - 1, -1)  # halves these terms just as exactly, in a form the fast kernel takes
    of_sum = Factor.of(step / (2**_ADD_SHIFT * output.quantisation.scale))
    _check_activation(operator.option(0, "b"), output)
    fits = of_fine.shift < 0 and -_MOST_SUM_SHIFT <= of_sum.shift < 0
    return Addition((views[coarse], views[fine]), view_of(output), fits, of_fine, of_sum)


LOWERINGS: dict[str, Callable[[Operator, dict[Tensor, View]], View | Layer]] = {
    "RESHAPE": _reshape,
    "PAD": _pad,
    "RESIZE_NEAREST_NEIGHBOR": _resize,
    "CONV_2D": _convolution,
    "DEPTHWISE_CONV_2D": _convolution,
    "ADD": _addition,
}
