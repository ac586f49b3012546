"""Streaming conversion from any source rate to the model's, with missing samples left out."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE

TILE = 25
"""Output samples that are made together: 100 ms."""
CUTOFF = 0.45
"""Of the lower of the two rates."""
HALF_PERIODS = 4
"""Of the lower rate. A longer kernel costs delay, and the network ignores mild aliasing."""
MIN_COVER = 0.5
"""The share of the kernel that must lie on real samples."""
MARGIN = 1e-6
"""Keeps rounding from asking for one more sample, whose weight would be zero."""

_VALUES_AT_ONCE = 2**18  # bounds the memory of a long signal


def cutoff_hz(fs: float) -> float:
    return CUTOFF * min(fs, RATE)


def half_width_s(fs: float) -> float:
    """How far the filter looks ahead, which is its whole delay."""
    return HALF_PERIODS / min(fs, RATE)


def kernel(offset_s: Floats, fs: float) -> Floats:
    """The Hann-windowed sinc, not yet normalised, at `offset_s` seconds from its centre."""
    position = offset_s / half_width_s(fs)
    taper = np.where(np.abs(position) < 1, 0.5 + 0.5 * np.cos(np.pi * position), 0.0)
    values: Floats = np.sinc(2 * cutoff_hz(fs) * offset_s) * taper
    return values


KERNEL_STEPS = 128
_KERNEL_PLACES = np.linspace(0, 1, KERNEL_STEPS + 1)
KERNEL = kernel(_KERNEL_PLACES * half_width_s(RATE), RATE)
"""From its centre outward. It is read between the steps, as a chip has no time for a sine."""
KERNEL_AREA = float(2 * KERNEL.sum() - KERNEL[0]) / KERNEL_STEPS
"""For a half width of 1."""


def _half_width(fs: float) -> float:
    """In source samples."""
    return HALF_PERIODS * max(fs / RATE, 1)


def samples_needed(outputs: int, fs: float) -> int:
    """How many source samples complete the first `outputs`."""
    return math.ceil((outputs - 1) * (fs / RATE) + _half_width(fs) - MARGIN)


class Resampler:
    """Output sample n lies at exactly n / RATE seconds. Missing samples are NaN, in and out."""

    def __init__(self, fs: float, channels: int) -> None:
        self._fs = fs
        self._period = fs / RATE  # this and the half width are in source samples
        self._half_width = _half_width(fs)
        self._taps = math.ceil(2 * self._half_width)
        self._held: list[Floats] = [np.full((self._taps, channels), np.nan)]
        self._held_from = -self._taps
        self._made = 0

    def add(self, block: Floats) -> None:
        self._held.append(block)

    def take(self, count: int) -> Floats:
        """The next `count` outputs, channels × samples. Whatever has not been added counts as missing."""
        held = np.concatenate(self._held)
        centres = (self._made + np.arange(count, dtype=float)) * self._period - self._held_from
        self._made += count
        shortfall = samples_needed(self._made, self._fs) + 2 - self._held_from - len(held)
        padded = np.concatenate([held, np.full((max(shortfall, 0), held.shape[1]), np.nan)])
        parts = 1 + count * self._taps * held.shape[1] // _VALUES_AT_ONCE
        outputs = [self._outputs_at(part, padded) for part in np.array_split(centres, parts)]
        spent = min(math.floor(self._made * self._period) - self._taps - self._held_from, len(held))
        self._held = [held[spent:]]
        self._held_from += spent
        return np.concatenate(outputs).T

    def _outputs_at(self, centres: Floats, samples: Floats) -> Floats:
        """Each is a weighted mean of the samples that are present under the kernel."""
        firsts = np.floor(centres - self._half_width).astype(int) + 1
        distances = np.abs(np.arange(self._taps) - (centres - firsts)[:, None])
        weights = np.interp(distances / self._half_width, _KERNEL_PLACES, KERNEL)
        spans = sliding_window_view(samples, self._taps, axis=0)[firsts]
        present = ~np.isnan(spans)
        total = np.einsum("nct,nt->nc", np.where(present, spans, 0.0), weights)
        cover = np.einsum("nct,nt->nc", present, weights)
        is_covered = cover > MIN_COVER * KERNEL_AREA * self._half_width
        outputs: Floats = np.divide(total, cover, out=np.full(total.shape, np.nan), where=is_covered)
        return outputs


def resampled_length(samples: int, fs: float) -> int:
    return math.ceil(samples * RATE / fs)


def resample(signal: Floats, fs: float) -> Floats:
    """A whole samples × channels array at the model's rate, as channels × samples."""
    resampler = Resampler(fs, signal.shape[1])
    resampler.add(np.asarray(signal, dtype=np.float64))
    return resampler.take(resampled_length(len(signal), fs))
