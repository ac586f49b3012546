"""Streaming conversion from any source rate to the model's, with missing samples left out."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE

TILE = 25
"""Output samples computed together: 100 ms."""

_CUTOFF = 0.45  # of the lower of the two rates
_HALF_PERIODS = 4  # of the lower rate; longer kernels cost delay, and the network ignores mild aliasing
_PHASES = 32  # kernel positions per source sample
_MIN_COVER = 0.5  # share of the kernel that must lie on real samples


def cutoff_hz(fs: float) -> float:
    return _CUTOFF * min(fs, RATE)


def half_width_s(fs: float) -> float:
    """How far the filter looks ahead, which is its whole delay."""
    return _HALF_PERIODS / min(fs, RATE)


def kernel(offset_s: Floats, fs: float) -> Floats:
    """The Hann-windowed sinc, not yet normalised, at `offset_s` seconds from its centre."""
    position = offset_s / half_width_s(fs)
    taper = np.where(np.abs(position) < 1, 0.5 + 0.5 * np.cos(np.pi * position), 0.0)
    values: Floats = np.sinc(2 * cutoff_hz(fs) * offset_s) * taper
    return values


def _reach(fs: float) -> int:
    return math.ceil(half_width_s(fs) * fs) - 1


@lru_cache(maxsize=4 * _PHASES)
def _tile_weights(fs: float, phase: int) -> Floats:
    """TILE × span weights, for a tile whose first output lies `phase` steps after a source sample."""
    centres = _reach(fs) + phase / _PHASES + np.arange(TILE) * (fs / RATE)
    span = math.ceil(centres[-1] + half_width_s(fs) * fs)
    weights = kernel((np.arange(span) - centres[:, None]) / fs, fs)
    normalised: Floats = weights / weights.sum(axis=1, keepdims=True)
    return normalised


class Resampler:
    """Output sample n lies at exactly n / RATE seconds. Missing samples are NaN, in and out.

    Tiles have fixed places in the signal, so the result does not depend on how it was cut into blocks.
    """

    def __init__(self, fs: float, channels: int) -> None:
        self._fs = fs
        self._reach = _reach(fs)
        self._held: list[Floats] = [np.full((self._reach, channels), np.nan)]
        self._held_from = -self._reach
        self._tiles_done = 0
        self._received = 0

    def _place(self, tile: int) -> tuple[int, Floats]:
        """The first source sample that a tile reads, and its weights."""
        whole, phase = divmod(round(tile * TILE * self._fs / RATE * _PHASES), _PHASES)
        return whole - self._reach, _tile_weights(self._fs, phase)

    def samples_needed(self, tiles: int) -> int:
        """How many source samples complete the first `tiles` tiles."""
        first, weights = self._place(tiles - 1)
        return first + len(weights[0])

    def add(self, block: Floats) -> None:
        self._held.append(block)
        self._received += len(block)

    def take(self, tiles: int) -> Floats:
        """The next `tiles` tiles, channels × samples. Whatever has not been added counts as missing."""
        shortfall = self.samples_needed(self._tiles_done + tiles) - self._received
        if shortfall > 0:
            self.add(np.full((shortfall, self._held[0].shape[1]), np.nan))
        held = np.concatenate(self._held) if len(self._held) > 1 else self._held[0]
        output = self._one_tile(held, self._tiles_done)[None] if tiles == 1 else self._many_tiles(held, tiles)
        self._tiles_done += tiles
        keep_from = self._place(self._tiles_done)[0]
        self._held = [held[keep_from - self._held_from :]]
        self._held_from = keep_from
        return output.reshape(tiles * TILE, -1).T

    def _one_tile(self, held: Floats, tile: int) -> Floats:
        first, weights = self._place(tile)
        span = held[first - self._held_from :][: weights.shape[1]]
        output: Floats = np.dot(weights, span)
        if math.isnan(output.sum()):
            _fill_around_missing(output, weights, span)
        return output

    def _many_tiles(self, held: Floats, count: int) -> Floats:
        """Tiles that share their weights are one product."""
        tiles = self._tiles_done + np.arange(count, dtype=float)  # an int may have only 32 bits
        whole, phases = np.divmod(np.rint(tiles * TILE * self._fs / RATE * _PHASES), _PHASES)
        starts = (whole - self._reach - self._held_from).astype(int)
        output = np.empty((count, TILE, held.shape[1]))
        for phase in map(int, set(phases.tolist())):
            weights, alike = _tile_weights(self._fs, phase), phases == phase
            spans = sliding_window_view(held, weights.shape[1], axis=0)[starts[alike]]
            products = spans.reshape(-1, weights.shape[1]) @ weights.T
            output[alike] = products.reshape(len(spans), -1, TILE).transpose(0, 2, 1)
        if math.isnan(output.sum()):
            for index in np.flatnonzero(np.isnan(output).any(axis=(1, 2))).tolist():
                output[index] = self._one_tile(held, self._tiles_done + index)
        return output


def _fill_around_missing(output: Floats, weights: Floats, span: Floats) -> None:
    """Redo the NaN outputs from the samples that are present, with the kernel rescaled to them."""
    present = ~np.isnan(span)
    cover = weights @ present
    total = weights @ np.where(present, span, 0.0)
    np.divide(total, cover, out=output, where=np.isnan(output) & (cover > _MIN_COVER))


def resample(signal: Floats, fs: float) -> Floats:
    """A whole samples × channels array at the model's rate, as channels × samples."""
    length = math.ceil(len(signal) * RATE / fs)
    resampler = Resampler(fs, signal.shape[1])
    resampler.add(np.asarray(signal, dtype=np.float64))
    return resampler.take(-(-length // TILE))[:, :length]
