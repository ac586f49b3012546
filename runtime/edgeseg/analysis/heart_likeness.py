"""Scores for how much each independent component looks like a heart."""

from dataclasses import dataclass, replace

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE
from edgeseg.segmentation import Segmentation, run_array
from edgeseg.stream import Settings

_AROUND = np.arange(round(-0.25 * RATE), round(0.45 * RATE))
_FEWEST_BEATS = 3
_HEART_QUALITY = 0.5


@dataclass(frozen=True)
class Likeness:
    """One value from 0 to 1 for each component."""

    quality: Floats
    heartbeat_score: Floats
    beat_locked: Floats
    """The share of its power that repeats with every heartbeat."""


def assess(signals: Floats, settings: Settings) -> Likeness:
    """For samples × components at the model's rate."""
    found = run_array(signals, RATE, None, replace(settings, latency=None, classify=False))
    scores = np.array([(each.score, each.heartbeat_score) for each in found.quality])
    quality, published = scores.reshape(-1, signals.shape[1], 2).mean(axis=0).T
    return Likeness(quality, published, _beat_locked(signals, _heartbeats(found, quality)))


def _heartbeats(found: Segmentation, quality: Floats) -> list[int]:
    if quality.max() < _HEART_QUALITY:
        return []
    clearest = found.channels[int(quality.argmax())]
    return [beat.sample for beat in found.beats if beat.channel == clearest]


def _beat_locked(signals: Floats, beats: list[int]) -> Floats:
    inside = [beat for beat in beats if -_AROUND[0] <= beat < len(signals) - _AROUND[-1]]
    epochs = signals[np.array(inside, int)[:, None] + _AROUND]
    epochs = epochs[~np.isnan(epochs).any(axis=(1, 2))]
    if len(epochs) < _FEWEST_BEATS:
        return np.zeros(signals.shape[1])
    epochs -= epochs.mean(axis=1, keepdims=True)
    share = (epochs.mean(axis=0) ** 2).mean(axis=0) / np.maximum((epochs**2).mean(axis=(0, 1)), 1e-12)
    # The mean of n epochs of pure noise still holds 1/n of their power.
    unbiased: Floats = np.clip((len(epochs) * share - 1) / (len(epochs) - 1), 0, 1)
    return unbiased
