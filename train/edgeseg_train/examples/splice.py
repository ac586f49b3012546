"""Builds new rhythms out of real beats, since the databases have few patients with premature ones."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE
from edgeseg.pipeline.resample import resample
from edgeseg_train.datasets.recording import Beats, Recording
from edgeseg_train.examples.reshape import Rng, log_uniform

_BEFORE, _AFTER = 72, 125
_P_WAVE = slice(0, _BEFORE - 15)
_FEWEST, _MOST = 12, 60


class Stock(NamedTuple):
    """One lead's beats, each from before its P wave to after its T, in units of a normal QRS."""

    normal: list[Floats]
    ventricular: list[Floats]


def _levelled(piece: Floats) -> Floats:
    return piece - np.linspace(piece[:3].mean(), piece[-3:].mean(), len(piece))


def stocks_of(recording: Recording, rng: Rng) -> list[Stock]:
    """Only beats with room on both sides can be cut out whole."""
    assert recording.beats is not None
    places = np.round(recording.beats.samples * RATE / recording.fs).astype(int)
    symbols, gaps = recording.beats.symbols, np.diff(places)
    inner = range(1, len(places) - 2)
    normal = [i for i in inner if symbols[i] in "NLR" and min(gaps[i - 1], gaps[i]) > 0.66 * RATE]
    ventricular = [i for i in inner if symbols[i] == "V" and gaps[i] > 0.75 * RATE]
    if len(normal) < _FEWEST:
        return []
    first = rng.integers(max(len(normal) - _MOST, 1))
    stocks = []
    for lead in np.nan_to_num(resample(recording.signal, recording.fs)):
        normals = [
            _levelled(lead[places[i] - _BEFORE : places[i] + min(_AFTER, gaps[i] - _BEFORE + 8)])
            for i in normal[first : first + _MOST]
        ]
        odd = [
            np.pad(_levelled(lead[places[i] - 28 : places[i] + _AFTER]), (_BEFORE - 28, 0))
            for i in rng.permutation(ventricular)[:_MOST]
        ]
        size = np.median([np.ptp(piece) for piece in normals]) + 1e-12
        stocks.append(Stock([piece / size for piece in normals], [piece / size for piece in odd]))
    return stocks


def _script(rng: Rng) -> Iterator[tuple[str, float]]:
    """Beat symbols without end, each with the interval before it."""
    period, wander = log_uniform(rng, 0.6, 1.3 if rng.random() < 0.75 else 2.0), log_uniform(rng, 0.008, 0.09)
    chances = {kind: log_uniform(rng, 0.03, 0.9) * (rng.random() < 0.6) for kind in "SV"}
    couplings = {kind: min(period * rng.uniform(0.45, 0.85), rng.uniform(0.5, 0.85)) for kind in "SV"}
    longest = {kind: rng.choice([1, 1, 1, 3, 8]) for kind in "SV"}
    blocked = rng.choice([0, 0, 0, 0, 0.05, 0.4])
    breathing, phase, stretch = rng.uniform(0.8, 1.6), 0.0, 1.0
    while True:
        phase += breathing
        yield "N", min(period * stretch * np.exp(wander * (np.sin(phase) + 0.5 * rng.normal())), 4)
        kind, stretch = "SV"[rng.integers(2)], 1.0
        if rng.random() < chances[kind]:
            for _ in range(rng.integers(longest[kind]) + 1):
                yield kind, max(couplings[kind] * np.exp(rng.normal(0, 0.05)), 0.36)
            stretch = (
                rng.uniform(0.95, 1.25) if kind == "S" or rng.random() < 0.3 else 2 - couplings[kind] / period
            )
        elif rng.random() < blocked and period < 1.1:
            stretch = 2.0


def _with_other_p(piece: Floats, gain: float, shift: int) -> Floats:
    """As from another place in the atria."""
    wave, changed = _levelled(piece[_P_WAVE]), piece.copy()
    changed[_P_WAVE] += gain * np.roll(wave, shift) - wave
    return changed


def spliced(stocks: Sequence[Stock], seconds: float, rng: Rng) -> Recording:
    """One patient's normal beats, some made premature, with the ventricular beats of others."""
    host, donors = stocks[int(rng.integers(len(stocks)))], [stock for stock in stocks if stock.ventricular]
    foci = [
        (donors[rng.integers(len(donors))].ventricular, rng.choice([-1, 1]) * log_uniform(rng, 0.6, 2))
        for _ in range(rng.integers(1, 3) if donors else 0)
    ]
    other_p = (rng.uniform(-1, 1.3), int(rng.integers(-3, 11)))
    signal, place = np.zeros(round(seconds * RATE)), _BEFORE
    samples, symbols = [], []
    for index, (symbol, interval) in enumerate(_script(rng)):
        place += round(interval * RATE)
        if place + _AFTER >= len(signal):
            break
        piece = host.normal[index % len(host.normal)]
        if symbol == "V" and foci:
            pieces, size = foci[rng.integers(len(foci))]
            piece = pieces[rng.integers(len(pieces))]
            piece = piece * (size / (np.ptp(piece) + 1e-9))
        elif symbol != "N":
            symbol, piece = "S", _with_other_p(piece, *other_p)
        signal[place - _BEFORE :][: len(piece)] += piece
        samples.append(place)
        symbols.append(symbol)
    return Recording("spliced", RATE, signal[:, None], ["spliced"], beats=Beats(np.array(samples), symbols))
