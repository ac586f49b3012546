"""Where each tensor lies in the arena, and which of its columns the live stream needs."""

from dataclasses import dataclass

from edgeseg.backends.int8.graph import Tensor
from edgeseg.backends.int8.layers import Convolution, Layer
from edgeseg.backends.int8.memory import Lifetime, plan_arena
from edgeseg.backends.int8.rings import Rings
from edgeseg.models.description import WINDOW

_WORD = 4
_CONDITIONING = -1  # the step before the first layer
WORKSPACE_BYTES = WINDOW * (4 + 4 + 1) + 16
"""A chip's edgeseg_workspace: two floats and a flag for each sample, and three words."""


@dataclass(frozen=True)
class Arena:
    offsets: dict[Tensor, int]
    scratch_offsets: dict[int, int]
    """By the step of each convolution."""
    workspace_offset: int
    size: int


def plan(layers: list[Layer], source: Tensor) -> Arena:
    last_use = {view.storage: step for step, layer in enumerate(layers) for view in layer.inputs}
    last_use[layers[-1].output.storage] = len(layers)
    slots = [
        Lifetime(WORKSPACE_BYTES, _CONDITIONING, _CONDITIONING),
        Lifetime(source.size, _CONDITIONING, last_use[source]),
    ]
    slot_of = {source: 1}
    for step, layer in enumerate(layers):
        output = layer.output.storage
        spent = [view.storage for view in layer.inputs if last_use[view.storage] == step and not view.doubled]
        if spent and not isinstance(layer, Convolution):  # a sum may overwrite a term that is not used again
            # The older one, since the terms' order depends on the weights and the arena's size must not.
            slot = slot_of[output] = min(slot_of[term] for term in spent)
            slots[slot] = slots[slot]._replace(last=last_use[output])
        else:
            slot_of[output] = len(slots)
            slots.append(Lifetime(output.size, step, last_use[output]))
    scratch_slots = {}
    for step, layer in enumerate(layers):
        if isinstance(layer, Convolution):
            scratch_slots[step] = len(slots)
            slots.append(Lifetime(layer.patch * (1 + _WORD), step, step))
    offsets, size = plan_arena(slots, _WORD)
    # The kernels read whole words, so they may pass the end of the last tensor.
    return Arena(
        {tensor: offsets[slot] for tensor, slot in slot_of.items()},
        {step: offsets[slot] for step, slot in scratch_slots.items()},
        offsets[0],
        size + _WORD,
    )


def plan_state(rings: Rings) -> tuple[dict[Tensor, int], int]:
    """Where each tensor lies in an incremental model's state, as edgeseg_columns.c says; and its size."""
    layers, (source, *results), columns = rings
    lasting = {tensor for tensor, count in columns.items() if count > 1} | {
        view.storage for view in (source, *results)
    }
    lasting |= {view.storage for layer in layers for view in layer.inputs if view.doubled}
    last_use = {view.storage: step for step, layer in enumerate(layers) for view in layer.inputs}
    views = [source, *(layer.output for layer in layers)]
    slots = []
    for step, view in enumerate(views, start=-1):
        count = columns[view.storage]
        span = (-1, len(layers)) if view.storage in lasting else (step, last_use.get(view.storage, step))
        slots.append(Lifetime(count * view.channels + _WORD * (count > 1), *span))
    offsets, size = plan_arena(slots, _WORD)
    return {view.storage: _WORD + offset for view, offset in zip(views, offsets, strict=True)}, _WORD + size


def live_columns(layers: list[Layer], outputs: int) -> list[int]:
    """For each layer, the first column on which the last `outputs` samples of the window depend."""
    result = layers[-1].output.storage
    # Counted in values, so as to survive reshaping.
    needed_from = {result: result.size * (WINDOW - outputs) // WINDOW}
    columns = []
    for layer in reversed(layers):
        first = needed_from[layer.output.storage] // layer.output.channels
        columns.append(first)
        if isinstance(layer, Convolution):
            first = max(first * layer.stride - layer.padding, 0)
        for view in layer.inputs:
            value = (first >> view.doubled) * view.channels
            needed_from[view.storage] = min(value, needed_from.get(view.storage, value))
    return columns[::-1]
