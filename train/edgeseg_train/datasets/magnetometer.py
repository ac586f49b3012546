"""Simulated noise of a magnetometer outside a shielded room, for training and for scoring."""

from collections.abc import Collection
from dataclasses import replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from edgeseg.arrays import Floats
from edgeseg_train.datasets.noise import noise_gain, qrs_size
from edgeseg_train.datasets.recording import Recording

Rng = np.random.Generator
Nuisance = Literal["resonances", "ringing", "hum", "railway", "swings"]
NUISANCES: tuple[Nuisance, ...] = get_args(Nuisance)

HEART_BAND_HZ = (1.0, 35.0)
_CHANCES: dict[Nuisance, float] = {
    "resonances": 0.8,
    "ringing": 0.65,
    "hum": 0.75,
    "railway": 0.3,
    "swings": 0.25,
}


class RigNoise(NamedTuple):
    """Together, the parts have a size of 1 in the heart's band."""

    random: Floats
    tones: Floats

    @property
    def total(self) -> Floats:
        return self.random + self.tones


def size_in_heart_band(noise: Floats, fs: float) -> float:
    """The median standard deviation of a second, within 1–35 Hz."""
    hertz = np.fft.rfftfreq(len(noise), 1 / fs)
    passed = (hertz >= HEART_BAND_HZ[0]) & (hertz <= HEART_BAND_HZ[1])
    in_band, second = np.fft.irfft(np.fft.rfft(noise) * passed, len(noise)), round(fs)
    return float(np.median(in_band[: len(noise) // second * second].reshape(-1, second).std(axis=1)))


def _between(rng: Rng, low: float, high: float) -> float:
    """Evenly on a logarithmic scale."""
    return float(low * (high / low) ** rng.random())


def _moments(rng: Rng, times: Floats, usual_gap_s: float) -> Floats:
    seconds = float(times[-1])
    return rng.uniform(-1, seconds, int(rng.poisson((seconds + 1) / usual_gap_s)))


def _steady_noise(rng: Rng, length: int, fs: float, has_resonances: bool) -> Floats:
    """A white floor that turns into 1/f or steeper, with the peaks of a rig that rings."""
    hertz = np.maximum(np.fft.rfftfreq(length, 1 / fs), 0.1)
    power = 1 + (_between(rng, 0.7, 25) / hertz) ** rng.uniform(0.9, 2.2)
    for _ in range(rng.integers(1, 5) * has_resonances):
        centre, half_width = rng.uniform(6, 42), _between(rng, 0.1, 2)
        height = np.interp(centre, hertz, power) * _between(rng, 2, 25) / half_width**0.8
        power = power + height / (1 + ((hertz**2 - centre**2) / (2 * hertz * half_width)) ** 2)
    if rng.random() < 0.4:  # the sensor's bandwidth
        power = power / (1 + (hertz / _between(rng, 40, 150)) ** 4)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * np.sqrt(power), length)
    return noise / size_in_heart_band(noise, fs)


def _ringing(rng: Rng, times: Floats) -> Floats:
    """What a knock sets off."""
    ringing, modes = np.zeros(len(times)), rng.uniform(8, 40, rng.integers(1, 4))
    for moment in _moments(rng, times, _between(rng, 4, 25)):
        part = slice(*np.searchsorted(times, [moment, moment + 3]))
        since, hertz = times[part] - moment, rng.choice(modes) * rng.uniform(0.9, 1.1)
        envelope = _between(rng, 2, 18) * np.exp(-since / _between(rng, 0.07, 0.45))
        ringing[part] += rng.choice([-1, 1]) * envelope * np.sin(2 * np.pi * hertz * since)
    return ringing


def _swings(rng: Rng, times: Floats) -> Floats:
    """A car or a lift, tens to hundreds of times the size of the heart."""
    swings = np.zeros(len(times))
    for moment in _moments(rng, times, _between(rng, 20, 60)):
        phase = np.clip((times - moment) / _between(rng, 0.15, 1.5), -8, 8)
        shape = (np.tanh(phase), np.exp(-(phase**2)), phase * np.exp(-(phase**2)))[rng.integers(3)]
        swings += rng.choice([-1, 1]) * _between(rng, 60, 800) * shape
    return swings


def _wandering(rng: Rng, times: Floats, spread: float) -> Floats:
    knots = np.arange(0, times[-1] + 8, 4)
    wander: Floats = np.interp(times, knots, rng.normal(0, spread, len(knots)))
    return wander


def _supply(rng: Rng, times: Floats, hertz: float, harmonics: list[int], wander: float) -> Floats:
    """Of amplitude about 1. Harmonics that the sensor would not pass are left out."""
    step = times[1]
    phase = 2 * np.pi * np.cumsum(hertz + rng.normal(0, wander) + _wandering(rng, times, wander / 3)) * step
    tone = np.sin(phase + rng.uniform(0, 7))
    for harmonic in harmonics:
        if harmonic * hertz < 0.5 / step:
            tone += _between(rng, 0.005, 0.3) * np.sin(harmonic * phase + rng.uniform(0, 7))
    swelling: Floats = tone * (1 + _wandering(rng, times, _between(rng, 0.005, 0.12)))
    return swelling


def _hum(rng: Rng, times: Floats) -> Floats:
    """A load that switches makes it swell."""
    size = np.full(len(times), 1.0 if rng.random() < 0.8 else 0.05)
    for moment in _moments(rng, times, _between(rng, 3, 20)):
        edge, seconds = _between(rng, 0.002, 0.1), _between(rng, 0.25, 2)
        inside = np.minimum(times - moment, moment + seconds - times)
        size += rng.uniform(0.5, 3) * np.clip(inside / edge, 0, 1)
    hum: Floats = _between(rng, 2, 40) * size * _supply(rng, times, rng.choice([50, 60]), [2, 3], 0.05)
    return hum


def rig_noise(rng: Rng, length: int, fs: float, nuisances: Collection[Nuisance] | None = None) -> RigNoise:
    """One rig's noise: 1/f and white, with the given nuisances, or by default with some drawn at random."""
    if nuisances is None:
        nuisances = [name for name, chance in _CHANCES.items() if rng.random() < chance]
    times, tones = np.arange(length) / fs, np.zeros(length)
    random = _steady_noise(rng, length, fs, "resonances" in nuisances)
    if "ringing" in nuisances:
        random += _ringing(rng, times)
    if "hum" in nuisances:
        tones += _hum(rng, times)
    if "railway" in nuisances:
        tones += _between(rng, 0.5, 5) * _supply(rng, times, 16.7, [2, 3], 0.03)
    size = size_in_heart_band(random + tones, fs)
    if "swings" in nuisances:
        random += size * _swings(rng, times)
    return RigNoise(random / size, tones / size)


def under_rig_noise(recording: Recording, noise: Floats, snr_db: float) -> Recording:
    """The first lead under the `total` of a `RigNoise`. The QRS's power is (peak to peak)² / 8."""
    assert recording.beats is not None
    lead = recording.signal[:, 0]
    lead = lead + noise_gain(qrs_size(lead, recording.beats.samples, recording.fs), snr_db) * noise
    return replace(recording, signal=lead[:, None], leads=recording.leads[:1])
