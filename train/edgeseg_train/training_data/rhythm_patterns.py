"""Textbook rhythms, as endless beat symbols of MIT-BIH, each with the interval before it in seconds."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from edgeseg_train.training_data.draws import Rng, log_uniform

BeatSequence = Iterator[tuple[str, float]]
IN_FIBRILLATION = "~"
"""A conducted beat with no P wave. MIT-BIH calls it N."""


def _sinus(period: float, rng: Rng) -> Iterator[float]:
    variability, breathing, phase = log_uniform(rng, 0.008, 0.09), rng.uniform(0.8, 1.6), 0.0
    while True:
        phase += breathing
        yield period * np.exp(variability * (np.sin(phase) + 0.5 * rng.normal()))


def _run(symbol: str, coupling: float, longest: int, rng: Rng) -> BeatSequence:
    for _ in range(rng.integers(longest) + 1):
        yield symbol, max(coupling * np.exp(rng.normal(0, 0.05)), 0.33)


def _ectopy(rng: Rng) -> BeatSequence:
    """Premature beats of both kinds, alone or in runs, and sometimes blocked ones."""
    period = log_uniform(rng, 0.6, 1.3 if rng.random() < 0.75 else 2.0)
    chances = {kind: log_uniform(rng, 0.03, 0.9) * (rng.random() < 0.6) for kind in "SV"}
    couplings = {kind: min(period * rng.uniform(0.45, 0.85), rng.uniform(0.5, 0.85)) for kind in "SV"}
    longest = {kind: int(rng.choice([1, 1, 1, 3, 8])) for kind in "SV"}
    blocked, stretch = rng.choice([0, 0, 0, 0, 0.05, 0.4]), 1.0
    for interval in _sinus(period, rng):
        yield "N", min(interval * stretch, 4)
        kind, stretch = "SV"[rng.integers(2)], 1.0
        if rng.random() < chances[kind]:
            yield from _run(kind, couplings[kind], longest[kind], rng)
            is_reset = kind == "S" or rng.random() < 0.3
            stretch = rng.uniform(0.95, 1.25) if is_reset else 2 - couplings[kind] / period
        elif rng.random() < blocked and period < 1.1:
            stretch = 2.0


def _atrial_runs(rng: Rng) -> BeatSequence:
    """Bursts so frequent that they may outnumber the sinus beats."""
    period, chance, longest = log_uniform(rng, 0.7, 2.2), rng.uniform(0.2, 1), int(rng.integers(2, 12))
    coupling, stretch = min(period * rng.uniform(0.35, 0.75), rng.uniform(0.45, 0.9)), 1.0
    for interval in _sinus(period, rng):
        yield "N", interval * stretch
        stretch = 1.0
        if rng.random() < chance:
            yield from _run("S", coupling, longest, rng)
            stretch = rng.uniform(1, 1.4)


def _demand_pacing(rng: Rng) -> BeatSequence:
    """A pacemaker fires when the heart is late; the two fuse when they come together."""
    escape_interval, lead, pace = rng.uniform(0.7, 1.0), rng.uniform(-0.05, 0.12), rng.uniform(0.05, 0.5)
    for count, interval in enumerate(_sinus(escape_interval, rng)):
        intrinsic = interval * np.exp(lead + 0.1 * np.sin(pace * count))
        if rng.random() < 0.03:
            yield "V", escape_interval * rng.uniform(0.5, 0.8)
        if intrinsic < 0.97 * escape_interval:
            symbol = "N"
        elif intrinsic < 1.02 * escape_interval:
            symbol = "f"
        else:
            symbol = "/"
        yield symbol, min(intrinsic, escape_interval)


def _fibrillation(rng: Rng) -> BeatSequence:
    """Conducted beats at random intervals; or, as in flutter, at changing multiples of the atria's."""
    period, spread, skew = log_uniform(rng, 0.45, 1.2), rng.uniform(0.08, 0.3), rng.uniform(2, 12)
    atrial = rng.uniform(0.18, 0.26) if rng.random() < 0.2 else 0.0
    ectopic_chance = log_uniform(rng, 0.02, 0.25) * (rng.random() < 0.4)
    while True:
        interval = period * (1 + spread * (rng.gamma(skew) - skew) / np.sqrt(skew))
        if atrial:
            interval = atrial * max(round(interval / atrial), 2) * rng.normal(1, 0.03)
        yield IN_FIBRILLATION, max(interval, rng.uniform(0.32, 0.38))
        if rng.random() < ectopic_chance:
            yield "V", rng.uniform(0.4, 0.55)


def _paroxysms(rng: Rng) -> BeatSequence:
    """Fibrillation that comes and goes."""
    rhythms = [_ectopy(rng), _fibrillation(rng)]
    while True:
        for rhythm in rhythms:
            yield from islice(rhythm, int(rng.integers(8, 50)))


def _atrial_tachycardia(rng: Rng) -> BeatSequence:
    """Long, regular runs that start and stop at once."""
    period = log_uniform(rng, 0.6, 1.1)
    sinus, coupling = _sinus(period, rng), min(period * rng.uniform(0.5, 0.7), 0.52)
    while True:
        yield from (("N", interval) for interval in islice(sinus, int(rng.integers(5, 40))))
        yield from _run("S", coupling, 50, rng)
        yield "N", period * rng.uniform(1, 1.4)


_RHYTHMS = (
    *[_ectopy] * 6,
    _atrial_runs,
    _atrial_runs,
    _atrial_tachycardia,
    _demand_pacing,
    _demand_pacing,
    _fibrillation,
    _fibrillation,
    _paroxysms,
)


def random_rhythm(rng: Rng) -> BeatSequence:
    return _RHYTHMS[rng.integers(len(_RHYTHMS))](rng)
