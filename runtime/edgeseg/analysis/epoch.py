"""Prepares the signal around one beat for averaging, with no filter that would bend its waves."""

import math

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.stream import MainsArgument

BEFORE_S, AFTER_S = 0.4, 0.6

_HIGHEST_RATE = 2000.0
_QRS_REACH_S = 0.07
_HARMONICS = 3
_LOWEST_HUM_HZ = 35.0  # an alias below this cannot be told from the heart
_MOST_MISSING = 0.03


class EpochCleaner:
    """Takes `length` samples, of which `lead` come before the beat; removes their slope and mains hum."""

    def __init__(self, fs: float, mains: MainsArgument) -> None:
        self._group = math.ceil(fs / _HIGHEST_RATE)
        self.fs = fs / self._group
        before, after = round(BEFORE_S * self.fs), round(AFTER_S * self.fs)
        self.times: Floats = np.arange(-before, after + 1) / self.fs
        self.lead, self.length = before * self._group + self._group // 2, len(self.times) * self._group
        line = np.stack([np.ones_like(self.times), self.times], axis=1)
        angles = 2 * np.pi * np.outer(self.times, _hum_frequencies(self.fs, str(mains)))
        tones = np.hstack([np.cos(angles), np.sin(angles)])
        # A tone whose size may change also covers mains that is a little off its frequency.
        self._basis = np.hstack([line, tones, tones * self.times[:, None]])
        # The QRS has power at mains frequencies too, so it has no say in the fit.
        outside = np.abs(self.times) > _QRS_REACH_S
        self._dual = np.linalg.pinv(self._basis * outside[:, None], rcond=1e-3)

    def __call__(self, samples: Floats) -> Floats:
        """Samples × channels at `times`. A channel that is flat or has a long gap is NaN throughout."""
        epoch = samples.reshape(len(self.times), self._group, -1).mean(axis=1)
        missing = np.isnan(epoch)
        share = missing.mean(axis=0)
        for channel in np.flatnonzero((share > 0) & (share <= _MOST_MISSING)):
            known = ~missing[:, channel]
            epoch[:, channel] = np.interp(self.times, self.times[known], epoch[known, channel])
        epoch[:, np.ptp(epoch, axis=0) == 0] = np.nan
        epoch -= epoch.mean(axis=0)
        cleaned: Floats = epoch - self._basis @ (self._dual @ epoch)
        return cleaned


def _hum_frequencies(fs: float, mains: str) -> list[float]:
    nominals = {"auto": [50, 60], "50": [50], "60": [60], "off": []}[mains]
    tones = {nominal * harmonic for nominal in nominals for harmonic in range(1, _HARMONICS + 1)}
    return sorted(alias for tone in tones if (alias := abs(tone - fs * round(tone / fs))) > _LOWEST_HUM_HZ)
