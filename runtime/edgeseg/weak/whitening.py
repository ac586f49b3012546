"""Turns channels into components whose noise is white and level, which is what a matched filter needs."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE

WHITE_RATE = RATE // 2
BAND_HZ = (0.5, 2.0, 40.0, 47.0)
"""Where the band opens and closes. It ends below the mains, and a QRS has little above that."""
SPECTRUM_LENGTH = 2 * WHITE_RATE
MOST_COMPONENTS = 64

_RANK_TOLERANCE = 1e-10  # of the largest variance: what is left along a duplicated channel is rounding
_RIDGE = 1e-6
_FRAME, _HOP = 40, 10  # of the spectrogram that is levelled: 0.32 s, or about 3 Hz
_SPELL, _NOISY_SPELL = 9, 1.5
"""Frames to each side, over which the median power may be so many times the usual."""
_LOUD = 3.0
"""Times the usual power, from which a patch of the spectrogram is turned down. A weak QRS stays below it."""


class Whitened(NamedTuple):
    signals: Floats
    """Components × samples at `WHITE_RATE`."""
    audibility: Floats
    """The same shape: how much of a heartbeat would be left there, from 0 in a gap or a swing to 1."""
    gains: Floats
    """Components × the frequencies of `SPECTRUM_LENGTH` samples: the filter that each went through."""
    slopes: Floats
    """The components before that."""


def band_gain(hertz: Floats) -> Floats:
    gain: Floats = np.sin(np.pi / 2 * np.interp(hertz, BAND_HZ, [0, 1, 1, 0])) ** 2
    return gain


def slopes_in_band(signals: Floats) -> Floats:
    """From channels × samples at the model's rate to `WHITE_RATE`. Slopes have no jump at a gap or an end."""
    slopes = np.nan_to_num(np.diff(signals, prepend=signals[:, :1]))
    length = len(slopes.T) // 2
    padded = _padded_length(length)
    spectrum = np.fft.rfft(slopes, 2 * padded)[:, : padded // 2 + 1]
    return np.fft.irfft(spectrum * band_gain(np.fft.rfftfreq(padded, 1 / WHITE_RATE)))[:, :length]


def whiten(slopes: Floats, is_present: Floats) -> Whitened:
    """`slopes` are channels × samples, none of them flat, and `is_present` is 1 or 0 for each sample."""
    components = _principal_components(slopes, is_present)
    gains = np.array([_whitening_gain(each, is_present) for each in components])
    length, padded = len(is_present), _padded_length(len(is_present))
    hertz, coarse_hertz = (np.fft.rfftfreq(each, 1 / WHITE_RATE) for each in (padded, SPECTRUM_LENGTH))
    white = (
        np.fft.irfft(np.fft.rfft(each, padded) * np.interp(hertz, coarse_hertz, gain))[:length]
        for each, gain in zip(components, gains, strict=True)
    )
    signals, audibility = zip(*(_levelled(each, is_present) for each in white), strict=True)
    return Whitened(np.array(signals) * is_present, np.array(audibility) * is_present, gains, components)


def _padded_length(length: int) -> int:
    """With room for the filters to ring out, and quick to transform."""
    return ((length + 2 * SPECTRUM_LENGTH) // 1024 + 1) * 1024


def _principal_components(slopes: Floats, is_present: Floats) -> Floats:
    """What the channels share goes into a few, be it interference or the heart."""
    known = slopes[:, is_present > 0]
    sizes = np.quantile(np.abs(known), 0.75, axis=1, keepdims=True) + 1e-6 * known.std(axis=1, keepdims=True)
    known = known / sizes
    power = (known**2).mean(axis=0)
    weighted = known / np.maximum(power / (_LOUD * np.median(power)), 1)  # lest one swing decide
    covariance = weighted @ known.T
    # Scaled by what each channel has to itself, or the noisiest ones would decide the directions.
    own = np.diag(np.linalg.inv(covariance + _RIDGE * np.diag(np.diag(covariance)))) ** -0.5
    variances, directions = np.linalg.eigh(covariance / own / own[:, None])
    chosen = np.flatnonzero(variances > _RANK_TOLERANCE * variances[-1])[::-1][:MOST_COMPONENTS]
    components: Floats = directions[:, chosen].T @ (slopes / (sizes * own[:, None]))
    return components


def _power_of_frames(signal: Floats, length: int, hop: int) -> tuple[np.ndarray, Floats]:
    spectra = np.fft.rfft(sliding_window_view(signal, length)[::hop] * _taper(length))
    return spectra, np.abs(spectra) ** 2


def _taper(length: int) -> Floats:
    return np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2


def _usual(power: Floats, is_present: Floats, length: int, hop: int) -> Floats:
    """The mean of each frequency, by way of its median in the frames that lack the fewest samples."""
    cover = sliding_window_view(is_present, length)[::hop].mean(axis=1)
    median = np.median(power[cover >= 0.9 * cover.max()], axis=0) / np.log(2)
    usual: Floats = np.maximum(median, 1e-12 * power.mean() + 1e-300)
    return usual


def _whitening_gain(signal: Floats, is_present: Floats) -> Floats:
    frames = SPECTRUM_LENGTH, SPECTRUM_LENGTH // 4
    usual = _usual(_power_of_frames(signal, *frames)[1], is_present, *frames)
    # A chance dip in the estimate must not be amplified, but a narrow peak is real.
    around = np.median(sliding_window_view(np.pad(usual, 2, "edge"), 5), axis=1)
    gain: Floats = band_gain(np.fft.rfftfreq(SPECTRUM_LENGTH, 1 / WHITE_RATE)) / np.sqrt(
        np.maximum(usual, around)
    )
    return gain


def _levelled(white: Floats, is_present: Floats) -> tuple[Floats, Floats]:
    """Ringing is loud at a few frequencies only, so a beat can still be heard at the others."""
    padding = (_FRAME, _FRAME + -len(white) % _HOP)
    spectra, power = _power_of_frames(np.pad(white, padding), _FRAME, _HOP)
    in_band = band_gain(np.fft.rfftfreq(_FRAME, 1 / WHITE_RATE)) ** 2
    usual = _usual(power, np.pad(is_present, padding), _FRAME, _HOP) @ in_band / in_band.sum()
    loudness = sliding_window_view(np.pad(power / usual, 1, "edge"), (3, 3)).mean(axis=(2, 3))
    gains = np.minimum(_LOUD / np.maximum(loudness, 1e-12), 1)
    broad = np.pad(power @ in_band / in_band.sum() / usual, _SPELL, "reflect")
    spells = np.median(sliding_window_view(broad, 2 * _SPELL + 1), axis=1)
    gains = np.minimum(gains, (_NOISY_SPELL / np.maximum(spells, _NOISY_SPELL))[:, None] ** 0.75)
    frames = np.fft.irfft(spectra * gains) * _taper(_FRAME)
    places = _HOP * np.arange(len(frames))[:, None] + np.arange(_FRAME)
    levelled = np.bincount(places.ravel(), frames.ravel())[_FRAME : _FRAME + len(white)]
    middles = places.mean(axis=1) - _FRAME
    audibility = np.interp(np.arange(len(white)), middles, gains @ in_band / in_band.sum())
    return levelled / np.sqrt(usual), audibility
