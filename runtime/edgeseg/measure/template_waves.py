"""Finds the waves of an average beat, by showing it to the model as a steady rhythm."""

from dataclasses import replace

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.measure.complexes import Complex, Complexes
from edgeseg.measure.epoch import Epoch
from edgeseg.segmentation import run_array
from edgeseg.stream import Settings

_BEATS_EACH_SIDE = 3
_SHARE_BEFORE = 0.38  # of the cycle, which leaves the rest for the T wave
_ISOELECTRIC_S = 0.02


def delineate(means: Floats, epoch: Epoch, rr: float, settings: Settings) -> list[Complex | None]:
    """For `means` of samples × channels, each channel's waves in seconds from the beat."""
    period = round(rr * epoch.fs)
    before = round(_SHARE_BEFORE * period)
    peak = int(np.searchsorted(epoch.times, 0))
    cycle = means[np.clip(np.arange(period) - before + peak, 0, len(means) - 1)]
    cycle = cycle - np.linspace(cycle[0], cycle[-1], period)
    names = [str(index) for index in range(means.shape[1])]
    rhythm = np.tile(cycle, (max(2 * _BEATS_EACH_SIDE + 1, len(names) // period + 1), 1))
    found = run_array(rhythm, epoch.fs, names, replace(settings, latency=None, mains="off", classify=False))
    middle = (_BEATS_EACH_SIDE * period + before) / epoch.fs
    channels = {name: Complexes(epoch.time_scale) for name in names}
    for wave in found.waves:
        channels[wave.channel].add(replace(wave, onset=wave.onset - middle, offset=wave.offset - middle))
    return [complexes.at(0.0) for complexes in channels.values()]


def baseline_corrected(beat: Floats, epoch: Epoch, rr: float, waves: Complex | None) -> Floats:
    """The beat with its baseline drawn from just before its first wave to just before the next beat's."""
    if waves is None:
        return beat
    times, level_s = epoch.times, _ISOELECTRIC_S / epoch.time_scale
    first = max((waves.p or waves.qrs).onset - level_s, times[0])
    second = min(first + rr, times[-1] - level_s)
    start, end = (beat[(times >= time) & (times <= time + level_s)].mean() for time in (first, second))
    result: Floats = beat - start - (end - start) * (times - first - level_s / 2) / (second - first)
    return result
