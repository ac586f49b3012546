"""What electrodes, sensors and front ends do to a window whose QRS is about 1 from peak to peak."""

from collections.abc import Mapping

import numpy as np
from scipy.signal import butter, lfilter, lfilter_zi, sosfilt

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.resample import kernel
from edgeseg_train.datasets.noise import noise_gain
from edgeseg_train.training_data.atria import unlabel_buried_p_waves
from edgeseg_train.training_data.draws import Rng, log_uniform
from edgeseg_train.training_data.labels import ANY_QRS, IS_NONE, IS_P, UNKNOWN, Allowed

_PLACES = np.arange(WINDOW)
_TIME = _PLACES / RATE
_SPECTRAL_EXPONENTS = {"white": 0.0, "pink": 1.0, "brown": 2.0}
_BANDS = {"heart": (2, 35), "wide": (0.7, 45), "narrow": (3, 18), "emg": (20, 110)}
"""Hertz. All but the last leave noise that looks like small waves."""
_WAVE_BANDS = ("heart", "heart", "wide", "narrow")
_HIGH_PASSES = [butter(order, hertz, "high", fs=RATE) for order in (1, 2) for hertz in (0.5, 0.7, 1, 2)]
_HIGH_PASSES += [butter(2, 5, "high", fs=RATE), butter(1, 7, "high", fs=RATE)]
_LOW_PASSES = [np.hanning(taps + 2)[1:-1] / (taps + 1) * 2 for taps in (3, 3, 5, 5, 7, 9)]


def _coloured_noise(exponent: float, rng: Rng, length: int = 2**19) -> Floats:
    hertz = np.maximum(np.fft.rfftfreq(length, 1 / RATE), 0.1)
    return _of_unit_size(np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * hertz ** (-exponent / 2)))


def _in_band(noise: Floats, band: tuple[float, float]) -> Floats:
    return _of_unit_size(sosfilt(butter(3, band, "band", fs=RATE, output="sos"), noise))


def _of_unit_size(noise: Floats) -> Floats:
    scaled: Floats = noise / np.median(noise[: len(noise) // RATE * RATE].reshape(-1, RATE).std(axis=1))
    return scaled


def tone(rng: Rng, hertz: float) -> Floats:
    return np.sin(2 * np.pi * (hertz * _TIME + rng.random()))


def _spike(position: float) -> Floats:
    """An impulse as the resampler passes it on."""
    spike = np.zeros(WINDOW)
    near = slice(max(int(position) - 4, 0), max(int(position) + 6, 0))
    spike[near] = kernel((_PLACES[near] - position) / RATE, RATE)
    return spike


def _impulses(rng: Rng) -> Floats:
    """Several, of one to three samples of a faster source, as from a loose contact or a switching supply."""
    impulses = np.zeros(WINDOW)
    size, sign = log_uniform(rng, 0.7, 15), _random_sign(rng)
    for position in rng.uniform(0, WINDOW, rng.integers(1, 8)):
        spike = _spike(position) + rng.choice([0, 0, 1, -1]) * _spike(position + rng.uniform(0.5, 1.3))
        sign = sign if rng.random() < 0.6 else -sign
        impulses += sign * size * log_uniform(rng, 0.5, 2) * spike
    return impulses


def _random_sign(rng: Rng) -> int:
    return 1 if rng.random() < 0.5 else -1


class Corrupter:
    """`real_noise` maps `em`, `ma` and `bw` to unit noise at the model's rate; it may be empty."""

    def __init__(self, real_noise: Mapping[str, Floats], noisy_share: float) -> None:
        rng = np.random.default_rng(0)
        self._bank = {name: _coloured_noise(exponent, rng) for name, exponent in _SPECTRAL_EXPONENTS.items()}
        for name, stand_in in (("em", "brown"), ("ma", "pink"), ("bw", "brown")):
            self._bank[name] = real_noise[name].T.ravel() if name in real_noise else self._bank[stand_in]
        self._bank |= {name: _in_band(self._bank["white"], band) for name, band in _BANDS.items()}
        self._bank["fast ma"] = _in_band(self._bank["ma"], (8, 110))
        self._noisy_share = noisy_share

    def noise(self, name: str, rng: Rng, length: int = WINDOW) -> Floats:
        """Stretched, flipped and reversed at random, so that minutes of real noise cannot be memorised."""
        bank = self._bank[name]
        start = rng.integers(len(bank) - 2 * length)
        if name in _SPECTRAL_EXPONENTS or name in _BANDS:
            return bank[start : start + length]
        positions = np.arange(length) * log_uniform(rng, 0.75, 1.33)
        piece = np.interp(positions, np.arange(2 * length), bank[start : start + 2 * length])
        turned: Floats = _random_sign(rng) * (piece if rng.random() < 0.75 else piece[::-1])
        return turned

    def _strong_noise(self, rng: Rng) -> Floats:
        choice = rng.random()
        if choice < 0.7:
            noise = self.noise("em", rng)
            if rng.random() < 0.4:
                angle = rng.uniform(0, np.pi / 4)
                noise = np.cos(angle) * noise + np.sin(angle) * self.noise("em", rng)
            snr = rng.uniform(-4, 8) if rng.random() < 0.7 else rng.uniform(8, 20)
        elif choice < 0.82:
            noise, snr = self.noise("ma", rng), rng.uniform(-4, 18)
        elif choice < 0.87:
            noise, snr = self.noise(("emg", "fast ma")[rng.integers(2)], rng), rng.uniform(0, 16)
        elif choice < 0.9:
            noise, snr = self.noise(_WAVE_BANDS[rng.integers(4)], rng), rng.uniform(5, 16)
        else:
            name = ("white", "pink", "brown")[rng.integers(3)]
            noise, snr = self.noise(name, rng), rng.uniform(-2 if name == "brown" else 4, 24)
        if rng.random() < 0.15:
            edge = rng.uniform(0, WINDOW)
            noise = noise * np.clip(_random_sign(rng) * (_PLACES - edge) / rng.uniform(5, 60), 0, 1)
        return noise * noise_gain(1, snr)

    def noise_only(self, rng: Rng) -> tuple[Floats, Allowed]:
        """A window in which there is nothing to find."""
        choice = rng.random()
        if choice < 0.45:
            names = [*_SPECTRAL_EXPONENTS, *_SPECTRAL_EXPONENTS, *_BANDS]
            window = self.noise(names[rng.integers(len(names))], rng).copy()
        elif choice < 0.62:
            window = self.noise(("em", "ma", "bw")[rng.integers(3)], rng)
        elif choice < 0.8:
            window = sum((self._step(rng) for _ in range(rng.integers(1, 6))), np.zeros(WINDOW))
        elif choice < 0.9:
            window = self._lsb_noise(rng)
        else:
            window = tone(rng, log_uniform(rng, 0.1, 110))
            if rng.random() < 0.3:
                window = np.sign(window)
        if rng.random() < 0.6:
            window += log_uniform(rng, 1e-3, 0.3) * self.noise("white", rng)
        if rng.random() < 0.15:
            window += log_uniform(rng, 0.3, 30) * self._hum(rng)
        if rng.random() < 0.1:
            window += log_uniform(rng, 1, 100) * _spike(rng.uniform(0, WINDOW))
        elif rng.random() < 0.06:
            window += log_uniform(rng, 1, 10) * _impulses(rng)
        if rng.random() < 0.25:
            window = np.convolve(window, _LOW_PASSES[rng.integers(4)], "same")
        allowed = np.full(WINDOW, IS_NONE, np.uint8)
        _drop_samples(window, allowed, rng, 0.15)
        return window, allowed

    def _lsb_noise(self, rng: Rng) -> Floats:
        """A converter's last bit, flipping now and then at the source's own rate."""
        fs = log_uniform(rng, 100, 1000)
        flips = rng.random(int(2.1 * fs)) < log_uniform(rng, 0.001, 0.5)
        levels = flips if rng.random() < 0.6 else np.cumsum(flips) % 2
        smooth = np.convolve(levels, np.ones(max(round(fs / RATE), 1)), "same")
        noise: Floats = np.interp(_TIME * fs, np.arange(len(smooth)), smooth.astype(float))
        return noise

    def _step(self, rng: Rng) -> Floats:
        since = _PLACES - rng.uniform(0, WINDOW)
        step = np.clip(since / log_uniform(rng, 0.8, 3), 0, 1)
        if rng.random() < 0.35:
            step *= np.exp(-np.maximum(since, 0) / log_uniform(rng, 25, 400))
        scaled: Floats = step * _random_sign(rng) * log_uniform(rng, 0.3, 3)
        return scaled

    def _hum(self, rng: Rng) -> Floats:
        hertz = (50, 60)[rng.integers(2)] + rng.normal(0, 0.15)
        return tone(rng, hertz) + rng.uniform(0, 0.4) * tone(rng, 2 * hertz)

    def corrupt(
        self, window: Floats, allowed: Allowed, rng: Rng, noisiness: float = 1.0, lost_p_waves: bool = False
    ) -> Floats:
        """The window as a poor front end would deliver it. `allowed` is updated in place.

        `noisiness` is a factor on the chance of strong noise. A window that `lost_p_waves` mostly gets some
        noise, since a clean one looks like the many leads whose P wave is real but faint.
        """
        outside = np.isnan(window)
        if outside.any():
            window = np.interp(_PLACES, _PLACES[~outside], window[~outside])
        if rng.random() < 0.3:
            window = window * (1 + rng.uniform(0, 0.35) * tone(rng, rng.uniform(0.1, 0.6)))
        if rng.random() < 0.05:
            window = window + _pacing_spikes(allowed, rng)
        if rng.random() < self._noisy_share * noisiness:
            window = _buried(window, self._strong_noise(rng), allowed)
        elif rng.random() < (0.9 if lost_p_waves else 0.25):
            noise = self.noise(_WAVE_BANDS[rng.integers(4)], rng)
            window = _buried(window, log_uniform(rng, 0.007, 0.07) * noise, allowed)
        if rng.random() < 0.5:
            name = ("white", "pink", "ma")[rng.integers(3)]
            window = window + log_uniform(rng, 0.002, 0.02) * self.noise(name, rng)
        window = self._front_end(window + self._interference(rng), rng)
        window[outside] = np.nan
        _drop_samples(window, allowed, rng, 0.08)
        return window

    def _interference(self, rng: Rng) -> Floats:
        added = np.zeros(WINDOW)
        if rng.random() < 0.3:
            added += log_uniform(rng, 0.01, 0.6) * self.noise("bw", rng)
        if rng.random() < 0.2:
            added += log_uniform(rng, 0.1, 15) * tone(rng, rng.uniform(0.05, 0.55))
        if rng.random() < 0.04:
            added += log_uniform(rng, 0.05, 8) * self._hum(rng)
        if rng.random() < 0.08:
            added += log_uniform(rng, 0.005, 0.4) * tone(rng, rng.uniform(38, 125))
        if rng.random() < 0.04:
            added += log_uniform(rng, 0.005, 0.08) * tone(rng, rng.uniform(8, 38))
        if rng.random() < 0.03:
            added += log_uniform(rng, 0.3, 4) * self._step(rng)
        if rng.random() < 0.04:  # an electrode slipping
            slip = np.tanh((_PLACES - rng.uniform(0, WINDOW)) / log_uniform(rng, 10, 70))
            added += _random_sign(rng) * log_uniform(rng, 0.4, 6) * slip
        if rng.random() < 0.03:
            added += _random_sign(rng) * log_uniform(rng, 0.5, 60) * _spike(rng.uniform(0, WINDOW))
        elif rng.random() < 0.04:
            added += _impulses(rng)
        return added

    def _front_end(self, window: Floats, rng: Rng) -> Floats:
        if rng.random() < 0.1:
            b, a = _HIGH_PASSES[rng.integers(len(_HIGH_PASSES))]
            window = lfilter(b, a, window, zi=lfilter_zi(b, a) * window[0])[0]
        if rng.random() < 0.15:
            taps = _LOW_PASSES[rng.integers(len(_LOW_PASSES))]
            window = np.convolve(np.pad(window, len(taps) // 2, "edge"), taps, "valid")
        if rng.random() < 0.03:
            middle = np.median(window)
            reach = rng.uniform(0.4, 0.9) * np.abs(window - middle).max()
            window = np.clip(window, middle - reach, middle + reach)
        if rng.random() < 0.03:
            step = log_uniform(rng, 0.01, 0.06)
            window = np.round(window / step) * step
        return window


def _buried(window: Floats, noise: Floats, allowed: Allowed) -> Floats:
    unlabel_buried_p_waves(window, noise, allowed)
    return window + noise


def _pacing_spikes(allowed: Allowed, rng: Rng) -> Floats:
    size = _random_sign(rng) * log_uniform(rng, 0.3, 12)
    paced = (ANY_QRS, ANY_QRS, IS_P, ANY_QRS | IS_P)[rng.integers(4)]
    other_classes = UNKNOWN & ~paced
    inside = ((allowed & paced) > 0) & ((allowed & other_classes) == 0)
    lead = rng.uniform(-1, 10)
    onsets = np.flatnonzero(inside[1:] & ~inside[:-1])
    spikes = (rng.uniform(0.6, 1) * _spike(onset - lead + rng.random()) for onset in onsets)
    return size * sum(spikes, np.zeros(WINDOW))


def _drop_samples(window: Floats, allowed: Allowed, rng: Rng, chance: float) -> None:
    """Lose the start, the end or a piece of the window, as at a stream's ends and gaps."""
    if rng.random() < chance:
        choice, edge = rng.random(), int(rng.integers(WINDOW - 40))
        if choice < 0.55:
            window[:edge] = np.nan
        elif choice < 0.7:
            window[WINDOW - edge :] = np.nan
        else:
            window[edge : edge + int(log_uniform(rng, 1, 300))] = np.nan
    allowed[np.isnan(window)] = UNKNOWN
