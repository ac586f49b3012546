"""Builds new rhythms out of real beats, since the databases have few patients with premature ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.compiled.preprocessing import resample
from edgeseg.models.description import RATE
from edgeseg_train.datasets.recording import Beats, Recording
from edgeseg_train.training_data.draws import Rng, log_uniform
from edgeseg_train.training_data.rhythm_patterns import IN_FIBRILLATION, random_rhythm

BEFORE, _AFTER = 72, 125
_P_WAVE = slice(0, BEFORE - 15)
_FEWEST, _MOST = 12, 60


class BeatLibrary(NamedTuple):
    """One lead's beats, each from before its P wave to after its T. A normal QRS has size 1."""

    normal: list[Floats]
    ventricular: list[Floats]
    paced: list[Floats]


def _detrended(piece: Floats) -> Floats:
    return piece - np.linspace(piece[:3].mean(), piece[-3:].mean(), len(piece))


def beat_libraries(recording: Recording, rng: Rng) -> list[BeatLibrary]:
    """Only beats with room on both sides can be cut out whole."""
    assert recording.beats is not None
    places = np.round(recording.beats.samples * RATE / recording.fs).astype(int)
    symbols, gaps = recording.beats.symbols, np.diff(places)
    inner = range(1, len(places) - 2)
    normal = [i for i in inner if symbols[i] in "NLR" and min(gaps[i - 1], gaps[i]) > 0.66 * RATE]
    first = rng.integers(max(len(normal) - _MOST, 1))
    normal = normal[first : first + _MOST] if len(normal) >= _FEWEST else []
    wide = [
        rng.permutation([i for i in inner if symbols[i] == kind and gaps[i] > 0.75 * RATE])[:_MOST]
        for kind in "V/"
    ]
    libraries = []
    for lead in np.nan_to_num(resample(recording.signal, recording.fs)):
        normals = [
            _detrended(lead[places[i] - BEFORE : places[i] + min(_AFTER, gaps[i] - BEFORE + 8)])
            for i in normal
        ]
        size = np.median([np.ptp(piece) for piece in normals] or 1) + 1e-12
        ventricular, paced = (
            [np.pad(_detrended(lead[places[i] - 28 : places[i] + _AFTER]), (BEFORE - 28, 0)) for i in chosen]
            for chosen in wide
        )
        libraries.append(BeatLibrary([piece / size for piece in normals], ventricular, paced))
    return libraries


def _with_other_p(piece: Floats, gain: float, shift: int) -> Floats:
    """As from another place in the atria."""
    wave, changed = _detrended(piece[_P_WAVE]), piece.copy()
    changed[_P_WAVE] += gain * np.roll(wave, shift) - wave
    return changed


def without_p_wave(piece: Floats) -> Floats:
    return _with_other_p(piece, 0, 0)


def _ectopic_focus(donors: Sequence[list[Floats]], rng: Rng) -> list[Floats]:
    """Another patient's beats, at a new size and polarity."""
    size = rng.choice([-1, 1]) * log_uniform(rng, 0.6, 2)
    return [piece * (size / (np.ptp(piece) + 1e-9)) for piece in donors[int(rng.integers(len(donors)))]]


def _paced_focus(libraries: Sequence[BeatLibrary], wide: Sequence[list[Floats]], rng: Rng) -> list[Floats]:
    """Real paced beats or, since few patients have them, ventricular ones after a spike."""
    real = [library.paced for library in libraries if library.paced]
    if real and rng.random() < 0.4:
        return _ectopic_focus(real, rng)
    places = np.arange(BEFORE + _AFTER) - BEFORE + rng.uniform(12, 24)
    spike = rng.choice([-1, 1]) * log_uniform(rng, 0.1, 2) * np.exp(-((places / rng.uniform(0.7, 1.8)) ** 2))
    return [piece + spike for piece in _ectopic_focus(wide, rng)]


def _atrial_waves(count: int, rng: Rng) -> Floats:
    """Of fibrillation or flutter."""
    wander = np.convolve(rng.normal(size=count), np.hanning(RATE // 2) / 7, "same")
    phase = 2 * np.pi * np.cumsum(rng.uniform(4, 7.5) + rng.uniform(0, 1.5) * wander) / RATE
    waves: Floats = log_uniform(rng, 0.004, 0.06) * (np.sin(phase) + 0.4 * np.sin(2 * phase))
    return waves


def spliced(libraries: Sequence[BeatLibrary], seconds: float, rng: Rng) -> Recording:
    """One patient's normal beats, some made premature, with the ventricular and paced beats of others."""
    hosts = [library.normal for library in libraries if library.normal]
    host = hosts[rng.integers(len(hosts))]
    wide = [library.ventricular for library in libraries if library.ventricular]
    paced = _paced_focus(libraries, wide, rng)
    foci = {
        "V": [piece for _ in range(rng.integers(1, 3)) for piece in _ectopic_focus(wide, rng)],
        "/": paced,
        "f": paced,
    }
    other_p = (rng.uniform(-1, 1.3), int(rng.integers(-3, 11)))
    signal, place = np.zeros(round(seconds * RATE)), BEFORE
    samples, symbols = [0], []
    atrial_waves = _atrial_waves(len(signal), rng)
    for index, (symbol, interval) in enumerate(random_rhythm(rng)):
        place += round(interval * RATE)
        if place + _AFTER >= len(signal):
            break
        conducted = host[index % len(host)]
        if symbol == "S":
            conducted = _with_other_p(conducted, *other_p)
        elif symbol == IN_FIBRILLATION:
            symbol, conducted = "N", without_p_wave(conducted)
            signal[samples[-1] : place] += atrial_waves[samples[-1] : place]
        ectopic_share = 1.0 if symbol in foci else 0.0
        if symbol == "f":  # a fusion beat is part of each
            ectopic_share = rng.uniform(0.2, 0.8)
        start = place - BEFORE
        signal[start:][: len(conducted)] += (1 - ectopic_share) * conducted
        if ectopic_share:
            ectopic = foci[symbol][rng.integers(len(foci[symbol]))]
            signal[start : place + _AFTER] += ectopic_share * ectopic
        samples.append(place)
        symbols.append(symbol)
    return Recording(
        "spliced", RATE, signal[:, None], ["spliced"], beats=Beats(np.array(samples[1:]), symbols)
    )
