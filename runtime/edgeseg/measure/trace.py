"""A signal as it is drawn for a person: at the model's rate, without mains hum or a wandering baseline."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.compiled.preprocessing import Conditioner, resample
from edgeseg.limits import TIME_SCALES, Subject
from edgeseg.models.description import RATE, WINDOW, ModelDescription
from edgeseg.pipeline.mains import Mains

_HOP = WINDOW // 2

_STRIDE = 5  # the baseline is found at 50 Hz
_MEDIAN_WIDTHS = (11, 31)  # 0.2 s passes over P and QRS, then 0.6 s over T
_SMOOTHING = np.hanning(17) / 8
_CROSSFADE = np.sin(np.pi * (np.arange(WINDOW) + 0.5) / WINDOW) ** 2


class TraceFilter:
    def __init__(self, fs: float, mains: Mains = "auto", subject: Subject = "human") -> None:
        self._slowed_fs = fs / TIME_SCALES[subject]
        self.rate = RATE * TIME_SCALES[subject]
        """Of the result, in true time."""
        description = ModelDescription("trace")
        self._with_hum = Conditioner(description, fs, "off", subject)
        self._without_hum = Conditioner(description, fs, mains, subject)

    def __call__(self, samples: Floats) -> Floats:
        """Channels × samples at the model's rate, from samples × channels. NaN stays NaN."""
        return np.array([_without_baseline(row) for row in self.without_hum(samples)])

    def without_hum(self, samples: Floats) -> Floats:
        """The same, but with its baseline."""
        signal = resample(samples, self._slowed_fs)
        return signal - self._hum(signal)

    def _hum(self, signal: Floats) -> Floats:
        """What the pipeline takes for hum, in windows that fade into each other."""
        count, length = signal.shape
        starts = [*range(0, length - WINDOW, _HOP), max(length - WINDOW, 0)]
        padded = np.pad(signal, ((0, 0), (0, max(WINDOW - length, 0))), constant_values=np.nan)
        windows = sliding_window_view(padded, WINDOW, axis=1)[:, starts].reshape(-1, WINDOW)
        before, after = self._with_hum(windows), self._without_hum(windows)
        hum = before.trace * before.scale[:, None] - after.trace * after.scale[:, None]
        total, weight = np.zeros(padded.shape), np.zeros(padded.shape[1])
        for start, part in zip(starts, hum.reshape(count, -1, WINDOW).swapaxes(0, 1), strict=True):
            total[:, start : start + WINDOW] += part * _CROSSFADE
            weight[start : start + WINDOW] += _CROSSFADE
        return (total / weight)[:, :length]


def _without_baseline(row: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(row))
    if not len(known):
        return row
    centred = row - np.median(row[known])
    places = np.arange(0, len(row), _STRIDE)
    baseline: Floats = np.interp(places, known, centred[known])
    # A median follows a steep slope exactly, waves and all, so the slope goes first.
    slow = _smoothed(_running_median(baseline, 2 * _MEDIAN_WIDTHS[-1] + 1))
    baseline = baseline - slow
    for width in _MEDIAN_WIDTHS:
        baseline = _running_median(baseline, width)
    rest: Floats = centred - np.interp(np.arange(len(row)), places, slow + _smoothed(baseline))
    # Resampling leaves rounding on a flat line, which must not be blown up to fill a plot.
    return np.where(np.abs(rest) < 1e-12 * np.abs(row), 0.0, rest)


def _running_median(values: Floats, width: int) -> Floats:
    around = sliding_window_view(np.pad(values, width // 2, "reflect"), width)
    middle: Floats = np.sort(around)[
        :, width // 2
    ]  # every width is odd, and this is far quicker than `median`
    return middle


def _smoothed(values: Floats) -> Floats:
    return np.convolve(np.pad(values, len(_SMOOTHING) // 2, "edge"), _SMOOTHING, "valid")
