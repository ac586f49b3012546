"""The figures of the report: arithmetic, and agreement with the float model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.backends.incremental import IncrementalNetwork, Session
from edgeseg.models.description import ModelDescription
from edgeseg_train.timing import Network

if TYPE_CHECKING:
    from torch import nn


@dataclass
class CallableBackend:
    """Lets the stream run any function from inputs to logits."""

    description: ModelDescription
    function: Network
    name: str = "export"

    def start(self, channels: int) -> Session:
        assert isinstance(self.function, IncrementalNetwork)
        return self.function.start(channels)

    def run(self, inputs: Floats) -> Floats:
        return self.function(inputs)


def multiply_adds(network: "nn.Module", window: Floats) -> int:
    import torch
    from torch.nn.attention import SDPBackend, sdpa_kernel
    from torch.utils.flop_counter import FlopCounterMode

    # The counter cannot see into fused recurrent and attention kernels, so they are switched off.
    with (
        torch.backends.mkldnn.flags(enabled=False, allow_tf32=None, fp32_precision=None),
        sdpa_kernel(SDPBackend.MATH),
        FlopCounterMode(display=False) as counter,
    ):
        network(torch.from_numpy(window))
    return int(counter.get_total_flops()) // 2


def _softmax(logits: Floats) -> Floats:
    weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
    probabilities: Floats = weights / weights.sum(axis=-1, keepdims=True)
    return probabilities


def agreement(logits: Floats, expected: Floats) -> dict[str, float]:
    """The per cent of equal labels, and the mean share of probability that moved to another class."""
    same_label = logits.argmax(axis=-1) == expected.argmax(axis=-1)
    with np.errstate(invalid="ignore"):  # infinite logits give NaN, which no tolerance accepts
        moved = np.abs(_softmax(logits) - _softmax(expected)).sum(axis=-1) / 2
    return {
        "label_agreement": round(100 * float(same_label.mean()), 3),
        "probability_error": float(f"{moved.mean():.3g}"),
    }
