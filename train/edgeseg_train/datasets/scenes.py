"""Hard scenes built from real beats, for training on one side of the split and for scoring on the other."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from edgeseg.arrays import Floats, Ints
from edgeseg.compiled.preprocessing import resample
from edgeseg.errors import InputError
from edgeseg.models.description import RATE
from edgeseg_train.datasets.noise import noise_gain, qrs_size
from edgeseg_train.datasets.recording import Beats, Recording

Rng = np.random.Generator

_BEFORE, _AFTER = 70, 115
"""Samples of a beat on each side of its R-peak."""
_WIDE_ONSET = 28
"""Samples before its peak from which a ventricular beat is kept; earlier lies the last beat's T wave."""
_QRS = slice(_BEFORE - 20, _BEFORE + 20)
_FEWEST, _MOST = 8, 40
_PATTERNS = ("NV", "NV", "NNV", "NVV", "NNNV")


class Donors(NamedTuple):
    """Sets of beats × samples, one for each lead that has such beats, with a QRS of about size 1."""

    normal: list[Floats]
    ventricular: list[Floats]


def donors_of(recordings: Sequence[Recording], leads: int | None = None) -> Donors:
    """From the first `leads` of each recording, or all. Only beats with room around them can be cut out."""
    donors = Donors([], [])
    for recording in recordings:
        if recording.beats is None:
            continue
        places = np.round(recording.beats.samples * RATE / recording.fs).astype(int)
        symbols, gaps = np.array(recording.beats.symbols[1:-1]), np.diff(places) / RATE
        is_normal = np.isin(symbols, list("NLR")) & (np.minimum(gaps[:-1], gaps[1:]) > 0.62)
        is_ventricular = (symbols == "V") & (gaps[:-1] > 0.4) & (gaps[1:] > 0.7)
        for lead in np.nan_to_num(resample(recording.signal[:, :leads], recording.fs)):
            for sets, chosen, onset in zip(
                donors, (is_normal, is_ventricular), (_BEFORE, _WIDE_ONSET), strict=True
            ):
                if chosen.sum() >= _FEWEST:
                    sets.append(_cut_out(lead, places[1:-1][chosen][:_MOST], onset))
    if not all(donors):
        raise InputError("the scenes need records with normal and with ventricular beats; fetch all of mitdb")
    return donors


def _cut_out(lead: Floats, places: Ints, onset: int) -> Floats:
    beats = lead.take(places[:, None] + np.arange(-onset, _AFTER), mode="clip")
    beats -= np.linspace(beats[:, :3].mean(axis=1), beats[:, -3:].mean(axis=1), beats.shape[1], axis=1)
    beats = np.pad(beats, ((0, 0), (_BEFORE - onset, 0)))
    sizes = np.ptp(beats[:, _QRS], axis=1)
    usual = np.median(sizes) + 1e-12
    alike: Floats = beats[np.abs(sizes - usual) <= np.percentile(np.abs(sizes - usual), 75)] / usual
    return alike


def _any_of(sets: Sequence[Floats] | Floats, rng: Rng) -> Floats:
    chosen: Floats = sets[int(rng.integers(len(sets)))]
    return chosen


def _assembled(name: str, beats: Sequence[tuple[float, str, Floats]], seconds: float, rng: Rng) -> Recording:
    """`beats` holds the interval before each, its symbol and its shape. What does not fit is left out."""
    signal = rng.normal(0, 0.005, round(seconds * RATE))
    place, places, symbols = _BEFORE, [], []
    for interval, symbol, shape in beats:
        place += round(interval * RATE)
        if place + _AFTER > len(signal):
            break
        signal[place - _BEFORE : place + _AFTER] += shape
        places.append(place)
        symbols.append(symbol)
    return Recording(name, RATE, signal[:, None], [name], beats=Beats(np.array(places), symbols))


def small_between_large(donors: Donors, seconds: float, rng: Rng, lead_in: int = 0) -> Recording:
    """Bigeminy and its kin, with another patient's ventricular beats at 2 to 6 times the normal size.

    `lead_in` ventricular beats come first, so that they are all that a channel knows.
    """
    normal, ventricular = (_any_of(sets, rng) for sets in donors)
    size = rng.choice([-1, 1]) * 2 * 3 ** rng.random()
    period, earliness = rng.uniform(0.62, 1.1), rng.uniform(0.6, 0.85)
    pattern = _PATTERNS[rng.integers(len(_PATTERNS))]
    beats, last = [], "N"
    for symbol in np.resize(
        list("V" * lead_in + pattern[rng.integers(2) :] + pattern * 500), round(3 * seconds)
    ).tolist():
        share = earliness if symbol == "V" else 2 - earliness if last == "V" else 1
        shape = size * _any_of(ventricular, rng) if symbol == "V" else _any_of(normal, rng)
        beats.append((share * period * rng.uniform(0.97, 1.03), symbol, shape))
        last = symbol
    return _assembled("small between large", beats, seconds, rng)


def wide_tachycardia(donors: Donors, seconds: float, rng: Rng) -> Recording:
    """A few normal beats, then ventricular ones at 120 to 200 a minute, widened and smoothed."""
    normal, ventricular = (_any_of(sets, rng) for sets in donors)
    period, width = 60 / rng.uniform(120, 200), rng.uniform(1, 1.3)
    size, blur = rng.choice([-1, 1]) * rng.uniform(0.7, 2.5), rng.uniform(0.5, 3)
    # The QRS is widened, and the T wave hurried so that it ends near the next beat.
    source = np.array([-_BEFORE, 20, _AFTER])
    target = [-_BEFORE * width, 20 * width, min(period * RATE * rng.uniform(0.9, 1.25), _AFTER)]
    positions = np.interp(np.arange(-_BEFORE, _AFTER), target, source) + _BEFORE
    beats = [(0.8, "N", _any_of(normal, rng)) for _ in range(rng.integers(4))]
    for index in range(round(seconds / period)):
        shape = np.interp(positions, np.arange(_BEFORE + _AFTER), _any_of(ventricular, rng))
        interval = period * rng.uniform(0.97, 1.03) if index else 0.5
        beats.append((interval, "V", size * gaussian_filter1d(shape, blur)))
    return _assembled("wide tachycardia", beats, seconds, rng)


def excerpt(recording: Recording, start_s: float, seconds: float) -> Recording:
    """With its beat labels, and no others."""
    assert recording.beats is not None
    start, beats = round(start_s * recording.fs), recording.beats
    signal, samples = recording.signal[start : start + round(seconds * recording.fs)], beats.samples - start
    kept = np.flatnonzero((samples >= 0) & (samples < len(signal)))
    flutter = [(first - start, last - start) for first, last in beats.flutter]
    beats = Beats(samples[kept], [beats.symbols[index] for index in kept.tolist()], flutter)
    return Recording(recording.name, recording.fs, signal, recording.leads, beats=beats)


def _with_added(recording: Recording, added: Floats) -> Recording:
    """The first lead with `added`, which is in units of its QRS."""
    assert recording.beats is not None
    lead = recording.signal[:, 0]
    lead = lead + qrs_size(lead, recording.beats.samples, recording.fs) * added
    return replace(recording, signal=lead[:, None], leads=recording.leads[:1])


def in_noise(recording: Recording, noise: Floats, snr_db: float) -> Recording:
    """`noise` is of unit size, at the recording's rate, and is repeated over its whole length."""
    # Forwards and backwards in turn, since a jump at each joint would be a false beat's cause.
    repeated = np.resize(np.concatenate([noise, noise[::-1]]), len(recording.signal))
    return _with_added(recording, noise_gain(1, snr_db) * repeated)


def between_impulses(recording: Recording, rng: Rng) -> Recording:
    """About one impulse a second, of one or two samples and 2 to 10 times the size of the QRS."""
    length = len(recording.signal)
    places = rng.integers(length - 1, size=round(length / recording.fs))
    sizes = rng.choice([-1, 1], len(places)) * 2 * 5 ** rng.random(len(places))
    impulses = np.zeros(length)
    impulses[places + 1] = sizes * rng.integers(2, size=len(places))
    impulses[places] = sizes
    return _with_added(recording, impulses)


def played_faster(recording: Recording, factor: float, highest_rate: float = 220) -> Recording:
    """By `factor`, or as far as keeps its mean heart rate within `highest_rate`."""
    assert recording.beats is not None
    rate = 60 * recording.fs / np.diff(recording.beats.samples).mean()
    return replace(recording, fs=float(round(recording.fs * min(factor, highest_rate / rate))))
