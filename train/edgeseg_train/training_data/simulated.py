"""Simulated leads for a classifier's calibration, since a checkpoint must hold no patient's signal."""

from collections.abc import Iterator

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE
from edgeseg.simulate.heart import Dipole
from edgeseg_train.training_data.draws import log_uniform
from edgeseg_train.training_data.tracks import random_heart


def simulated_leads(count: int, seconds: float) -> Iterator[Floats]:
    """At the model's rate, from clean to barely readable."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        _, moment = Dipole(random_heart(rng), RATE).render(round(seconds * RATE))
        lead = moment @ (np.array([0.7, 0.7, 0]) + rng.normal(0, 0.4, 3))
        noise = np.convolve(rng.normal(size=len(lead)), np.hanning(rng.integers(5, 40)), "same")
        yield lead / np.ptp(lead) + log_uniform(rng, 0.003, 0.25) * noise / noise.std()
