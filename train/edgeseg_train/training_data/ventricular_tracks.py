"""Tracks of ventricular fibrillation and tachycardia, from a database that notes rhythms but no beats."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import correlate, find_peaks
from scipy.stats import kurtosis

from edgeseg.arrays import Floats, Ints
from edgeseg_train.datasets.recording import Beats, Recording
from edgeseg_train.datasets.ventricular import FIBRILLATION, TACHYCARDIA
from edgeseg_train.training_data.labels import ANY_QRS, IS_P, IS_T, LABEL_RATE, UNKNOWN, Canvas
from edgeseg_train.training_data.tracks import Track, labelled_places, prepared_leads

_STRETCH = 4 * LABEL_RATE
_PERIODS = range(round(0.27 * LABEL_RATE), round(0.6 * LABEL_RATE))
_LEAST_LIKENESS = 0.68
_LEAST_SHARPER = 1.15
"""How much more sharply one extreme of a cycle must turn than the other, to be taken for the QRS."""


def _without_baseline(stretch: Floats) -> Floats:
    wave: Floats = stretch - uniform_filter1d(stretch, LABEL_RATE // 2)
    return wave


def _likeness(wave: Floats) -> Floats:
    """Its autocorrelation, by lag."""
    by_lag: Floats = correlate(wave, wave)[len(wave) - 1 :] / (wave @ wave + 1e-12)
    return by_lag


def fibrillation_track(recording: Recording) -> Track:
    """Ventricular fibrillation, which has no beats and no waves. The rest of the recording is not used."""
    signal = prepared_leads(recording.signal, recording.fs)
    canvas = Canvas(signal.shape[1], recording.fs)
    canvas.rule_out(IS_P | ANY_QRS | IS_T, recording.spans, FIBRILLATION)
    allowed = np.tile(canvas.allowed, (len(signal), 1))
    for start in range(0, signal.shape[1], _STRETCH):
        stretch = slice(start, start + _STRETCH)
        if (allowed[:, stretch] != UNKNOWN).any() and any(map(_may_hold_beats, signal[:, stretch])):
            allowed[:, stretch] = UNKNOWN
    return Track(signal, allowed, labelled_places(allowed))


def _may_hold_beats(stretch: Floats) -> bool:
    """What is noted as fibrillation includes regular tachycardia, which repeats, and sharp beats."""
    wave = _without_baseline(stretch)
    return bool(_likeness(wave)[round(0.3 * LABEL_RATE) :].max(initial=0) > 0.55 or kurtosis(wave) > 0.5)


def tachycardia_track(recording: Recording) -> Track:
    """The regular stretches of ventricular tachycardia, with beats that are placed by rule, one a cycle."""
    signal = prepared_leads(recording.signal, recording.fs)
    canvases = [Canvas(signal.shape[1], LABEL_RATE) for _ in signal]
    for start in _tachycardia_stretches(recording):
        for lead, canvas in zip(signal, canvases, strict=True):
            peaks = start + _regular_peaks(lead[start : start + _STRETCH])
            canvas.paint_beats(Beats(peaks, ["V"] * len(peaks)))
    allowed = np.stack([canvas.allowed for canvas in canvases])
    allowed[allowed != UNKNOWN] &= UNKNOWN & ~IS_P
    return Track(signal, allowed, labelled_places(allowed), has_rests=False)


def _tachycardia_stretches(recording: Recording) -> Iterator[int]:
    for start, stop, rhythm in recording.spans:
        if rhythm in TACHYCARDIA:
            first, last = (round(position * LABEL_RATE / recording.fs) for position in (start, stop))
            yield from range(first, last - _STRETCH, _STRETCH)


def _regular_peaks(stretch: Floats) -> Ints:
    """The sharper extreme of each cycle; none if the cycles vary, or if neither extreme is the sharper."""
    wave = gaussian_filter1d(_without_baseline(stretch), 0.012 * LABEL_RATE)
    likeness = _likeness(wave)
    lags, _ = find_peaks(likeness[: _PERIODS.stop], height=_LEAST_LIKENESS)
    if not len(lags) or lags[0] not in _PERIODS:
        return np.zeros(0, int)
    period, curvature = lags[0], np.abs(np.gradient(np.gradient(wave)))
    extremes: list[Ints] = [find_peaks(sign * wave, height=0, distance=0.7 * period)[0] for sign in (1, -1)]
    blunter, sharper = sorted(extremes, key=lambda peaks: np.median(curvature[peaks]))
    is_clear = np.median(curvature[sharper]) > _LEAST_SHARPER * np.median(curvature[blunter])
    is_regular = (np.abs(np.diff(sharper) / period - 1) < 0.2).all()
    return sharper if is_clear and is_regular else np.zeros(0, int)
