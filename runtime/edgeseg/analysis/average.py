"""One average beat for each channel, aligned on the consensus, with its own waves."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from edgeseg.analysis.beat_table import BeatTable
from edgeseg.analysis.complexes import Complex
from edgeseg.analysis.cutting import read_samples, spread_evenly, stretches
from edgeseg.analysis.epoch import AFTER_S, BEFORE_S, EpochCleaner
from edgeseg.analysis.template_waves import delineate, levelled
from edgeseg.arrays import Floats
from edgeseg.sources.source import Source
from edgeseg.stream import Settings

_TEMPLATE_BEATS = 101
_TEMPLATE_VALUES = 2**23
_OUTLIER = 2.0  # times the usual distance from the template
_ALWAYS_NEAR = 0.25  # of the template's size; in a clean signal, breathing alone would make outliers


@dataclass(frozen=True)
class AverageBeat:
    channel: str
    beats: int
    """How many were averaged."""
    samples: Floats
    """NaN throughout if there were none."""
    noise: float
    """The standard error of a sample."""
    waves: Complex | None
    """With times in seconds from the consensus."""


@dataclass(frozen=True)
class AverageBeats:
    times: Floats
    fs: float
    channels: list[AverageBeat]


def average_beats(open_source: Callable[[], Source], table: BeatTable, settings: Settings) -> AverageBeats:
    """Read the recording twice: for a median beat, then for the mean of the beats that are like it."""
    with open_source() as source:
        names, cleaner = list(source.channels), EpochCleaner(source.fs, settings.mains)
        beats = table.time[~table.premature]
        beats = beats[(beats >= BEFORE_S) & (beats <= table.duration - AFTER_S)]
        shape = (len(cleaner.times), len(names))
        chosen = spread_evenly(len(beats), min(_TEMPLATE_BEATS, _TEMPLATE_VALUES // math.prod(shape)))
        examples = np.array(list(_epochs(source, beats[chosen], cleaner))).reshape(-1, *shape)
    template, limit = _template(examples)
    total, squares, counts = np.zeros(shape), np.zeros(len(names)), np.zeros(len(names), int)
    with open_source() as source:
        for epoch in _epochs(source, beats, cleaner):
            near = _size(epoch - template) <= limit
            total[:, near] += epoch[:, near]
            squares[near] += (epoch[:, near] ** 2).mean(axis=0)
            counts += near
    divisor = np.where(counts > 0, counts, np.nan)
    means = total / divisor
    variance = np.maximum(squares / divisor - (means**2).mean(axis=0), 0)
    noise = np.sqrt(variance / np.where(counts > 1, counts - 1, np.nan))
    waves = delineate(means, cleaner, table, settings)
    channels = [
        AverageBeat(name, int(count), levelled(mean, cleaner.times, found), float(error), found)
        for name, count, mean, error, found in zip(names, counts, means.T, noise, waves, strict=True)
    ]
    return AverageBeats(cleaner.times, cleaner.fs, channels)


def _epochs(source: Source, beats: Floats, cleaner: EpochCleaner) -> Iterator[Floats]:
    starts = (round(float(time) * source.fs) - cleaner.lead for time in beats)
    return map(cleaner, stretches(read_samples(source, "Averaging beats"), starts, cleaner.length))


def _size(epochs: Floats) -> Floats:
    size: Floats = np.sqrt((epochs**2).mean(axis=-2))
    return size


def _template(examples: Floats) -> tuple[Floats, Floats]:
    """Each channel's median beat, and the distance from it beyond which a beat is an outlier."""
    template, limit = np.full(examples.shape[1:], np.nan), np.full(examples.shape[2], np.nan)
    for channel in range(examples.shape[2]):
        own = examples[:, :, [channel]]
        own = own[~np.isnan(own).any(axis=(1, 2))]
        if len(own):
            middle = np.median(own, axis=0)
            usual = float(np.median(_size(own - middle)))
            template[:, channel] = middle[:, 0]
            limit[channel] = max(_OUTLIER * usual, _ALWAYS_NEAR * _size(middle).item())
    return template, limit
