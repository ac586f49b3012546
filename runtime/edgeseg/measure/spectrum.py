"""Each channel's noise: the spectrum of what its average beat leaves, and the lines that stand out of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.measure.average import AverageBeat, AverageBeats
from edgeseg.measure.beat_table import BeatTable
from edgeseg.measure.cutting import read_samples, spread_evenly, stretches
from edgeseg.measure.units import rounded, teslas_in, units_of
from edgeseg.sources.source import Source

PIECE_S, MOST_PIECES, HIGHEST_HZ = 4.0, 48, 1000.0
MOST_LINES = 5
FLOOR_BAND_HZ = (5.0, 35.0)

_MOST_VALUES = 2**23
_LOUD_PIECE = 10.0  # times the median power; one swing must not become the whole spectrum
_MOST_MISSING = 0.02
_LINE_BINS, _FLOOR_BINS = 2, 14  # to each side
_LEAST_LINE = 1e-3  # of the average beat; a weaker one may be what its subtraction left
_SHARE_BEFORE = 0.38  # of an interval, which belongs to the beat that ends it
_SUPPLIES = (("mains", 50.0, 9), ("mains", 60.0, 9), ("railway", 16.7, 2))
_SUPPLY_TOLERANCE = 0.008


class Line(NamedTuple):
    hertz: float
    rms: float
    likely_source: str


class Noise(NamedTuple):
    channel: str
    unit: str
    """Of the lines. "fT" wherever the channel's is a magnetic one."""
    density: Floats
    """In `unit`/√Hz; NaN if the channel has no stretch to take it from."""
    floor: float
    """The median density in `FLOOR_BAND_HZ`."""
    lines: list[Line]
    """The strongest first."""

    def summary(self) -> dict[str, Any]:
        lines = [
            {
                "hz": round(line.hertz, 2),
                "rms": rounded(line.rms, 3),
                "likely_source": line.likely_source or None,
            }
            for line in self.lines
        ]
        return {
            "channel": self.channel,
            "unit": self.unit or None,
            "floor": rounded(self.floor, 3),
            "lines": lines,
        }


@dataclass(frozen=True)
class Spectra:
    hertz: Floats
    channels: list[Noise]


def noise_spectra(open_source: Callable[[], Source], table: BeatTable, averages: AverageBeats) -> Spectra:
    """By Welch's method, from pieces spread over the recording."""
    with open_source() as source:
        fs, total = source.fs, round(table.duration * source.fs)
        length = max(min(round(PIECE_S * fs), total), 4)
        hertz = np.fft.rfftfreq(length, 1 / fs)[1:]
        hertz = hertz[hertz <= HIGHEST_HZ]
        most = min(MOST_PIECES, max(_MOST_VALUES // (len(hertz) * len(source.channels) + 1), 4))
        starts = [at * (length // 2) for at in spread_evenly(max(total // (length // 2) - 1, 1), most)]
        pieces = stretches(read_samples(source, "Measuring the noise"), starts, length)
        powers = np.array(
            [
                _power(piece, _heart((start + np.arange(length)) / fs, table.time, averages), fs)[
                    1 : len(hertz) + 1
                ]
                for start, piece in zip(starts, pieces, strict=False)
            ]
        )
        named = zip(averages.channels, units_of(source), powers.transpose(2, 0, 1), strict=True)
        return Spectra(hertz, [_noise(beat, unit, hertz, own) for beat, unit, own in named])


def _heart(times: Floats, beats: Floats, averages: AverageBeats) -> Floats:
    """Samples × channels: at each time, the average of the beat that it belongs to."""
    if not len(beats):
        return np.zeros((len(times), 1))
    borders = beats[1:] - _SHARE_BEFORE * np.diff(beats)
    since = times - beats[np.searchsorted(borders, times)]
    return np.array(
        [np.interp(since, averages.times, np.nan_to_num(each.samples)) for each in averages.channels]
    ).T


def _power(piece: Floats, heart: Floats, fs: float) -> Floats:
    """Frequencies × channels, one-sided, for each hertz. NaN for a channel that is flat or has a long gap."""
    rest, places = piece - heart, np.arange(len(piece))
    known = ~np.isnan(rest)
    is_usable = (known.mean(axis=0) >= 1 - _MOST_MISSING) & (np.fmax.reduce(piece) > np.fmin.reduce(piece))
    for channel in np.flatnonzero(is_usable & ~known.all(axis=0)):
        rest[:, channel] = np.interp(places, places[known[:, channel]], rest[known[:, channel], channel])
    rest = np.where(is_usable, rest - rest[0], 0)
    rest -= np.vander(places, 2) @ np.polyfit(places, rest, 1)
    taper = np.hanning(len(rest))[:, None]
    power = np.abs(np.fft.rfft(rest * taper, axis=0)) ** 2 * (2 / (fs * (taper**2).sum()))
    return np.where(is_usable, power, np.nan)


def _noise(beat: AverageBeat, unit: str, hertz: Floats, powers: Floats) -> Noise:
    """From pieces × frequencies."""
    teslas = teslas_in(unit)
    factor, unit = (teslas * 1e15, "fT") if teslas else (1.0, unit)
    powers = powers[~np.isnan(powers).any(axis=1)]
    if not powers.size:
        return Noise(beat.channel, unit, np.full(len(hertz), np.nan), math.nan, [])
    loudness = np.median(powers[:, hertz <= max(FLOOR_BAND_HZ[1], hertz[0])], axis=1)
    powers = powers[loudness <= _LOUD_PIECE * np.median(loudness)]
    power = powers.mean(axis=0) * factor**2
    in_band = power[(hertz >= FLOOR_BAND_HZ[0]) & (hertz <= FLOOR_BAND_HZ[1])]
    floor = math.sqrt(np.median(in_band)) if len(in_band) else math.nan
    least = _LEAST_LINE * factor * np.nan_to_num(np.ptp(beat.samples))
    lines = [line for line in _lines(hertz, power, len(powers)) if line.rms > least]
    return Noise(beat.channel, unit, np.sqrt(power), floor, lines)


def _lines(hertz: Floats, power: Floats, pieces: int) -> list[Line]:
    """Peaks that stand above both of their sides by more than chance allows with so few pieces."""
    if len(power) < 4 * _FLOOR_BINS:
        return []
    around = sliding_window_view(np.pad(power, _FLOOR_BINS, "edge"), 2 * _FLOOR_BINS + 1)
    sides = _FLOOR_BINS - _LINE_BINS
    floor = np.maximum(np.median(around[:, :sides], axis=1), np.median(around[:, -sides:], axis=1))
    is_peak = (around[:, sides - 2 : 2 - sides].argmax(axis=1) == _LINE_BINS + 2) & (
        power > (4 + 24 / pieces) * floor
    )
    lines = []
    for peak in np.flatnonzero(is_peak):
        own = slice(max(peak - _LINE_BINS, 0), peak + _LINE_BINS + 1)
        excess = np.maximum(power[own] - floor[peak], 0)
        centre = float(np.average(hertz[own], weights=excess))
        lines.append(Line(centre, math.sqrt(excess.sum() * hertz[0]), _likely_source(centre)))
    return sorted(lines, key=lambda line: -line.rms)[:MOST_LINES]


def _likely_source(hertz: float) -> str:
    for name, nominal, harmonics in _SUPPLIES:
        harmonic = round(hertz / nominal)
        if 1 <= harmonic <= harmonics and abs(hertz / (harmonic * nominal) - 1) < _SUPPLY_TOLERANCE:
            return name if harmonic == 1 else f"{name} × {harmonic}"
    return ""
