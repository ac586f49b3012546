"""Tachycardias made of real beats, since few patients in the databases have a sustained one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE
from edgeseg_train.training_data.draws import Rng, log_uniform
from edgeseg_train.training_data.splice import BEFORE

_QRS_END = BEFORE + 16
_USUAL_RR = 0.8


class Pattern(NamedTuple):
    periods: tuple[float, float]
    widenings: tuple[float, float]
    """Of the QRS, as factors."""
    jitters: tuple[float, float]
    """Standard deviations of log RR."""


def tachycardia(beats: Sequence[Floats], pattern: Pattern, seconds: float, rng: Rng) -> Floats:
    """Beats like one of `beats`, with the T wave brought forward as it is at a high rate."""
    period, widening, jitter = (log_uniform(rng, *limits) for limits in pattern)
    shapes = np.array([np.pad(beat, (0, max(map(len, beats)) - len(beat))) for beat in beats])
    alike = shapes[np.argsort(np.abs(shapes - shapes[rng.integers(len(shapes))]).sum(axis=1))[:4]]
    squeeze = (_USUAL_RR / period) ** rng.uniform(0.25, 0.7)
    places = np.concatenate(
        [np.arange(0, _QRS_END, 1 / widening), np.arange(_QRS_END, shapes.shape[1], squeeze)]
    )
    pieces = [np.interp(places, np.arange(len(shape)), shape) for shape in alike]
    signal, place, swing = np.zeros(round(seconds * RATE) + 2 * len(places)), 0, log_uniform(rng, 0.02, 0.15)
    while place + len(places) < len(signal):
        signal[place : place + len(places)] += rng.normal(1, swing) * pieces[rng.integers(len(pieces))]
        place += round(RATE * period * np.exp(rng.normal(0, jitter)))
    return signal[len(places) : -len(places)]
