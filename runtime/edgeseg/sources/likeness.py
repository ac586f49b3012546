"""What a few seconds of one channel look like, whatever it is called. No model is needed."""

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.sources.lost import is_known, known

SHORTEST_S = 3.0
"""Less than this cannot show a heart."""

_QRS_BAND, _HEART_BAND = (8.0, 35.0), (1.0, 35.0)
_REFRACTORY_S, _HALF_TEMPLATE_S, _LONGEST_INTERVAL_S = 0.25, 0.12, 2.0
_LEAST_PROMINENCE = 3.5  # of the QRS, over the median magnitude in its band
_LEAST_SHARPNESS = 0.3  # the QRS band's share of a beat's height; a pulse or pressure wave has far less
_LEAST_CORRELATION = 0.85
_MOST_LEVELS = 8


def _band(values: Floats, fs: float, low: float, high: float) -> Floats:
    """Mirrored first, so that the ends make no step."""
    mirrored = np.concatenate([values, values[::-1]])
    hertz = np.fft.rfftfreq(len(mirrored), 1 / fs)
    gain = (1 - 1 / (1 + (hertz / low) ** 4)) / (1 + (hertz / high) ** 16)
    return np.fft.irfft(np.fft.rfft(mirrored) * gain)[: len(values)]


def _peaks(magnitude: Floats, fs: float) -> Ints:
    """The highest point of each deflection that is at least half as high as a usual beat."""
    stretches = np.array_split(magnitude, max(round(len(magnitude) / fs / _LONGEST_INTERVAL_S), 1))
    threshold = np.median([stretch.max() for stretch in stretches]) / 2
    left, reach, peaks = magnitude.copy(), round(_REFRACTORY_S * fs), []
    while left[peak := int(left.argmax())] > threshold:
        peaks.append(peak)
        left[max(peak - reach, 0) : peak + reach] = 0
    return np.sort(np.array(peaks, np.int64))


def _is_spike(template: Floats) -> bool:
    """A QRS has sloping flanks and comes back to its baseline. A marker's pulse or a step does not."""
    fifth = max(len(template) // 5, 1)
    before, after = np.median(template[:fifth]), np.median(template[-fifth:])
    height = abs(template - before)
    flanks = np.count_nonzero((height > 0.15 * height.max()) & (height < 0.85 * height.max()))
    top = np.count_nonzero(height >= 0.85 * height.max())
    return bool(abs(after - before) < 0.6 * np.ptp(template) and 2 * flanks >= top)


def _lobes(template: Floats) -> int:
    """A QRS has three at most. A heart sound rings for longer."""
    return 1 + int(np.count_nonzero(np.diff(np.sign(template[abs(template) > 0.5 * abs(template).max()]))))


def _alternates(beats: Floats) -> bool:
    """Monitors mark each breath with a spike up and the same spike down."""
    shapes = beats / np.linalg.norm(beats, axis=1, keepdims=True)
    return bool(np.median(np.sum(shapes[1:] * shapes[:-1], axis=1)) < -0.9)


def heartbeats(values: Floats, fs: float) -> int:
    """How many sharp deflections of one shape recur at a heart's pace. 0 unless they clearly do."""
    values = known(values)
    if len(values) < SHORTEST_S * fs or len(np.unique(values)) <= _MOST_LEVELS:
        return 0
    values = (values - np.median(values)) / np.ptp(values)
    qrs = _band(values, fs, *_QRS_BAND)
    half = max(round(_HALF_TEMPLATE_S * fs), 2)
    peaks = _peaks(abs(qrs), fs)
    whole = peaks[(peaks >= half) & (peaks < len(values) - half)]
    if len(whole) < 2 or len(peaks) < max(len(values) / fs / _LONGEST_INTERVAL_S, 3):
        return 0
    around = whole[:, None] + np.arange(-half, half + 1)
    beats = _band(values, fs, *_HEART_BAND)[around]
    beats -= beats.mean(axis=1, keepdims=True)
    shapes = beats / np.linalg.norm(beats, axis=1, keepdims=True)
    # Ectopic beats have shapes of their own, so each beat need only be like a third of the others.
    others = (shapes @ shapes.T)[~np.eye(len(shapes), dtype=bool)].reshape(len(shapes), -1)
    correlation = np.median(np.quantile(others, 2 / 3, axis=1))
    sharpness = np.median(np.ptp(qrs[around], axis=1) / np.ptp(beats, axis=1))
    prominence = np.median(abs(qrs[whole])) / max(float(np.median(abs(qrs))), 1e-12)
    is_heart = (
        correlation > _LEAST_CORRELATION and sharpness > _LEAST_SHARPNESS and prominence > _LEAST_PROMINENCE
    )
    raw = values[around] - np.median(values[around], axis=1, keepdims=True)
    is_heart = is_heart and _lobes(np.median(beats, axis=0)) <= 3 and not _alternates(qrs[around])
    return len(peaks) if is_heart and _is_spike(np.median(raw, axis=0)) else 0


def is_stepwise(values: Floats) -> bool:
    """Whether it only switches now and then among a few levels, as a marker does."""
    values = known(values)
    return bool(
        len(np.unique(values)) <= _MOST_LEVELS and np.count_nonzero(np.diff(values)) <= len(values) / 20
    )


def is_slow(values: Floats, fs: float) -> bool:
    """Whether it changes with next to nothing in the band of a QRS, not even an amplifier's noise."""
    values = known(values)
    if len(values) < SHORTEST_S * fs or not np.ptp(values):
        return False
    return bool(np.ptp(_band((values - values[0]) / np.ptp(values), fs, *_QRS_BAND)) < 0.02)


def is_nearly_empty(values: Floats) -> bool:
    """A channel that starts late, but within these values, is not."""
    filled = is_known(values)
    return bool(filled.sum() < len(values) / 4 and not filled[-8:].all())
