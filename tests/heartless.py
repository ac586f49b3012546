"""Signals with no heart in them, as functions of a generator and a shape of samples × 4."""

import numpy as np

FS = 360


def coloured(exponent, rng, shape):
    hertz = np.maximum(np.fft.rfftfreq(shape[0], 1 / FS), 0.01)[:, None]
    return np.fft.irfft(np.fft.rfft(rng.normal(size=shape), axis=0) * hertz ** (-exponent / 2), axis=0)


def hum(rng, shape):
    phase = 2 * np.pi * np.arange(shape[0])[:, None] / FS * rng.choice([50, 60, 50.1], shape[1])
    return np.sin(phase) + 0.3 * np.sin(3 * phase) + rng.normal(0, 1, shape) * [0, 0, 0.001, 0.05]


HEARTLESS = {
    "white": lambda rng, shape: rng.normal(size=shape),
    "pink": lambda rng, shape: coloured(1, rng, shape),
    "brown": lambda rng, shape: rng.normal(size=shape).cumsum(axis=0),
    "hum": hum,
    "steps": lambda rng, shape: (
        (rng.normal(size=shape) * (rng.random(shape) < 1 / FS)).cumsum(axis=0)
        + rng.normal(size=shape) * [0, 0, 0.01, 0.05]
    ),
    "flicker": lambda rng, shape: 512.0 + (rng.random(shape) < [0.002, 0.02, 0.2, 0.5]),
    "flat": lambda rng, shape: np.ones(shape) * [0, 0.1, 2**23, -3e-12],
}
