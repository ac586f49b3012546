"""What electrodes, sensors and front ends do to a window whose QRS is about 1 from peak to peak."""

from collections.abc import Mapping

import numpy as np
from scipy.signal import butter, lfilter, lfilter_zi, sosfilt

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.resample import kernel
from edgeseg_train.datasets.magnetometer import RigNoise, rig_noise
from edgeseg_train.datasets.noise import noise_gain
from edgeseg_train.training_data.atria import unlabel_buried_p_waves
from edgeseg_train.training_data.draws import Rng, log_uniform
from edgeseg_train.training_data.labels import ANY_QRS, IS_NONE, IS_P, UNKNOWN, Allowed

_SPECTRAL_EXPONENTS = {"white": 0.0, "pink": 1.0, "brown": 2.0}
_BANDS = {"heart": (2, 35), "wide": (0.7, 45), "narrow": (3, 18), "emg": (20, 110)}
"""Hertz. All but the last leave noise that looks like small waves."""
_WAVE_BANDS = ("heart", "heart", "wide", "narrow")
_UNSURE_AT_STEP = 25
_RIGS, _RIG_LENGTH = 2500, 24 * RATE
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


def tone(rng: Rng, hertz: float, length: int) -> Floats:
    return np.sin(2 * np.pi * (hertz * (np.arange(length) / RATE) + rng.random()))


def _spike(position: float, length: int) -> Floats:
    """An impulse as the resampler passes it on."""
    spike = np.zeros(length)
    near = slice(max(int(position) - 4, 0), max(int(position) + 6, 0))
    spike[near] = kernel((np.arange(length)[near] - position) / RATE, RATE)
    return spike


def _impulses(rng: Rng, length: int) -> Floats:
    """Several, of one to three samples of a faster source, as from a loose contact or a switching supply."""
    impulses = np.zeros(length)
    size, sign = log_uniform(rng, 0.7, 15), _random_sign(rng)
    for position in rng.uniform(0, length, rng.integers(1, 8 * length // WINDOW)):
        spike = _spike(position, length)
        spike += rng.choice([0, 0, 1, -1]) * _spike(position + rng.uniform(0.5, 1.3), length)
        sign = sign if rng.random() < 0.6 else -sign
        impulses += sign * size * log_uniform(rng, 0.5, 2) * spike
    return impulses


def _random_sign(rng: Rng) -> int:
    return 1 if rng.random() < 0.5 else -1


class Corrupter:
    """`real_noise` maps `em`, `ma` and `bw` to unit noise at the model's rate; it may be empty."""

    def __init__(
        self,
        real_noise: Mapping[str, Floats],
        noisy_share: float,
        length: int = WINDOW,
        magnetometer_share: float = 0.0,
    ) -> None:
        self._length, self._places = length, np.arange(length)
        rng = np.random.default_rng(0)
        self._bank = {name: _coloured_noise(exponent, rng) for name, exponent in _SPECTRAL_EXPONENTS.items()}
        for name, stand_in in (("em", "brown"), ("ma", "pink"), ("bw", "brown")):
            self._bank[name] = real_noise[name].T.ravel() if name in real_noise else self._bank[stand_in]
        self._bank |= {name: _in_band(self._bank["white"], band) for name, band in _BANDS.items()}
        self._bank["fast ma"] = _in_band(self._bank["ma"], (8, 110))
        self._noisy_share, self.magnetometer_share = noisy_share, magnetometer_share
        rigs = range(_RIGS if magnetometer_share else 0)
        self._rigs = [np.array(rig_noise(rng, _RIG_LENGTH, RATE), np.float32) for _ in rigs]

    def _rig_noise(self, rng: Rng) -> RigNoise:
        start, rig = rng.integers(_RIG_LENGTH - self._length), self._rigs[rng.integers(_RIGS)]
        return RigNoise(*(_random_sign(rng) * rig[:, start : start + self._length].astype(float)))

    def _is_from_magnetometer(self, rng: Rng, chance_factor: float = 1.0) -> bool:
        return self.magnetometer_share > 0 and rng.random() < self.magnetometer_share * chance_factor

    def noise(self, name: str, rng: Rng, length: int = 0) -> Floats:
        """Stretched, flipped and reversed at random, so that minutes of real noise cannot be memorised."""
        bank, length = self._bank[name], length or self._length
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
            edge = rng.uniform(0, self._length)
            noise = noise * np.clip(_random_sign(rng) * (self._places - edge) / rng.uniform(5, 60), 0, 1)
        return noise * noise_gain(1, snr)

    def noise_only(self, rng: Rng) -> tuple[Floats, Allowed]:
        """A window in which there is nothing to find."""
        if self._is_from_magnetometer(rng, 2):
            return self._rig_noise(rng).total, np.full(self._length, IS_NONE, np.uint8)
        choice = rng.random()
        if choice < 0.45:
            names = [*_SPECTRAL_EXPONENTS, *_SPECTRAL_EXPONENTS, *_BANDS]
            window = self.noise(names[rng.integers(len(names))], rng).copy()
        elif choice < 0.62:
            window = self.noise(("em", "ma", "bw")[rng.integers(3)], rng)
        elif choice < 0.8:
            window = sum(
                (self._step(rng) for _ in range(rng.integers(1, 6 * self._length // WINDOW))),
                np.zeros(self._length),
            )
        elif choice < 0.9:
            window = self._lsb_noise(rng)
        else:
            window = self._tone(rng, log_uniform(rng, 0.1, 110))
            if rng.random() < 0.3:
                window = np.sign(window)
        if rng.random() < 0.6:
            window += log_uniform(rng, 1e-3, 0.3) * self.noise("white", rng)
        if rng.random() < 0.15:
            window += log_uniform(rng, 0.3, 30) * self._hum(rng)
        if rng.random() < 0.1:
            window += log_uniform(rng, 1, 100) * _spike(rng.uniform(0, self._length), self._length)
        elif rng.random() < 0.06:
            window += log_uniform(rng, 1, 10) * _impulses(rng, self._length)
        if rng.random() < 0.25:
            window = np.convolve(window, _LOW_PASSES[rng.integers(4)], "same")
        allowed = np.full(self._length, IS_NONE, np.uint8)
        _drop_samples(window, allowed, rng, 0.15)
        return window, allowed

    def _lsb_noise(self, rng: Rng) -> Floats:
        """A converter's last bit, flipping now and then at the source's own rate."""
        fs = log_uniform(rng, 100, 1000)
        flips = rng.random(int((self._length / RATE + 0.052) * fs)) < log_uniform(rng, 0.001, 0.5)
        levels = flips if rng.random() < 0.6 else np.cumsum(flips) % 2
        smooth = np.convolve(levels, np.ones(max(round(fs / RATE), 1)), "same")
        noise: Floats = np.interp(self._places / RATE * fs, np.arange(len(smooth)), smooth.astype(float))
        return noise

    def _step(self, rng: Rng) -> Floats:
        since = self._places - rng.uniform(0, self._length)
        step = np.clip(since / log_uniform(rng, 0.8, 3), 0, 1)
        if rng.random() < 0.35:
            step *= np.exp(-np.maximum(since, 0) / log_uniform(rng, 25, 400))
        scaled: Floats = step * _random_sign(rng) * log_uniform(rng, 0.3, 3)
        return scaled

    def _tone(self, rng: Rng, hertz: float) -> Floats:
        return tone(rng, hertz, self._length)

    def _hum(self, rng: Rng) -> Floats:
        hertz = (50, 60)[rng.integers(2)] + rng.normal(0, 0.15)
        return self._tone(rng, hertz) + rng.uniform(0, 0.4) * self._tone(rng, 2 * hertz)

    def corrupt(
        self, window: Floats, allowed: Allowed, rng: Rng, noisiness: float = 1.0, lost_p_waves: bool = False
    ) -> Floats:
        """The window as a poor front end would deliver it. `allowed` is updated in place.

        `noisiness` is a factor on the chance of strong noise. A window that `lost_p_waves` mostly gets some
        noise, since a clean one looks like the many leads whose P wave is real but faint.
        """
        outside = np.isnan(window)
        if outside.any():
            window = np.interp(self._places, self._places[~outside], window[~outside])
        if rng.random() < 0.3:
            window = window * (1 + rng.uniform(0, 0.35) * self._tone(rng, rng.uniform(0.1, 0.6)))
        if self._length > WINDOW and rng.random() < 0.06:
            window = _with_gain_step(window, allowed, rng)
        if rng.random() < 0.05:
            window = window + _pacing_spikes(allowed, rng)
        if self._is_from_magnetometer(rng, noisiness):
            rig, gain = self._rig_noise(rng), noise_gain(1, rng.triangular(0, 4, 16))
            window = _buried(window, gain * rig.random, allowed) + gain * rig.tones
        elif rng.random() < self._noisy_share * noisiness:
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
        added = np.zeros(self._length)
        if rng.random() < 0.3:
            added += log_uniform(rng, 0.01, 0.6) * self.noise("bw", rng)
        if rng.random() < 0.2:
            added += log_uniform(rng, 0.1, 15) * self._tone(rng, rng.uniform(0.05, 0.55))
        if rng.random() < 0.04:
            added += log_uniform(rng, 0.05, 8) * self._hum(rng)
        if rng.random() < 0.08:
            added += log_uniform(rng, 0.005, 0.4) * self._tone(rng, rng.uniform(38, 125))
        if rng.random() < 0.04:
            added += log_uniform(rng, 0.005, 0.08) * self._tone(rng, rng.uniform(8, 38))
        if self._is_from_magnetometer(rng, 0.15):  # some of these are too slow or weak to be taken out
            added += log_uniform(rng, 0.04, 0.8) * self._tone(rng, log_uniform(rng, 1.5, 20))
        if rng.random() < 0.03:
            added += log_uniform(rng, 0.3, 4) * self._step(rng)
        if rng.random() < 0.04:  # an electrode slipping
            slip = np.tanh((self._places - rng.uniform(0, self._length)) / log_uniform(rng, 10, 70))
            added += _random_sign(rng) * log_uniform(rng, 0.4, 6) * slip
        if rng.random() < 0.03:
            added += (
                _random_sign(rng)
                * log_uniform(rng, 0.5, 60)
                * _spike(rng.uniform(0, self._length), self._length)
            )
        elif rng.random() < 0.04:
            added += _impulses(rng, self._length)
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


def _with_gain_step(window: Floats, allowed: Allowed, rng: Rng) -> Floats:
    """Before or after some moment the heart is far larger or smaller, or gone, as when a lead comes off."""
    moment, gain = int(rng.integers(len(window))), log_uniform(rng, 0.2, 12) * (rng.random() < 0.5)
    part = slice(moment) if rng.random() < 0.5 else slice(moment, None)
    changed = window.copy()
    changed[part] = window[moment] + gain * (window[part] - window[moment])
    if not gain:
        allowed[part] = IS_NONE
    allowed[max(moment - _UNSURE_AT_STEP, 0) : moment + _UNSURE_AT_STEP] = UNKNOWN
    return changed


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
    spikes = (rng.uniform(0.6, 1) * _spike(onset - lead + rng.random(), len(allowed)) for onset in onsets)
    return size * sum(spikes, np.zeros(len(allowed)))


def _drop_samples(window: Floats, allowed: Allowed, rng: Rng, chance: float) -> None:
    """Lose the start, the end or a piece of the window, as at a stream's ends and gaps."""
    if rng.random() < chance:
        choice, edge = rng.random(), int(rng.integers(len(window) - 40))
        if choice < 0.55:
            window[:edge] = np.nan
        elif choice < 0.7:
            window[len(window) - edge :] = np.nan
        else:
            window[edge : edge + int(log_uniform(rng, 1, 300))] = np.nan
    allowed[np.isnan(window)] = UNKNOWN
