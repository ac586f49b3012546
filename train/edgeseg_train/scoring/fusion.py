"""Scores the consensus on eight unreliable channels made from a record's two leads."""

from itertools import pairwise
from typing import Any

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Beat, Consensus
from edgeseg_train.datasets.noise import noise_gain, qrs_size
from edgeseg_train.datasets.recording import Recording
from edgeseg_train.scoring.beats import beat_counts
from edgeseg_train.scoring.databases import Run, by_channel

_CHANNELS = 8
_BURST_S = (3.0, 15.0)
_CALM_S = (3.0, 25.0)
_BURST_SNR_DB = (-6.0, 3.0)


def unreliable_array(recording: Recording, noise: Floats, rng: np.random.Generator) -> Floats:
    """The leads in turn, of random polarity and gain: one channel is dead, one is spared, six get bursts."""
    assert recording.beats is not None
    length, fs = len(recording.signal), recording.fs
    signal = np.tile(recording.signal[:, :2], _CHANNELS // 2)
    _, dead, *noisy = rng.permutation(_CHANNELS)
    for channel in noisy:
        size = qrs_size(signal[:, channel], recording.beats.samples, fs)
        start = round(rng.uniform(0, _CALM_S[1]) * fs)
        while start < length:
            count = min(round(rng.uniform(*_BURST_S) * fs), length - start)
            burst = noise[rng.integers(len(noise) - count) :, rng.integers(noise.shape[1])][:count]
            gain = noise_gain(size, rng.uniform(*_BURST_SNR_DB))
            signal[start : start + count, channel] += gain * (burst - burst.mean())
            start += count + round(rng.uniform(*_CALM_S) * fs)
    signal[:, dead] = 0
    array: Floats = signal * rng.choice([-1, 1], _CHANNELS) * rng.uniform(0.3, 3, _CHANNELS)
    return array


def fusion_counts(run: Run, recording: Recording, noise: Floats) -> dict[str, Any]:
    """Hits, false and missed beats of the consensus and of the best channel, and changes of best channel."""
    rng = np.random.default_rng(int(recording.name))
    events = list(run(unreliable_array(recording, noise, rng), recording.fs))
    fused = [event for event in events if isinstance(event, Consensus)]
    singles = [
        beat_counts(recording, np.array([b.time for b in beats])) for beats in by_channel(events, Beat)
    ]
    best = [event.best_channel for event in fused]
    return {
        "consensus": beat_counts(recording, np.array([event.time for event in fused])),
        "best_single": min(singles, key=lambda counts: counts[1] + counts[2]),
        "switches": sum(before != after for before, after in pairwise(best)),
    }
