"""The figures of the report: arithmetic, and agreement with the float model."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import nn
from torch.nn.attention import SDPBackend, sdpa_kernel
from torch.utils.flop_counter import FlopCounterMode

from edgeseg.arrays import Floats
from edgeseg.models.description import ModelDescription
from edgeseg_train.timing import Network


@dataclass
class CallableBackend:
    """Lets the stream run any function from inputs to logits."""

    description: ModelDescription
    function: Network
    name: str = "export"

    def run(self, inputs: Floats) -> Floats:
        return self.function(inputs)


def multiply_adds(network: nn.Module, window: Floats) -> int:
    # The counter cannot see into fused recurrent and attention kernels, so they are switched off.
    with (
        torch.backends.mkldnn.flags(enabled=False, allow_tf32=None, fp32_precision=None),
        sdpa_kernel(SDPBackend.MATH),
        FlopCounterMode(display=False) as counter,
    ):
        network(torch.from_numpy(window))
    return int(counter.get_total_flops()) // 2


def agreement(logits: Floats, expected: Floats) -> dict[str, float]:
    """The per cent of equal labels, and the mean share of probability that moved to another class."""
    ours, theirs = (torch.tensor(values).softmax(dim=-1).numpy() for values in (logits, expected))
    return {
        "label_agreement": round(100 * float((logits.argmax(axis=-1) == expected.argmax(axis=-1)).mean()), 3),
        "probability_error": float(f"{np.abs(ours - theirs).sum(axis=-1).mean() / 2:.3g}"),
    }
