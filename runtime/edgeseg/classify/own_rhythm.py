"""Measures a beat against the rhythm that it is in: only where that is regular can a beat be early."""

from collections.abc import Sequence

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.classify.contexts import HISTORY_BEATS, Context

MEASURES = 61

_AGES = np.arange(HISTORY_BEATS - 1, 0, -1)
_MEMORIES = np.exp(-_AGES / np.array([[3], [10], [40]])).astype(np.float32)  # in beats
_TOLERANCES = (0.03, 0.08)  # of log RR


def _means(values: Floats, weights: Floats) -> Floats:
    """Over the earlier beats, for each length of memory. With few of them it is nearer to 0."""
    means: Floats = (values * weights) @ _MEMORIES.T / (weights @ _MEMORIES.T + 0.1)
    return means


def _closeness(differences: Floats, tolerance: float) -> Floats:
    """From 1 for none, through 0 at the tolerance, towards -1."""
    closeness: Floats = 2 / (1 + (differences / tolerance) ** 4) - 1
    return closeness


def _regularity(rr: Floats, known: Floats, conducted: Floats) -> list[Floats]:
    """Whether intervals repeat: at once between conducted beats, or after two or three as in bigeminy."""
    changes = [np.abs(rr - np.roll(rr, lag, axis=1)) for lag in (1, 2, 3)]
    between = conducted * np.roll(conducted, 1, axis=1) * np.roll(conducted, 2, axis=1)
    kinds = ((changes[0], between), (np.min(changes, axis=0), known * np.roll(known, 3, axis=1)))
    return [
        _means(_closeness(change, tolerance), weights * (_AGES < HISTORY_BEATS - 3))
        for change, weights in kinds
        for tolerance in _TOLERANCES
    ]


def _run_onset(rr: Floats) -> list[Floats]:
    """The clearest step down to a run of short intervals that still goes on, and how long ago it was."""
    longest_since = np.maximum.accumulate(rr[:, ::-1], axis=1)[:, ::-1]
    before = np.minimum(rr[:, :-2], rr[:, 1:-1])
    steps = np.stack([rr[:, 1:-1], before]) - longest_since[:, 2:]
    ages = np.log(steps.shape[2] - steps.argmax(axis=2))
    return [*3 * steps.max(axis=2), *0.4 * ages]


def rhythm_measures(contexts: Sequence[Context]) -> Floats:
    """MEASURES for each beat, which lie mostly within ±1."""
    history = np.array([context.history for context in contexts]).transpose(1, 0, 2)
    known = (history[0, :, :-1] > 0).astype(np.float32)
    all_rr = np.log(np.where(history[0] > 0, history[0], history[0, :, -1:]))
    rr, current = all_rr[:, :-1], all_rr[:, -1:]
    after = np.log([[context.next_rr] for context in contexts])
    qrs_likeness, *p_evidence = history[1:]
    conducted = known * np.clip(4 * qrs_likeness[:, :-1] - 2.6, 0, 1)
    usual = conducted * np.roll(conducted, 1, axis=1)
    return np.column_stack(
        [
            *_regularity(rr, known, conducted),
            *(_means(_closeness(rr - interval, 0.05), usual) for interval in (current, after, rr[:, -1:])),
            *(_means(np.tanh((rr - current - early) / 0.04), usual) for early in (0.0, 0.12, 0.25)),
            _means(np.tanh((rr - after) / 0.04), usual),
            3 * _means(rr - current, usual),
            *(_means(1.5 * each[:, :-1], conducted) for each in p_evidence),
            *(1.5 * each[:, -2:] for each in p_evidence),
            _means(2 * conducted - 1, known),
            *_run_onset(all_rr),
            2 * known.mean(axis=1) - 1,
            2 * qrs_likeness[:, -2:] - 1,
        ]
    )
