"""Prepares the signal around one beat for averaging, with no filter that would bend its waves."""

import math

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.stream import MainsArgument

BEFORE_S, AFTER_S = 0.4, 0.6

_HIGHEST_RATE = 2000.0
_MOST_MISSING = 0.03
_QRS_HALF_WIDTH_S = 0.07
_HARMONICS = 5
_LOWEST_HUM_HZ = 35.0  # an alias below this cannot be told from the heart
_CLOCK_ERRORS = np.linspace(0.95, 1.05, 101)  # a stated rate that is a little off moves the hum
_HUM_PROMINENCE = 3.0


class Epoch:
    """A beat is `length` samples of the source, of which `lead` come before its R-peak."""

    def __init__(self, fs: float, time_scale: int = 1) -> None:
        self.time_scale = time_scale
        self._decimation = math.ceil(fs / _HIGHEST_RATE)
        self.fs = fs / self._decimation
        before, after = round(BEFORE_S / time_scale * self.fs), round(AFTER_S / time_scale * self.fs)
        self.times: Floats = np.arange(-before, after + 1) / self.fs
        self.lead = before * self._decimation + self._decimation // 2
        self.length = len(self.times) * self._decimation

    def centred(self, samples: Floats) -> Floats:
        """Samples × channels at `times`. A channel that is flat or has a long gap is NaN throughout."""
        epoch: Floats = samples.reshape(len(self.times), self._decimation, -1).mean(axis=1)
        missing = np.isnan(epoch)
        share = missing.mean(axis=0)
        for channel in np.flatnonzero((share > 0) & (share <= _MOST_MISSING)):
            known = ~missing[:, channel]
            epoch[:, channel] = np.interp(self.times, self.times[known], epoch[known, channel])
        epoch[:, np.ptp(epoch, axis=0) == 0] = np.nan
        epoch -= epoch.mean(axis=0)
        return epoch


class Detrender:
    """Subtracts a fitted line, and the hum that it finds in `examples` of beats × samples × channels."""

    def __init__(self, epoch: Epoch, examples: Floats, mains: MainsArgument) -> None:
        times = epoch.times
        # The QRS has power at mains frequencies too, so it has no say in any fit.
        outside = np.abs(times) > _QRS_HALF_WIDTH_S / epoch.time_scale
        nominals = {"auto": [50, 60], "50": [50], "60": [60], "off": []}[str(mains)]
        steps = np.nan_to_num(np.diff(examples, axis=1, prepend=examples[:, :1])) * outside[:, None]
        hertz = np.outer(_hum_frequencies(steps, times, nominals), np.arange(1, _HARMONICS + 1)).ravel()
        aliases = np.abs(hertz - epoch.fs * np.round(hertz / epoch.fs))
        angles = 2 * np.pi * np.outer(times, aliases[aliases > _LOWEST_HUM_HZ])
        steady = np.column_stack([np.ones_like(times), np.cos(angles), np.sin(angles)])
        # Letting each part change in size gives the slope, and covers mains that wanders a little.
        self._basis = np.hstack([steady, steady * times[:, None]])
        self._pseudo_inverse = np.linalg.pinv(self._basis * outside[:, None], rcond=1e-3)

    def __call__(self, epochs: Floats) -> Floats:
        rest: Floats = epochs - self._basis @ (self._pseudo_inverse @ epochs)
        return rest


def _hum_frequencies(epochs: Floats, times: Floats, nominals: list[int]) -> list[float]:
    found = []
    for nominal in nominals:
        angles = 2 * np.pi * np.outer(nominal * _CLOCK_ERRORS, times)
        power = ((np.cos(angles) @ epochs) ** 2 + (np.sin(angles) @ epochs) ** 2).sum(axis=0)
        usual = np.median(power, axis=0)
        prominence = (power / np.where(usual > 0, usual, np.inf)).max(axis=1)
        if prominence.max() > _HUM_PROMINENCE:
            found.append(nominal * float(_CLOCK_ERRORS[prominence.argmax()]))
    return found
