"""The figures of the report: arithmetic, speed, agreement with the float model, and F1."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn
from torch.nn.attention import SDPBackend, sdpa_kernel
from torch.utils.flop_counter import FlopCounterMode

from edgeseg.arrays import Floats
from edgeseg.models.description import ModelDescription

Network = Callable[[Floats], Floats]

_TIMED_RUNS = 21
_BATCH = 16


@dataclass
class CallableBackend:
    """Lets the stream run any function from inputs to logits."""

    description: ModelDescription
    function: Network
    name: str = "export"

    def run(self, inputs: Floats) -> Floats:
        return self.function(inputs)


def float_network(network: nn.Module) -> Network:
    def run(inputs: Floats) -> Floats:
        with torch.inference_mode():
            return np.concatenate([network(part) for part in torch.from_numpy(inputs).split(_BATCH)])

    return run


def multiply_adds(network: nn.Module, window: Floats) -> int:
    # The counter cannot see into fused recurrent and attention kernels, so they are switched off.
    with (
        torch.backends.mkldnn.flags(enabled=False, allow_tf32=None, fp32_precision=None),
        sdpa_kernel(SDPBackend.MATH),
        FlopCounterMode(display=False) as counter,
    ):
        network(torch.from_numpy(window))
    return counter.get_total_flops() // 2


def latency_ms(run: Network, window: Floats) -> float:
    times = []
    for _ in range(_TIMED_RUNS):
        start = time.perf_counter()
        run(window)
        times.append(time.perf_counter() - start)
    return round(1000 * statistics.median(times), 3)


def agreement(logits: Floats, expected: Floats) -> dict[str, float]:
    """The per cent of equal labels, and the mean share of probability that moved to another class."""
    ours, theirs = (torch.tensor(values).softmax(dim=-1).numpy() for values in (logits, expected))
    return {
        "label_agreement": round(100 * float((logits.argmax(axis=-1) == expected.argmax(axis=-1)).mean()), 3),
        "probability_error": float(f"{np.abs(ours - theirs).sum(axis=-1).mean() / 2:.3g}"),
    }
