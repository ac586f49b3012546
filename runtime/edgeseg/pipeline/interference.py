"""Takes out what the fit of steady mains leaves: tones of any other frequency, and hum that comes in bursts.

A railway, a pump or a rig's own resonance gives one narrow peak in the window's spectrum. A heart gives a
comb of them, of which none stands far above the others.
"""

from collections.abc import Iterator

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.mains import MIN_AMPLITUDE, NOMINALS, SEGMENT, SEGMENTS, Mains, fit_tone
from edgeseg.pipeline.resample import cutoff_hz

MAX_CREST = 3.0
"""The slope's mean square over its squared mean magnitude: 1.2 for a tone, and 1.6 for noise. A trace that
rests between its beats has more. It holds no tone that matters, and is spared the spectrum."""
MOST_TONES = 5
FITS = 2
"""Of each tone. One leaves about a hundredth of it, which may still be larger than the heart."""
LOWEST_BIN, HIGHEST_BIN = 3, WINDOW // 2 - 2
NEAREST_NEIGHBOUR, FARTHEST_NEIGHBOUR = 3, 10
"""In bins of about 0.5 Hz: clear of a tone's own peak, and as far as a fast heart's next harmonic."""
MIN_PROMINENCE = 4.5
"""A peak over the mean magnitude of its neighbours."""
SLOW_HZ, MIN_PURITY = 9.0, 0.93
"""A smooth heart is nearly a tone. So down there, a tone must be this share of the power."""
SLOWEST_FLUTTER_HZ, FASTEST_FLUTTER_HZ = 2.6, 6.7
"""Between these not even a pure one can be told from ventricular flutter, so it stays."""

MIN_BURST = 0.35
"""The mean, in mean magnitudes, of the hum that lasts three segments."""
MIN_BURST_SLOPE = 0.25
"""A window whose mean slope is less cannot hold that much, and is not probed."""

_TIME = np.arange(WINDOW, dtype=np.float32)
_BINS = np.arange(WINDOW // 2 + 1)
_DISTANCES = np.abs(_BINS[:, None] - _BINS)
_NEIGHBOURS = ((_DISTANCES >= NEAREST_NEIGHBOUR) & (_DISTANCES <= FARTHEST_NEIGHBOUR)).astype(np.float32)
_NEIGHBOURS /= _NEIGHBOURS.sum(axis=0)
_BURST_OFFSETS = np.arange(SEGMENT) - SEGMENT // 2
_BURST_TAPER = (1 - (_BURST_OFFSETS / (SEGMENT // 2 + 1)) ** 2) ** 2


def burst_frequencies(fs: float, mains: Mains) -> list[float]:
    """Those of the mains that the resampler passes, and sampling has not folded."""
    return [hertz for hertz in NOMINALS[mains] if hertz < cutoff_hz(fs)]


def find_interference(
    windows: Floats, present: Floats, burst_hertz: list[float]
) -> Iterator[tuple[Ints, Floats]]:
    """As `HumFinder.find`, one thing after another. The caller takes each out of `windows`."""
    yield from _find_tones(windows, present, np.arange(len(windows)))
    for rows, bursts in _find_bursts(windows, present, burst_hertz):
        yield rows, bursts
        yield from _find_tones(windows, present, rows)  # which the bursts may have hidden


def _find_bursts(windows: Floats, present: Floats, frequencies: list[float]) -> Iterator[tuple[Ints, Floats]]:
    """Hum whose size changes too fast for its fit. Taking it out makes a notch 20 Hz wide."""
    if not frequencies:
        return
    segments = windows[:, -SEGMENTS * SEGMENT :].reshape(len(windows), SEGMENTS, SEGMENT)
    probes = np.exp(-2j * np.pi / RATE * np.outer(np.arange(SEGMENT), frequencies)) * (2 / SEGMENT)
    sizes = np.abs(segments @ probes)
    # A spike or a QRS has these frequencies too, but for two segments at most.
    lasting = np.minimum(np.minimum(sizes[:, :-2], sizes[:, 1:-1]), sizes[:, 2:]).mean(axis=1)
    is_steep = _slope_moments(windows, present)[0] > MIN_BURST_SLOPE
    for row in np.flatnonzero(is_steep & (lasting.max(axis=1) > MIN_BURST)):
        band_pass = (
            2 * _BURST_TAPER * np.cos(2 * np.pi / RATE * frequencies[lasting[row].argmax()] * _BURST_OFFSETS)
        )
        cover = np.maximum(np.convolve(present[row], _BURST_TAPER, "same"), 1)
        yield np.array([row]), (np.convolve(windows[row], band_pass, "same") / cover * present[row])[None]


def _find_tones(windows: Floats, present: Floats, rows: Ints) -> Iterator[tuple[Ints, Floats]]:
    """The strongest first."""
    for _ in range(MOST_TONES):
        mean, mean_square = _slope_moments(windows[rows], present[rows])
        rows = rows[mean_square < MAX_CREST * mean**2]
        hertz = _strongest_tone(windows[rows], present[rows])
        rows, hertz = rows[hertz > 0], hertz[hertz > 0]
        if not len(rows):
            return
        for _ in range(FITS):
            yield rows, fit_tone(windows[rows], present[rows], hertz)[0]


def _slope_moments(windows: Floats, present: Floats) -> tuple[Floats, Floats]:
    """The mean magnitude and the mean square of the slope."""
    known = present[:, 1:] * present[:, :-1]
    slopes, count = np.diff(windows) * known, np.maximum(known.sum(axis=1), 1)
    return np.abs(slopes).sum(axis=1) / count, (slopes**2).sum(axis=1) / count


def _strongest_tone(windows: Floats, present: Floats) -> Floats:
    """Its frequency in each window, or 0."""
    count = present.sum(axis=1, keepdims=True)
    ramp = (_TIME - (present @ _TIME)[:, None] / count) * present
    # The taper ends where the samples do.
    taper = np.maximum(1 - ramp**2 * count / (3 * (ramp**2).sum(axis=1, keepdims=True) + 1), 0) ** 2 * present
    tapered = windows * taper
    sizes = np.abs(np.fft.rfft(tapered))
    before, peak, after = (sizes[:, LOWEST_BIN + by : HIGHEST_BIN + 1 + by] for by in (-1, 0, 1))
    bins = slice(LOWEST_BIN, HIGHEST_BIN + 1)
    share = (before**2 + peak**2 + after**2) / (WINDOW / 2 * (tapered**2).sum(axis=1, keepdims=True) + 1e-9)
    hertz = _BINS[bins] * (RATE / WINDOW)
    may_be_flutter = (hertz > SLOWEST_FLUTTER_HZ) & (hertz < FASTEST_FLUTTER_HZ)
    is_tone = (
        (peak >= np.maximum(before, after))
        & (peak > MIN_AMPLITUDE / 2 * taper.sum(axis=1, keepdims=True))
        & (peak > MIN_PROMINENCE * (sizes @ _NEIGHBOURS)[:, bins])
        & ((hertz > SLOW_HZ) | ((share > MIN_PURITY) & ~may_be_flutter))
    )
    best = (peak * is_tone).argmax(axis=1)
    low, top, high = (np.log(each[np.arange(len(best)), best] + 1e-9) for each in (before, peak, after))
    place = LOWEST_BIN + best + (high - low) / np.maximum(2 * (2 * top - low - high), 1e-6)
    return np.where(is_tone.any(axis=1), place * (RATE / WINDOW), 0).astype(np.float32)
