"""Takes P waves out of signals and labels, so that a network marks those it sees and assumes none."""

import numpy as np

from edgeseg.arrays import Bools, Floats
from edgeseg_train.training_data.draws import Rng, log_uniform
from edgeseg_train.training_data.labels import ANY_QRS, IS_NONE, IS_P, IS_T, LABEL_RATE, Allowed

_SMOOTHING = np.hanning(15) / np.hanning(15).sum()
_P_SHAPE = np.pad(np.hanning(27) / 13, 18) - np.hanning(63) / 31
"""A matched filter, at the model's rate, for a bump of 100 ms on a slow baseline."""
_NOISE_REACH = 100
_BURIED, _VISIBLE = 0.35, 0.6
"""A P wave's matched-filter output over the noise's, below which it is no wave, and above which it is one."""


def _p_waves(allowed: Allowed) -> Bools:
    """Where there is a P wave or may be one, and no other wave."""
    found: Bools = (allowed & (IS_P | IS_T | ANY_QRS)) == IS_P
    return found


def departure(signal: Floats, part: Bools) -> Floats:
    """How far `part` departs from straight lines drawn across it; 0 elsewhere."""
    inside, outside = np.flatnonzero(part), np.flatnonzero(~part)
    heights = np.zeros(len(signal))
    if len(inside) and len(outside):
        heights[inside] = signal[inside] - np.interp(inside, outside, signal[outside])
    return heights


def remove_p_waves(signal: Floats, allowed: Allowed, rng: Rng) -> None:
    """Half of the time the fine noise stays, or its absence would give the place away."""
    part = _p_waves(allowed)
    waves = departure(signal, part)
    signal -= waves if rng.random() < 0.5 else np.convolve(waves, _SMOOTHING, "full")[7:-7]
    allowed[part] = IS_NONE


def fibrillatory_waves(length: int, rng: Rng) -> Floats:
    knots = np.linspace(0, length, 24)
    places = np.arange(length)
    hertz = np.interp(places, knots, rng.uniform(4.5, 8.5) + rng.normal(0, 1.2, len(knots)))
    phase = np.cumsum(hertz * (2 * np.pi / LABEL_RATE))
    size = np.interp(places, knots, rng.uniform(0.1, 1, len(knots))) * log_uniform(rng, 0.016, 0.1)
    waves: Floats = size * (np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 7)))
    return waves


def flutter_waves(length: int, rng: Rng) -> Floats:
    """Steady, and anything from a sawtooth to bumps on a level line."""
    phase = 2 * np.pi * (rng.uniform(3.7, 5.8) * np.arange(length) / LABEL_RATE + rng.random())
    overtones = (rng.uniform(0, 1.1 / n) * np.sin(n * phase + rng.uniform(0, 7)) for n in (2, 3))
    waves: Floats = log_uniform(rng, 0.015, 0.16) * sum(overtones, np.sin(phase))
    return waves


def unlabel_buried_p_waves(window: Floats, noise: Floats, allowed: Allowed) -> None:
    """A P wave that `noise` will hide is no wave. Left labelled, it teaches to put one before every QRS."""
    part = _p_waves(allowed)
    if not part.any():
        return
    waves, rest = (np.abs(np.convolve(each, _P_SHAPE, "same")) for each in (departure(window, part), noise))
    edges = np.flatnonzero(np.diff(part, prepend=False, append=False)).tolist()
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        around = rest[max(start - _NOISE_REACH, 0) : stop + _NOISE_REACH]
        noise_size = 1.25 * around.mean()  # the standard deviation, but less moved by one artefact
        height = waves[start:stop].max()
        if height < _BURIED * noise_size:
            allowed[start:stop] = IS_NONE
        elif height < _VISIBLE * noise_size:
            allowed[start:stop] |= IS_NONE
