"""Runs and times a network on this machine."""

import statistics
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.backends.incremental import BlockSession, IncrementalNetwork, State
from edgeseg.models.description import BLOCK, ModelDescription

if TYPE_CHECKING:
    from torch import nn

Network = Callable[[Floats], Floats]

_TIMED_RUNS = 21
_BATCH = 64


def float_network(network: "nn.Module") -> Network:
    import torch  # not at the top, since timing an exported file needs none

    from edgeseg_train.architectures.flow import FlowNet, WithState

    def run_blocks(inputs: Floats, state: State) -> tuple[Floats, State]:
        with torch.inference_mode():
            logits, early, *next_state = WithState(network)(*map(torch.from_numpy, (inputs, *state)))
        return np.concatenate([logits, early], axis=2), [part.numpy() for part in next_state]

    if isinstance(network, FlowNet):
        return IncrementalNetwork(lambda _: BlockSession(run_blocks, []))

    def run(inputs: Floats) -> Floats:
        with torch.inference_mode():
            return np.concatenate([network(part) for part in torch.split(torch.from_numpy(inputs), _BATCH)])

    return run


def one_run(inputs: Floats, description: ModelDescription) -> Floats:
    """The first of a batch; of an incremental model's, its first block."""
    return np.ascontiguousarray(inputs[:1, :BLOCK]) if description.is_incremental else inputs[:1]


def latency_ms(run: Network, window: Floats) -> float:
    times = []
    for _ in range(_TIMED_RUNS):
        start = time.perf_counter()
        run(window)
        times.append(time.perf_counter() - start)
    return round(1000 * statistics.median(times), 3)
