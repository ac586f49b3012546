"""What the trainer needs of a task's data, whether it labels samples, beats or recordings."""

from typing import NamedTuple, Protocol

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.backends import Backend
from edgeseg_train.training_data.labels import Allowed


class Batch(NamedTuple):
    inputs: Floats
    allowed: Allowed
    """For each output of the model, the bit set of the classes that it may be."""


class Examples(Protocol):
    def batch(self, rng: np.random.Generator, size: int) -> Batch:
        """An augmented training batch that depends on `rng` alone, which is what makes resuming exact."""

    def learn_from(self, teacher: Backend) -> None:
        """Complete partial labels with a model's predictions."""

    def validation(self) -> Batch: ...

    def calibration(self) -> Floats:
        """Inputs for setting int8 ranges. They are simulated: a checkpoint must hold no patient's signal."""
