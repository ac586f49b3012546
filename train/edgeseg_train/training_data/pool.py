"""A classifier's examples, which are all made before training starts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.backends import Backend
from edgeseg.errors import InputError
from edgeseg_train.training_data.batch import Batch
from edgeseg_train.training_data.draws import Rng
from edgeseg_train.training_data.labels import Allowed


class Pool(NamedTuple):
    inputs: Floats
    allowed: Allowed
    weights: Floats
    """How often each example is drawn, relative to the others."""


def pool_of(inputs: Floats, allowed: Sequence[int] | Allowed, weights: Floats | float = 1.0) -> Pool:
    return Pool(inputs.astype(np.float16), np.array(allowed, np.uint8), np.ones(len(inputs)) * weights)


def joined(pools: Sequence[Pool], share: float | None = None) -> Pool:
    """With weights that sum to `share`, if that is given."""
    if not pools:
        raise InputError("no labelled recording is left to train or validate on; fetch more of the database")
    inputs, allowed, weights = (np.concatenate(part) for part in zip(*pools, strict=True))
    return Pool(inputs, allowed, weights if share is None else weights * (share / weights.sum()))


class PooledExamples:
    def __init__(self, training: Pool, validation: Pool, calibration: Floats) -> None:
        self._training, self._validation, self._calibration = training, validation, calibration
        self._bounds = np.cumsum(training.weights)

    def batch(self, rng: Rng, size: int) -> Batch:
        drawn = np.searchsorted(self._bounds, rng.random(size) * self._bounds[-1])
        return Batch(
            self._augmented(self._training.inputs[drawn].astype(np.float32), rng),
            self._training.allowed[drawn],
        )

    def _augmented(self, inputs: Floats, rng: Rng) -> Floats:
        return inputs

    def learn_from(self, teacher: Backend) -> None:
        raise InputError("data.self_label_after is for segmenters; set it to 0")

    def validation(self) -> Batch:
        return Batch(self._validation.inputs.astype(np.float32), self._validation.allowed)

    def calibration(self) -> Floats:
        return self._calibration
