"""The augmentation of the published MCG segmentation recipe."""

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import WINDOW
from edgeseg_train.training_data.corrupt import tone
from edgeseg_train.training_data.draws import Rng
from edgeseg_train.training_data.labels import Allowed


def published_augmentation(window: Floats, allowed: Allowed, rng: Rng) -> tuple[Floats, Allowed]:
    """Five changes, each with probability 0.8."""
    window = window - np.nanmean(window)
    window /= max(np.nanmax(np.abs(window)), 1e-12)
    gain, shift, wander, noise, tones = rng.random(5) < 0.8
    if gain:
        window *= rng.uniform(0.9, 1.1)
    if shift:
        by = int(rng.integers(-WINDOW // 100, WINDOW // 100 + 1))
        window, allowed = np.roll(window, by), np.roll(allowed, by)
    wander_count = rng.integers(1, 3)
    for _ in range(wander_count if wander else 0):
        window += rng.uniform(0, 0.1) * tone(rng, rng.uniform(0.01, 0.5), len(window))
    if noise:
        window += rng.normal(0, 0.04, len(window))
    tone_count = rng.integers(2, 5)
    for _ in range(tone_count if tones else 0):
        window += rng.uniform(0, 0.04) * tone(rng, rng.uniform(1, 29), len(window))
    return window, allowed
