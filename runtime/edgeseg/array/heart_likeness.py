"""Scores how much each independent component looks like a heart.

ICA often gives the P or the T wave a component of its own, which no beat detector would take for a heart.
So the model only finds the beats, on the clearest components, and the score is what follows those beats.
"""

from dataclasses import replace

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE
from edgeseg.segmentation import Segmentation, run_array
from edgeseg.stream import Settings

_EPOCH_OFFSETS = np.arange(round(-0.25 * RATE), round(0.45 * RATE))
_IN_QRS = np.abs(_EPOCH_OFFSETS) <= 0.06 * RATE
_LEAST_QUALITY = 0.3
_REFERENCE_COMPONENTS = 4  # one alone may show only the ectopic beats
_CHANCE_FACTOR = 2  # the mean of n beats of pure noise holds 1/n of their power, and often twice that


def mean_quality(found: Segmentation) -> Floats:
    """Each channel's mean `score`; 0 if there was under a second of signal."""
    scores = np.reshape([quality.score for quality in found.quality], (-1, len(found.channels)))
    mean: Floats = scores.sum(axis=0) / max(len(scores), 1)
    return mean


def heart_shares(signals: Floats, settings: Settings) -> Floats:
    """For samples × components at the model's rate, the share of each one's power that follows the heart."""
    found = run_array(
        signals, RATE * settings.time_scale, None, replace(settings, latency=None, classify=False)
    )
    quality = mean_quality(found)
    shares: list[Floats] = [np.zeros(signals.shape[1])]
    for reference in np.argsort(-quality)[:_REFERENCE_COMPONENTS]:
        beats = np.array(
            [beat.sample for beat in found.beats if beat.channel == found.channels[reference]], int
        )
        has_room = (beats >= -_EPOCH_OFFSETS[0]) & (beats < len(signals) - _EPOCH_OFFSETS[-1])
        epochs = signals[beats[has_room, None] + _EPOCH_OFFSETS]
        epochs = epochs[~np.isnan(epochs).any(axis=(1, 2))]
        if quality[reference] >= _LEAST_QUALITY and len(epochs) > _CHANCE_FACTOR:
            shares += [_phase_locked_share(epochs), _qrs_excess_share(epochs)]
    largest: Floats = np.max(shares, axis=0)
    return largest


def _phase_locked_share(epochs: Floats) -> Floats:
    """The share that is the same in every beat."""
    centred = epochs - epochs.mean(axis=1, keepdims=True)
    average_beat_power = (centred.mean(axis=0) ** 2).mean(axis=0)
    total_power = (centred**2).mean(axis=(0, 1))
    share = average_beat_power / (total_power + 1e-12)
    beyond_chance: Floats = (len(epochs) * share - _CHANCE_FACTOR) / (len(epochs) - _CHANCE_FACTOR)
    return beyond_chance


def _qrs_excess_share(epochs: Floats) -> Floats:
    """The share that is extra during the QRS, whatever its shape. This keeps the rare ectopic beat."""
    power = ((epochs - np.median(epochs, axis=1, keepdims=True)) ** 2).mean(axis=0)
    share: Floats = 1 - (power[~_IN_QRS].mean(axis=0) + 1e-12) / (power.mean(axis=0) + 1e-12)
    return share
