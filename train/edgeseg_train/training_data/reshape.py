"""Cuts a window from a track while changing the heart in it: its projection, waves and timing."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from edgeseg.arrays import Bools, Floats, Ints
from edgeseg.models.description import RATE, WINDOW
from edgeseg_train.training_data.atria import departure, fibrillatory_waves, flutter_waves, remove_p_waves
from edgeseg_train.training_data.draws import Rng, log_uniform
from edgeseg_train.training_data.labels import (
    ANY_QRS,
    IS_EXTRASYSTOLE,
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

_STEP = LABEL_RATE // RATE
_REACH = 1400  # source on each side of a window's centre: enough for the fastest playing
_HIGHEST_RATE = 270  # beats a minute
_WARP_GRID = 5
_BEAT_REACH = LABEL_RATE // 8 // _WARP_GRID
_WITHIN_BEAT = np.ones(2 * _BEAT_REACH + 1)
_MAY_BE_QRS = (np.arange(UNKNOWN + 1) & ANY_QRS) > 0


def _offsets(length: int) -> Floats:
    return (np.arange(length) - length // 2) * float(_STEP)


def _pick(track: Track, rng: Rng, length: int) -> tuple[int, slice, int]:
    """A lead, a stretch of it, and the window's centre within the stretch."""
    centre = int(track.centres[rng.integers(len(track.centres))] + rng.integers(-400, 400))
    # However long it is, it passes an end of the track by no more than a window's half.
    margin = min((length - WINDOW) * _STEP, track.signal.shape[1] - 1) // 2
    centre = min(max(centre, margin), track.signal.shape[1] - 1 - margin)
    reach = _REACH * length // WINDOW
    start = max(centre - reach, 0)
    # Beat labels are made on the first lead; the second of a Holter pair is sometimes unreadable.
    lead = int(rng.random() < 0.3) if len(track.signal) == 2 else int(rng.integers(len(track.signal)))
    return lead, slice(start, centre + reach), centre - start


def _sample(signal: Floats, allowed: Allowed, positions: Floats) -> tuple[Floats, Allowed]:
    window = np.interp(positions, np.arange(len(signal)), signal, left=np.nan, right=np.nan)
    return window, allowed.take((positions + 0.5).astype(np.intp), mode="clip")


def plain_window(track: Track, rng: Rng, length: int = WINDOW) -> tuple[Floats, Allowed]:
    lead, stretch, centre = _pick(track, rng, length)
    return _sample(track.signal[lead, stretch], track.allowed[lead, stretch], centre + _offsets(length))


class Reshaped(NamedTuple):
    window: Floats
    allowed: Allowed
    is_unusual: bool
    """Its beats were made unlike any adult's."""
    lost_p_waves: bool
    """They were taken out, and nothing was put in their place."""


def reshaped_window(track: Track, rng: Rng, length: int = WINDOW) -> Reshaped:
    lead, stretch, centre = _pick(track, rng, length)
    signal, allowed = track.signal[lead, stretch].copy(), track.allowed[lead, stretch].copy()
    if len(track.signal) > 1 and rng.random() < 0.25:
        other = (lead + rng.integers(1, len(track.signal))) % len(track.signal)
        _mix_in_lead(signal, allowed, track.signal[other, stretch], track.allowed[other, stretch], rng)
    if track.exact:
        _change_waves(signal, allowed, rng)
    lost_p_waves = rng.random() < 0.075
    if lost_p_waves:
        remove_p_waves(signal, allowed, rng)
    elif track.exact:
        _change_rhythm(signal, allowed, rng)
    complexes = _complexes(allowed)
    is_unusual = len(complexes) > 1 and _enlarge_some_beats(signal, allowed, complexes, rng)
    if len(complexes) > 1:
        fastest = min(track.fastest, _HIGHEST_RATE * np.diff(complexes).mean() / (60 * LABEL_RATE))
        if fastest > 1.2 and rng.random() < (0.05 if track.exact else 0.13):
            faster = _played_faster(signal, allowed, centre, rng.uniform(1.2, fastest), length)
            return Reshaped(*faster, True, lost_p_waves)
    positions = _time_warp(allowed, centre, rng, track.has_rests, _offsets(length))
    return Reshaped(*_sample(signal, allowed, positions), is_unusual, lost_p_waves)


def _complexes(allowed: Allowed) -> Ints:
    """Where each sure QRS begins."""
    is_sure = (allowed & NOT_QRS) == 0
    return np.flatnonzero(is_sure[1:] & ~is_sure[:-1]) + 1


def _played_faster(
    signal: Floats, allowed: Allowed, centre: int, factor: float, length: int
) -> tuple[Floats, Allowed]:
    """Every wave shortens alike, as in a child's heart, whose QRS can be half as wide as an adult's."""
    smooth = gaussian_filter1d(signal, 0.45 * factor)  # against aliasing
    return _sample(smooth, allowed, centre + _offsets(length) * factor)


def _enlarge_some_beats(signal: Floats, allowed: Allowed, complexes: Ints, rng: Rng) -> bool:
    """The extrasystoles, or now and then any beats, dwarf the others. Returns whether any grew."""
    is_ectopic = allowed[complexes] == IS_EXTRASYSTOLE
    if is_ectopic.any() and rng.random() < 0.2:
        gains = np.where(is_ectopic, log_uniform(rng, 1.3, 5), 1)
    elif rng.random() < 0.03:
        gains = np.where(rng.random(len(complexes)) < 0.4, log_uniform(rng, 1.5, 5), 1)
    else:
        return False
    knots = complexes[:-1, None] + np.diff(complexes)[:, None] * [0.55, 0.8]
    envelope = np.interp(np.arange(len(signal)), knots.ravel(), np.repeat(gains, 2)[1:-1])
    signal += (envelope - 1) * (signal - uniform_filter1d(signal, LABEL_RATE))
    return True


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
    signal += (gain - 1) * departure(signal, part)


def _change_waves(signal: Floats, allowed: Allowed, rng: Rng) -> None:
    if rng.random() < 0.3:
        _scale_part(signal, allowed == IS_T, log_uniform(rng, 0.5, 3.5))
    if rng.random() < 0.2:
        _scale_part(signal, allowed == IS_P, log_uniform(rng, 0.6, 3.0))
    if rng.random() < 0.2:
        _scale_part(signal, allowed == IS_QRS, log_uniform(rng, 0.5, 1.6))


def _change_rhythm(signal: Floats, allowed: Allowed, rng: Rng) -> None:
    choice = rng.random()
    if choice < 0.1:
        remove_p_waves(signal, allowed, rng)
        signal += (fibrillatory_waves if choice < 0.075 else flutter_waves)(len(signal), rng)
    elif choice < 0.2:
        block_beats(signal, allowed, rng, share=0.4 if choice < 0.135 else 1.0)


def block_beats(signal: Floats, allowed: Allowed, rng: Rng, share: float) -> None:
    """Take the QRS and T out of some beats, as in a heart block: the P waves left must not become beats."""
    starts = np.flatnonzero((allowed[1:] == IS_QRS) & (allowed[:-1] != IS_QRS)) + 1
    ends = np.flatnonzero((allowed[1:] != IS_T) & (allowed[:-1] == IS_T)) + 1
    blocked = np.zeros(len(signal), bool)
    for start in starts:
        later = ends[(ends > start) & (ends < start + 0.7 * LABEL_RATE)]
        if len(later) and rng.random() < share:
            blocked[start : later[0]] = True
    _scale_part(signal, blocked, 0)
    if share == 1 and rng.random() < 0.3:  # on a level line, they must still be told from a tester's pulses
        signal[:] = departure(signal, allowed == IS_P)
        blocked = allowed != IS_P
    allowed[blocked] = IS_NONE
    if share == 1:
        allowed[allowed == IS_P] = NOT_QRS


def _time_warp(allowed: Allowed, centre: int, rng: Rng, has_rests: bool, offsets: Floats) -> Floats:
    """Source positions for a window in which each part of the cycle runs at its own speed.

    A faster heart mostly shortens the rest between beats, its T wave less, and its QRS hardly at all.
    """
    whole = log_uniform(rng, 0.85, 1.18)
    if not has_rests or rng.random() < 0.45:
        return centre + rng.random() + offsets / whole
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
        warped_time[min(centre // _WARP_GRID, len(warped_time) - 1)] + _WARP_GRID * rng.random() + offsets
    )
    positions: Floats = np.interp(
        wanted, warped_time, np.arange(1, len(warped_time) + 1) * _WARP_GRID, left=-1, right=len(allowed)
    )
    return positions
