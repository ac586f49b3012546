"""Matched filters: how strongly each moment resembles a beat of some shape."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.weak.rhythm import CELL
from edgeseg.weak.whitening import SPECTRUM_LENGTH, WHITE_RATE, Whitened, band_gain

BEFORE, AFTER = 16, 44
"""Samples of a template around its QRS, which take in the T wave."""
LENGTH = BEFORE + AFTER + 1
FIRST_SIZE = 3.0
"""What a beat is taken to measure until it is known, in standard deviations of the filter's noise."""
NARROW, WIDE = (0.009, 0.018), (0.02, 0.035)
"""Seconds: the standard deviations of the bumps that a search starts from."""

_FOLDS, _FOLD_LENGTH = 6, 2 * WHITE_RATE
_MOST_PATTERNS = 4
_LONGEST_RT = 42
_SUREST = 6.0
"""A larger beat counts as this size. It varies by more than the noise does."""
_LEAST_CHANCE = 0.01


class Match(NamedTuple):
    scores: Floats
    """The filter's output at each sample, in standard deviations of its noise."""
    audibility: Floats
    size: float
    """A beat's score."""

    def log_odds(self) -> Floats:
        """Of a beat at each sample, against none."""
        expected = self.size * self.audibility
        temper = min(_SUREST / self.size, 1.0) ** 2
        odds: Floats = temper * expected * (np.minimum(self.scores, 1.3 * self.size + 1) - expected / 2)
        return odds

    def odds_of_cells(self) -> Floats:
        odds: Floats = np.exp(self.log_odds()).reshape(-1, CELL).mean(axis=1)
        return odds

    def chances_of_samples(self, chances_of_cells: Floats) -> Floats:
        odds = np.exp(self.log_odds()).reshape(-1, CELL)
        chances: Floats = (odds * (chances_of_cells / odds.sum(axis=1))[:, None]).ravel()
        return chances


def _standardised(outputs: Floats, audibility: Floats) -> Floats:
    heard = np.abs(outputs[audibility >= 0.5 * audibility.max()])
    scores: Floats = outputs / (1.4826 * np.median(heard) + 1e-300)
    return scores


def first_guesses(white: Whitened, widths: tuple[float, ...]) -> Iterator[Match]:
    """Bumps and biphasic waves of either sign on each component, as its whitening has changed them."""
    hertz = np.fft.rfftfreq(SPECTRUM_LENGTH, 1 / WHITE_RATE)
    bumps = [1j * hertz * band_gain(hertz) * np.exp(-2 * (np.pi * hertz * width) ** 2) for width in widths]
    for signal, audibility, gain in zip(white.signals, white.audibility, white.gains, strict=True):
        for spectrum in (*bumps, *(1j * hertz * bump for bump in bumps)):
            shape = np.roll(np.fft.irfft(spectrum * gain), BEFORE)[: 2 * BEFORE + 1]
            scores = _standardised(np.correlate(signal, shape, "same"), audibility)
            yield from (Match(sign * scores, audibility, FIRST_SIZE) for sign in (1, -1))


def around_each_sample(signals: Floats) -> Floats:
    """A view: components × samples × a template's length."""
    return sliding_window_view(np.pad(signals, ((0, 0), (BEFORE, AFTER))), LENGTH, axis=1)


def _patterns(template: Floats, noise: float) -> Floats:
    """The few mixes of components that hold more than the noise of a sample of the average."""
    mixes, strengths, _ = np.linalg.svd(template, full_matrices=False)
    chance = noise * (np.sqrt(len(template)) + np.sqrt(LENGTH))
    patterns: Floats = mixes[:, : np.clip((strengths > 1.15 * chance).sum(), 1, _MOST_PATTERNS)].T
    return patterns


def _without_noise(template: Floats, noise: float) -> Floats:
    """Wiener's gain for each part of each pattern, so that a level stretch adds no noise to the filter."""
    power = sliding_window_view(np.pad(template**2, ((0, 0), (4, 4)), "edge"), 9, axis=1).mean(axis=2)
    shrunk: Floats = template * np.clip(1 - noise**2 / (power + 1e-300), 0.05, 1)
    return shrunk


def learnt_match(white: Whitened, chances: Floats) -> Match:
    """With the average of the beats that have these `chances` at each sample.

    No stretch is searched with a template that it had a part in, or its own noise would pass for a beat.
    """
    places = np.flatnonzero(chances >= min(_LEAST_CHANCE, chances.max()))
    folds, around = np.arange(len(chances)) // _FOLD_LENGTH % _FOLDS, around_each_sample(white.signals)
    own_places = (places[folds[places] == fold] for fold in range(_FOLDS))
    sums = np.array([chances[own] @ around[:, own] for own in own_places])
    departures = sums - sums.mean(axis=0)
    noise = float(np.sqrt(np.median(departures**2) / 0.455 * _FOLDS))
    outputs = np.empty(len(chances))
    for fold in range(_FOLDS):
        template = sums.sum(axis=0) - sums[fold]
        patterns, own = _patterns(template, noise), folds == fold
        shapes = _without_noise(patterns @ template, noise)
        mixed = around_each_sample(patterns @ white.signals)[:, own]
        outputs[own] = np.einsum("pst,pt->s", mixed, shapes) / (np.linalg.norm(shapes) + 1e-300)
    strengths = (sums.sum(axis=0) ** 2).sum(axis=1) + 1e-300
    audibility = strengths @ white.audibility / strengths.sum()
    # A strong beat is turned down like any loud noise, and its average with it.
    weights = chances / (chances.sum() + 1e-300)
    audibility = np.minimum(audibility / (weights @ audibility + 1e-300), 1)
    scores = _standardised(outputs, audibility)
    size = float(weights @ (scores * audibility) / (weights @ audibility**2 + 1e-300))
    return Match(scores, audibility, max(size, 0.1))


def qrs_offset(white: Whitened, chances: Floats) -> int:
    """Samples from where `chances` put the beats to their steepest wave. A T wave may be the larger one."""
    places = np.flatnonzero(chances >= min(_LEAST_CHANCE, chances.max()))
    offsets = np.arange(-_LONGEST_RT, BEFORE + 1)
    average = chances[places] @ white.signals.take(places[:, None] + offsets, axis=1, mode="clip")
    rises = np.pad(average[:, 2:] - average[:, :-2], ((0, 0), (1, 1)))
    return int(offsets[np.convolve((rises**2).sum(axis=0), np.hanning(13), "same").argmax()])
