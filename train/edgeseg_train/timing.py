"""Runs and times a network on this machine."""

import statistics
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from edgeseg.arrays import Floats

if TYPE_CHECKING:
    from torch import nn

Network = Callable[[Floats], Floats]

_TIMED_RUNS = 21
_BATCH = 64


def float_network(network: "nn.Module") -> Network:
    import torch  # not at the top, since timing an exported file needs none

    def run(inputs: Floats) -> Floats:
        with torch.inference_mode():
            return np.concatenate([network(part) for part in torch.split(torch.from_numpy(inputs), _BATCH)])

    return run


def latency_ms(run: Network, window: Floats) -> float:
    times = []
    for _ in range(_TIMED_RUNS):
        start = time.perf_counter()
        run(window)
        times.append(time.perf_counter() - start)
    return round(1000 * statistics.median(times), 3)
