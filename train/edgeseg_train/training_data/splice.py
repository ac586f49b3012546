"""Builds new rhythms out of real beats, since the databases have few patients with premature ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE
from edgeseg.pipeline.resample import resample
from edgeseg_train.datasets.recording import Beats, Recording
from edgeseg_train.training_data.reshape import Rng, log_uniform
from edgeseg_train.training_data.scripts import random_script

_BEFORE, _AFTER = 72, 125
_P_WAVE = slice(0, _BEFORE - 15)
_FEWEST, _MOST = 12, 60


class Stock(NamedTuple):
    """One lead's beats, each from before its P wave to after its T. A normal QRS has size 1."""

    normal: list[Floats]
    ventricular: list[Floats]
    paced: list[Floats]


def _levelled(piece: Floats) -> Floats:
    return piece - np.linspace(piece[:3].mean(), piece[-3:].mean(), len(piece))


def stocks_of(recording: Recording, rng: Rng) -> list[Stock]:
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
    stocks = []
    for lead in np.nan_to_num(resample(recording.signal, recording.fs)):
        normals = [
            _levelled(lead[places[i] - _BEFORE : places[i] + min(_AFTER, gaps[i] - _BEFORE + 8)])
            for i in normal
        ]
        size = np.median([np.ptp(piece) for piece in normals] or 1) + 1e-12
        ventricular, paced = (
            [np.pad(_levelled(lead[places[i] - 28 : places[i] + _AFTER]), (_BEFORE - 28, 0)) for i in chosen]
            for chosen in wide
        )
        stocks.append(Stock([piece / size for piece in normals], ventricular, paced))
    return stocks


def _with_other_p(piece: Floats, gain: float, shift: int) -> Floats:
    """As from another place in the atria."""
    wave, changed = _levelled(piece[_P_WAVE]), piece.copy()
    changed[_P_WAVE] += gain * np.roll(wave, shift) - wave
    return changed


def _focus(donors: Sequence[list[Floats]], rng: Rng) -> list[Floats]:
    """Another patient's beats, at a new size and polarity."""
    size = rng.choice([-1, 1]) * log_uniform(rng, 0.6, 2)
    return [piece * (size / (np.ptp(piece) + 1e-9)) for piece in donors[int(rng.integers(len(donors)))]]


def _paced_focus(stocks: Sequence[Stock], wide: Sequence[list[Floats]], rng: Rng) -> list[Floats]:
    """Real paced beats or, since few patients have them, ventricular ones after a spike."""
    real = [stock.paced for stock in stocks if stock.paced]
    if real and rng.random() < 0.4:
        return _focus(real, rng)
    places = np.arange(_BEFORE + _AFTER) - _BEFORE + rng.uniform(12, 24)
    spike = rng.choice([-1, 1]) * log_uniform(rng, 0.1, 2) * np.exp(-((places / rng.uniform(0.7, 1.8)) ** 2))
    return [piece + spike for piece in _focus(wide, rng)]


def spliced(stocks: Sequence[Stock], seconds: float, rng: Rng) -> Recording:
    """One patient's normal beats, some made premature, with the ventricular and paced beats of others."""
    hosts = [stock.normal for stock in stocks if stock.normal]
    host, wide = hosts[rng.integers(len(hosts))], [stock.ventricular for stock in stocks if stock.ventricular]
    paced = _paced_focus(stocks, wide, rng)
    foci = {
        "V": [piece for _ in range(rng.integers(1, 3)) for piece in _focus(wide, rng)],
        "/": paced,
        "f": paced,
    }
    other_p = (rng.uniform(-1, 1.3), int(rng.integers(-3, 11)))
    signal, place = np.zeros(round(seconds * RATE)), _BEFORE
    samples, symbols = [], []
    for index, (symbol, interval) in enumerate(random_script(rng)):
        place += round(interval * RATE)
        if place + _AFTER >= len(signal):
            break
        own, share = (
            host[index % len(host)],
            rng.uniform(0.2, 0.8) if symbol == "f" else float(symbol in foci),
        )
        signal[place - _BEFORE :][: len(own)] += (1 - share) * (
            _with_other_p(own, *other_p) if symbol == "S" else own
        )
        if share:
            signal[place - _BEFORE : place + _AFTER] += share * foci[symbol][rng.integers(len(foci[symbol]))]
        samples.append(place)
        symbols.append(symbol)
    return Recording("spliced", RATE, signal[:, None], ["spliced"], beats=Beats(np.array(samples), symbols))
