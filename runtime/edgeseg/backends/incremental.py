"""Running an incremental model, which carries a state from each block of a signal to the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from edgeseg.arrays import Floats, Ints
from edgeseg.backends import Backend
from edgeseg.models.description import BLOCK

Session = Callable[[Floats], Floats]
"""From the next channels × samples × features, in whole steps, to channels × samples × outputs."""
State = list[NDArray[Any]]
RunBlocks = Callable[[Floats, State], tuple[Floats, State]]
"""The same for whole blocks, from a state, which it leaves as it is, to the next."""


class IncrementalBackend(Backend, Protocol):
    """Its `run` takes each row of a batch for a whole signal."""

    def start(self, channels: int) -> Session: ...


class Quantised(Protocol):
    def to_int8(self, values: Floats) -> Ints: ...

    def to_float(self, levels: Ints) -> Floats: ...


def block_by_block(run_block: Callable[[State], State], ends: Sequence[Quantised] | None) -> RunBlocks:
    """From what runs a TFLite graph once: on one channel's block and state, to its outputs and next state.

    `ends` are the quantisations of the input, the logits and the early outputs, unless the graph is float.
    """

    def run_channel(inputs: NDArray[Any], state: State) -> State:
        heads = []
        for first in range(0, len(inputs), BLOCK):
            logits, early, *state = run_block([inputs[None, first : first + BLOCK], *state])
            heads.append((logits, early))
        return [*(np.concatenate(head, axis=1) for head in zip(*heads, strict=True)), *state]

    def run_blocks(inputs: Floats, state: State) -> tuple[Floats, State]:
        levels = ends[0].to_int8(inputs) if ends else inputs
        channels = [
            run_channel(own, [part[index : index + 1] for part in state]) for index, own in enumerate(levels)
        ]
        logits, early, *next_state = map(np.concatenate, zip(*channels, strict=True))
        if ends:
            logits, early = ends[1].to_float(logits), ends[2].to_float(early)
        return np.concatenate([logits, early], axis=2), next_state

    return run_blocks


class BlockSession:
    """A block that is not yet whole is filled up with zeros, and run again when more of it has come.

    That is exact, since no output depends on a later input.
    """

    def __init__(self, run_blocks: RunBlocks, first_state: State) -> None:
        self._run_blocks, self._state = run_blocks, first_state
        self._unfinished: Floats | None = None

    def __call__(self, inputs: Floats) -> Floats:
        known = inputs if self._unfinished is None else np.concatenate([self._unfinished, inputs], axis=1)
        length = known.shape[1]
        whole, self._unfinished = np.split(known, [length - length % BLOCK], axis=1)
        parts = []
        if whole.size:
            outputs, self._state = self._run_blocks(np.ascontiguousarray(whole), self._state)
            parts.append(outputs)
        if self._unfinished.size:
            filled = np.pad(self._unfinished, ((0, 0), (0, -length % BLOCK), (0, 0)))
            parts.append(self._run_blocks(filled, self._state)[0])
        return np.concatenate(parts, axis=1)[:, length - inputs.shape[1] : length]


@dataclass(frozen=True)
class IncrementalNetwork:
    """A function of whole signals that can also be started on a stream."""

    start: Callable[[int], Session]

    def __call__(self, inputs: Floats) -> Floats:
        return self.start(len(inputs))(inputs)


def network_of(backend: Backend) -> Callable[[Floats], Floats]:
    if backend.description.is_incremental:
        return IncrementalNetwork(cast(IncrementalBackend, backend).start)
    return backend.run
