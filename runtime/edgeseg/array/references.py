"""Subtracts from each channel what reference sensors see. Needs NumPy alone.

A channel's share of the interference is a mix of the references and of their recent past, which allows for
sensors of different speed. The mix is fitted by least squares to the signal so far, with the older part
fading, and is applied to what comes next. So it adds no delay, and does not depend on the blocks.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from edgeseg.array.projection import ordered_product
from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.source import Block, Source
from edgeseg.sources.wrapped import WrappedSource
from edgeseg.stream import as_samples

MOST_REFERENCES = 24
MEMORY_S = 30.0
REHEARSAL_S = 30.0

_UPDATE_S = 0.25
_DELAYS_S = (0.0, 0.001, 0.002, 0.004, 0.008, 0.016, 0.032)
_LEVEL_RATE = 0.05  # for each update; a sensor's own drift must not steer the fit
_RIDGE_S, _RIDGE_OF_DELAYS_S = 1e-5, 1e-2
"""Seconds of a reference's power that speak for a weight of 0. The past is used only if it clearly helps."""
_QUIET = 1.5
"""Times the usual power of what is left, up to which a sample counts fully. A QRS is no interference."""
_REHEARSED_VALUES = 2**24


class ReferenceCanceller:
    def __init__(self, fs: float, channels: int, references: int) -> None:
        self._length = round(_UPDATE_S * fs)
        self._delays = sorted({round(delay * fs) for delay in _DELAYS_S})
        ridges = [_RIDGE_OF_DELAYS_S if delay else _RIDGE_S for delay in self._delays]
        self._ridge = np.repeat(ridges, references) * fs
        self._references, self._channels, terms = references, channels, len(self._ridge)
        self._gram, self._moments, self._samples = np.zeros((terms, terms)), np.zeros((terms, channels)), 0.0
        self._weights = np.zeros((terms, channels))
        self._usual_power = np.full(channels, np.nan)
        self.rewind()

    def rewind(self) -> None:
        """Be ready for the signal's start, but keep what has been learnt."""
        self._past = np.full((self._delays[-1] + 1, self._references), np.nan)
        self._levels, self._channel_levels = (
            np.full(len(self._ridge), np.nan),
            np.full(self._channels, np.nan),
        )
        self._offsets, self._is_moving = np.zeros(self._channels), np.ones(self._channels, bool)
        self._held: list[tuple[Floats, Floats, Floats]] = []
        self._filled = 0

    def __call__(self, samples: Floats, references: Floats) -> Floats:
        """Both are samples × channels. A missing reference is taken to stand still."""
        cleaned = [samples[:0]]
        while len(samples):
            count = self._length - self._filled
            cleaned.append(self._clean(samples[:count], references[:count]))
            samples, references = samples[count:], references[count:]
        return np.concatenate(cleaned)

    def _terms(self, references: Floats) -> Floats:
        """Samples × terms: the references, then how far they stood from that at each delay."""
        known = np.vstack([self._past, references])
        latest = np.where(np.isnan(known), 0, np.arange(len(known))[:, None])
        held = np.take_along_axis(known, np.maximum.accumulate(latest), axis=0)
        now, self._past = held[len(self._past) :], held[-len(self._past) :]
        earlier = (held[len(self._past) - delay : len(held) - delay] for delay in self._delays[1:])
        return np.hstack([now, *(np.nan_to_num(each - now) for each in earlier)])

    def _clean(self, samples: Floats, references: Floats) -> Floats:
        terms = self._terms(references)
        self._levels = _begun(self._levels, terms)
        terms = np.nan_to_num(terms - self._levels)
        interference = ordered_product(terms, self._weights) + self._offsets
        # A dead sensor must go on looking dead.
        cleaned = samples - interference * self._is_moving
        self._held.append((samples, terms, references))
        self._filled += len(samples)
        if self._filled == self._length:
            self._learn(*map(np.concatenate, zip(*self._held, strict=True)))
            self._held, self._filled = [], 0
        return cleaned

    def _learn(self, samples: Floats, terms: Floats, references: Floats) -> None:
        self._is_moving = ~(np.fmax.reduce(samples) == np.fmin.reduce(samples))
        is_there = ~np.isnan(references)
        is_whole = is_there[:, is_there.any(axis=0)].all(axis=1) & is_there.any(axis=1)
        if not is_whole.any():
            return
        samples, terms = samples[is_whole], terms[is_whole]
        expected = terms @ self._weights
        self._channel_levels = _begun(self._channel_levels, samples - expected)
        is_known = ~np.isnan(samples) & self._is_moving
        rest = np.where(is_known, samples - self._channel_levels - expected, 0)
        targets, counts = expected + rest, self._counts(rest)
        fading = 1 - _UPDATE_S / MEMORY_S
        self._gram = fading * self._gram + (terms.T * counts) @ terms
        self._moments = fading * self._moments + (terms.T * counts) @ targets
        self._samples = fading * self._samples + counts.sum()
        step = _LEVEL_RATE * terms.mean(axis=0)
        self._levels, self._offsets = self._levels + step, self._offsets + step @ self._weights
        self._channel_levels = self._channel_levels + _LEVEL_RATE * targets.mean(axis=0)
        self._solve()

    def _counts(self, rest: Floats) -> Floats:
        """How much each sample counts in the fit."""
        power = (rest - np.median(rest, axis=0)) ** 2
        latest = np.median(power, axis=0) / 0.455
        self._usual_power = np.fmin(latest, 1.5 * self._usual_power + 0.01 * latest)
        is_live = self._usual_power > 0
        loudness = (power[:, is_live] / self._usual_power[is_live]).sum(axis=1) / max(is_live.sum(), 1)
        counts: Floats = 1 / np.maximum(loudness / _QUIET, 1)
        return counts

    def _solve(self) -> None:
        sizes = np.sqrt(np.diag(self._gram)[: self._references] / self._samples)
        sizes = np.tile(np.where(sizes > 0, sizes, np.inf), len(self._delays))[:, None]
        gram = self._gram / sizes / sizes.T + np.diag(self._ridge)
        self._weights = np.linalg.solve(gram, self._moments / sizes) / sizes


def _begun(levels: Floats, values: Floats) -> Floats:
    """The levels, with each column's first known value for any that has none yet."""
    firsts = values[np.isnan(values).argmin(axis=0), np.arange(len(levels))]
    return np.where(np.isnan(levels), firsts, levels)


class ReferencedSource(WrappedSource):
    """The channels other than the source's `roles.noise`, cleaned. Closes `source` if that cannot be done.

    If it `rehearses`, it first learns from the start of the signal, so that this is clean as well.
    """

    def __init__(self, source: Source, rehearses: bool) -> None:
        super().__init__(source)
        self._references = [source.channels.index(name) for name in source.roles.noise]
        self._others = [at for at in range(len(source.channels)) if at not in self._references]
        if not self._others or len(self._references) > MOST_REFERENCES:
            source.close()
            raise InputError(
                f"--noise-channels takes {MOST_REFERENCES} channels at most; give fewer"
                if self._others
                else "--noise-channels leaves no channel to clean; give only the reference sensors"
            )
        self.channels = [source.channels[at] for at in self._others]
        self.units = [source.units[at] for at in self._others] if source.units else ()
        self._canceller = ReferenceCanceller(self.fs, len(self._others), len(self._references))
        self._rehearsed = min(REHEARSAL_S * self.fs, _REHEARSED_VALUES / len(source.channels)) * rehearses

    def _cleaned(self, block: Block) -> Block:
        samples = as_samples(block.samples, len(self._inner.channels))
        return Block(self._canceller(samples[:, self._others], samples[:, self._references]), block.missing)

    def blocks(self) -> Iterator[Block]:
        blocks, first, count = self._inner_blocks(), [], 0
        while count < self._rehearsed and (block := next(blocks, None)):
            first.append(block)
            self._cleaned(Block(block.samples[: round(self._rehearsed - count)]))
            count += len(block.samples)
        self._canceller.rewind()
        yield from map(self._cleaned, chain(first, blocks))
