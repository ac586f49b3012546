"""What the episode classifier is shown: a strip of the trace around each second, with no beats or waves."""

import numpy as np

from edgeseg.arrays import Bools, Floats
from edgeseg.models.description import RATE

LENGTH, AFTER = 1024, 300
"""The samples of a strip, and how many of them come after its second."""
BEFORE = LENGTH - RATE - AFTER
STEPS = LENGTH // 2

_KNEE = 3  # mean magnitudes at which companding reaches half of full scale


def has_signal(strips: Floats) -> Bools:
    """Whether most of the strip, and of its second, is there. The trace is 0 where it is missing or flat."""
    is_there = strips != 0
    enough: Bools = np.minimum(is_there.mean(axis=1), is_there[:, BEFORE:-AFTER].mean(axis=1)) > 0.5
    return enough


def strip_inputs(strips: Floats) -> Floats:
    """At half the rate and within ±1. The larger deflections are turned upward, so polarity is lost."""
    halved = strips[:, ::2].astype(np.float64) + strips[:, 1::2]
    size = np.abs(halved).sum(axis=1) / np.maximum(np.count_nonzero(halved, axis=1), 1)
    companded = halved / (np.abs(halved) + _KNEE * size[:, None] + 1e-100)
    skew = np.einsum("ij,ij,ij->i", companded, companded, companded)
    inputs: Floats = (companded * np.copysign(1, skew)[:, None]).astype(np.float32)
    return inputs
