"""Cuts a window from a track while changing the heart in it: its projection, waves and timing."""

import numpy as np

from edgeseg.arrays import Bools, Floats
from edgeseg.models.description import RATE, WINDOW
from edgeseg_train.training_data.labels import (
    ANY_QRS,
    IS_NONE,
    IS_P,
    IS_QRS,
    IS_T,
    LABEL_RATE,
    NOT_QRS,
    UNKNOWN,
    Allowed,
)
from edgeseg_train.training_data.tracks import Track

Rng = np.random.Generator

_STEP = LABEL_RATE // RATE
_REACH = 5 * LABEL_RATE // 2  # source on each side of the centre: enough to more than double the heart rate
_OFFSETS = (np.arange(WINDOW) - WINDOW // 2) * float(_STEP)
_WARP_GRID = 5
_BEAT_REACH = LABEL_RATE // 8 // _WARP_GRID
_WITHIN_BEAT = np.ones(2 * _BEAT_REACH + 1)
_MAY_BE_QRS = (np.arange(UNKNOWN + 1) & ANY_QRS) > 0


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _pick(track: Track, rng: Rng) -> tuple[int, slice, int]:
    """A lead, a stretch of it, and the window's centre within the stretch."""
    centre = int(track.centres[rng.integers(len(track.centres))] + rng.integers(-400, 400))
    centre = min(max(centre, 0), track.signal.shape[1] - 1)
    start = max(centre - _REACH, 0)
    # Beat labels are made on the first lead; the second of a Holter pair is sometimes unreadable.
    lead = int(rng.random() < 0.3) if len(track.signal) == 2 else int(rng.integers(len(track.signal)))
    return lead, slice(start, centre + _REACH), centre - start


def _sample(signal: Floats, allowed: Allowed, positions: Floats) -> tuple[Floats, Allowed]:
    window = np.interp(positions, np.arange(len(signal)), signal, left=np.nan, right=np.nan)
    return window, allowed.take((positions + 0.5).astype(np.intp), mode="clip")


def plain_window(track: Track, rng: Rng) -> tuple[Floats, Allowed]:
    lead, stretch, centre = _pick(track, rng)
    return _sample(track.signal[lead, stretch], track.allowed[lead, stretch], centre + _OFFSETS)


def reshaped_window(track: Track, rng: Rng) -> tuple[Floats, Allowed]:
    lead, stretch, centre = _pick(track, rng)
    signal, allowed = track.signal[lead, stretch].copy(), track.allowed[lead, stretch].copy()
    if len(track.signal) > 1 and rng.random() < 0.25:
        other = (lead + rng.integers(1, len(track.signal))) % len(track.signal)
        _mix_in_lead(signal, allowed, track.signal[other, stretch], track.allowed[other, stretch], rng)
    if track.exact:
        _change_waves(signal, allowed, rng)
    return _sample(signal, allowed, _time_warp(allowed, centre, rng))


def _mix_in_lead(signal: Floats, allowed: Allowed, other: Floats, other_allowed: Allowed, rng: Rng) -> None:
    """A sum of two leads is another projection of the same heart, as an MCG channel is."""
    weight = rng.uniform(-0.8, 0.8)
    mixed = signal + weight * other
    size = np.ptp(mixed) / (np.ptp(signal) + 1e-9)
    if size > 0.5:
        signal[:] = mixed / size
        if abs(weight) > 0.4:
            swap = (other_allowed != UNKNOWN) & (allowed != UNKNOWN) & (rng.random() < 0.4)
            allowed[swap] = other_allowed[swap]


def _scale_part(signal: Floats, part: Bools, gain: float) -> None:
    """Scale how far `part` departs from straight lines drawn across it."""
    inside, outside = np.flatnonzero(part), np.flatnonzero(~part)
    if len(inside) and len(outside):
        line = np.interp(inside, outside, signal[outside])
        signal[inside] = line + gain * (signal[inside] - line)


def _change_waves(signal: Floats, allowed: Allowed, rng: Rng) -> None:
    if rng.random() < 0.3:
        _scale_part(signal, allowed == IS_T, log_uniform(rng, 0.5, 3.5))
    if rng.random() < 0.2:
        _scale_part(signal, allowed == IS_P, log_uniform(rng, 0.6, 3.0))
    if rng.random() < 0.2:
        _scale_part(signal, allowed == IS_QRS, log_uniform(rng, 0.5, 1.6))
    choice = rng.random()
    if choice < 0.08:
        _scale_part(signal, allowed == IS_P, 0)
        allowed[allowed == IS_P] = IS_NONE
        signal += _fibrillatory_waves(len(signal), rng)
    elif choice < 0.13:
        _block_beats(signal, allowed, rng)


def _fibrillatory_waves(length: int, rng: Rng) -> Floats:
    knots = np.linspace(0, length, 24)
    places = np.arange(length)
    hertz = np.interp(places, knots, rng.uniform(4.5, 8.5) + rng.normal(0, 1.2, len(knots)))
    phase = np.cumsum(hertz * (2 * np.pi / LABEL_RATE))
    size = np.interp(places, knots, rng.uniform(0.2, 1, len(knots))) * log_uniform(rng, 0.008, 0.08)
    waves: Floats = size * (np.sin(phase) + rng.uniform(-0.5, 0.5) * np.sin(2 * phase))
    return waves


def _block_beats(signal: Floats, allowed: Allowed, rng: Rng) -> None:
    """Take the QRS and T out of some beats, as in a heart block: the P waves left must not become beats."""
    starts = np.flatnonzero((allowed[1:] == IS_QRS) & (allowed[:-1] != IS_QRS)) + 1
    ends = np.flatnonzero((allowed[1:] != IS_T) & (allowed[:-1] == IS_T)) + 1
    share = rng.choice([0.4, 1.0])
    blocked = np.zeros(len(signal), bool)
    for start in starts:
        later = ends[(ends > start) & (ends < start + 0.7 * LABEL_RATE)]
        if len(later) and rng.random() < share:
            blocked[start : later[0]] = True
    _scale_part(signal, blocked, 0)
    allowed[blocked] = IS_NONE
    if share == 1:
        allowed[allowed == IS_P] = NOT_QRS


def _time_warp(allowed: Allowed, centre: int, rng: Rng) -> Floats:
    """Source positions for a window in which each part of the cycle runs at its own speed.

    A faster heart mostly shortens the rest between beats, its T wave less, and its QRS hardly at all.
    """
    whole = log_uniform(rng, 0.85, 1.18)
    if rng.random() < 0.45:
        return centre + rng.random() + _OFFSETS / whole
    rest = log_uniform(rng, 0.22, 1) if rng.random() < 0.6 else log_uniform(rng, 1, 2.5)
    stretch = np.full(UNKNOWN + 1, rest**0.6)
    stretch[IS_NONE] = rest
    stretch[IS_P] = rest**0.2 * log_uniform(rng, 0.9, 1.1)
    stretch[IS_T] = rest**0.3 * log_uniform(rng, 0.85, 1.15)
    stretch[_MAY_BE_QRS] = log_uniform(rng, 0.85, 1.3)
    coarse = allowed[::_WARP_GRID]
    local = stretch[coarse]
    # The pauses within a beat (PR and ST) keep more of their length than the rest between beats.
    near_complex = np.convolve(coarse == IS_QRS, _WITHIN_BEAT, "full")[_BEAT_REACH:-_BEAT_REACH] > 0
    local[near_complex & (coarse == IS_NONE)] = rest**0.3
    warped_time = np.cumsum(local) * (whole * _WARP_GRID)
    warped_time = (warped_time[:-2] + warped_time[1:-1] + warped_time[2:]) / 3
    wanted = (
        warped_time[min(centre // _WARP_GRID, len(warped_time) - 1)] + _WARP_GRID * rng.random() + _OFFSETS
    )
    positions: Floats = np.interp(
        wanted, warped_time, np.arange(1, len(warped_time) + 1) * _WARP_GRID, left=-1, right=len(allowed)
    )
    return positions
