"""One average beat for each channel, aligned on the consensus, with its own waves."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.measure.beat_table import BeatTable
from edgeseg.measure.complexes import Complex, median_complex
from edgeseg.measure.cutting import read_samples, spread_evenly, stretches
from edgeseg.measure.epoch import AFTER_S, BEFORE_S, Detrender, Epoch
from edgeseg.measure.slowed_epoch import SlowedEpoch
from edgeseg.measure.template_waves import above_noise, baseline_corrected, delineate
from edgeseg.sources.source import Source
from edgeseg.stream import Settings

_TEMPLATE_BEATS = 101
_TEMPLATE_VALUES = 2**22
_DEFAULT_RR_S, _RR_RANGE_S = 0.9, (0.25, 2.0)
_OUTLIER_FACTOR = 2.0  # times the median distance from the template
_SMALLEST_OUTLIER_DISTANCE = 0.25  # of the template's RMS; else breathing makes outliers in a clean signal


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
    is_corrected: bool = False
    """Whether the waves are a person's."""


@dataclass(frozen=True)
class AverageBeats:
    epoch: Epoch
    rr: float
    """The usual interval, in seconds."""
    channels: list[AverageBeat]

    @property
    def times(self) -> Floats:
        return self.epoch.times

    @property
    def fs(self) -> float:
        return self.epoch.fs


class _Mean(NamedTuple):
    """For each channel."""

    samples: Floats
    counts: Ints
    noise: Floats
    leftover: Floats
    """The same mean with every other beat inverted: as much noise, but no heart."""


def average_beats(
    open_source: Callable[[], Source],
    table: BeatTable,
    settings: Settings,
    corrected: Mapping[str, Complex | None] = MappingProxyType({}),
) -> AverageBeats:
    """Read the recording twice: for a median beat, then for the mean of the beats that are like it."""
    beats, time_scale = table.time[~table.premature], settings.time_scale
    beats = beats[(beats >= BEFORE_S / time_scale) & (beats <= table.duration - AFTER_S / time_scale)]
    is_slowed = time_scale > 1
    with open_source() as source:
        names, epoch = (
            list(source.channels),
            SlowedEpoch(source.fs, settings) if is_slowed else Epoch(source.fs),
        )
        shape = (len(epoch.times), len(names))
        chosen = spread_evenly(len(beats), min(_TEMPLATE_BEATS, _TEMPLATE_VALUES // math.prod(shape)))
        examples = np.array(list(_epochs_of(source, beats[chosen], epoch))).reshape(-1, *shape)
    detrend = Detrender(epoch, examples, "off" if is_slowed else settings.mains)
    template, limit = _template(detrend(examples))
    with open_source() as source:
        means, counts, noise, leftover = _mean_of_inliers(
            template, limit, map(detrend, _epochs_of(source, beats, epoch))
        )
    known = table.rr[~np.isnan(table.rr)] * time_scale
    rr = (float(np.clip(np.median(known), *_RR_RANGE_S)) if len(known) else _DEFAULT_RR_S) / time_scale
    waves = [
        above_noise(found, mean, own, epoch) if count > 1 else found
        for found, mean, own, count in zip(
            delineate(means, epoch, rr, settings), means.T, leftover.T, counts, strict=True
        )
    ]
    waves = [corrected.get(name, found) for name, found in zip(names, waves, strict=True)]
    channels = [
        AverageBeat(
            name,
            int(count),
            baseline_corrected(mean, epoch, rr, found),
            float(error),
            found,
            name in corrected,
        )
        for name, count, mean, error, found in zip(names, counts, means.T, noise, waves, strict=True)
    ]
    return AverageBeats(epoch, rr, channels)


def shared_waves(beats: Sequence[AverageBeat]) -> Complex | None:
    """The median bounds over the clearer half of the channels that show a QRS, or over those corrected."""
    if corrected := [beat.waves for beat in beats if beat.is_corrected and beat.waves]:
        return median_complex(corrected)
    by_clarity = sorted(
        beats, key=lambda beat: np.nan_to_num(beat.noise / np.ptp(beat.samples)) if beat.waves else 0
    )
    found = [beat.waves for beat in by_clarity if beat.waves]
    return median_complex(found[: max((len(found) + 1) // 2, 3)])


def _epochs_of(source: Source, beats: Floats, epoch: Epoch) -> Iterator[Floats]:
    starts = (round(float(time) * source.fs) - epoch.lead for time in beats)
    return map(epoch.centred, stretches(read_samples(source, "Averaging beats"), starts, epoch.length))


def _mean_of_inliers(template: Floats, limit: Floats, beats: Iterator[Floats]) -> _Mean:
    """Of the beats within `limit` of the template."""
    total, squares, counts = np.zeros_like(template), np.zeros_like(limit), np.zeros(len(limit), int)
    alternating = np.zeros_like(template)
    for beat in beats:
        near = _rms(beat - template) <= limit
        total[:, near] += beat[:, near]
        squares[near] += _rms(beat[:, near]) ** 2
        alternating[:, near] += (beat - template)[:, near] * (-1) ** counts[near]
        counts += near
    divisor = np.where(counts > 0, counts, np.nan)
    variance = np.maximum(squares / divisor - _rms(total / divisor) ** 2, 0)
    noise = np.sqrt(variance / np.where(counts > 1, counts - 1, np.nan))
    return _Mean(total / divisor, counts, noise, alternating / divisor)


def _rms(epochs: Floats) -> Floats:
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
            median_distance = float(np.median(_rms(own - middle)))
            template[:, channel] = middle[:, 0]
            limit[channel] = max(
                _OUTLIER_FACTOR * median_distance, _SMALLEST_OUTLIER_DISTANCE * _rms(middle).item()
            )
    return template, limit
