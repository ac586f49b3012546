"""Finds the waves of an average beat, by showing it to the model as a steady rhythm."""

from dataclasses import replace

import numpy as np

from edgeseg.analysis.beat_table import BeatTable
from edgeseg.analysis.complexes import Complex, Complexes
from edgeseg.analysis.epoch import EpochCleaner
from edgeseg.arrays import Floats
from edgeseg.segmentation import run_array
from edgeseg.stream import Settings

_BEATS_EACH_SIDE = 3
_USUAL_RR_S = 0.9
_SHARE_BEFORE = 0.38  # of the cycle, which leaves the rest for the T wave
_LEVEL_S = 0.02


def delineate(
    means: Floats, epoch: EpochCleaner, table: BeatTable, settings: Settings
) -> list[Complex | None]:
    """For `means` of samples × channels, each channel's waves in seconds from the beat."""
    rr = table.rr[~np.isnan(table.rr)]
    period = round(float(np.clip(np.median(rr), 0.25, 2.0) if len(rr) else _USUAL_RR_S) * epoch.fs)
    before = round(_SHARE_BEFORE * period)
    peak = int(np.searchsorted(epoch.times, 0))
    cycle = means[np.clip(np.arange(period) - before + peak, 0, len(means) - 1)]
    cycle = cycle - np.linspace(cycle[0], cycle[-1], period)
    names = [str(index) for index in range(means.shape[1])]
    rhythm = np.tile(cycle, (max(2 * _BEATS_EACH_SIDE + 1, len(names) // period + 1), 1))
    found = run_array(rhythm, epoch.fs, names, replace(settings, latency=None, mains="off", classify=False))
    middle = (_BEATS_EACH_SIDE * period + before) / epoch.fs
    channels = {name: Complexes() for name in names}
    for wave in found.waves:
        channels[wave.channel].add(replace(wave, onset=wave.onset - middle, offset=wave.offset - middle))
    return [complexes.at(0.0) for complexes in channels.values()]


def levelled(beat: Floats, times: Floats, waves: Complex | None) -> Floats:
    """The beat with its baseline drawn from just before its first wave to just after its T wave."""
    if waves is None:
        return beat
    starts = [max((waves.p or waves.qrs).onset - _LEVEL_S, times[0])]
    if waves.t is not None:
        starts.append(min(waves.t.offset, times[-1] - _LEVEL_S))
    levels = [beat[(times >= start) & (times <= start + _LEVEL_S)].mean() for start in starts]
    line = np.polyfit(np.array(starts) + _LEVEL_S / 2, levels, len(starts) - 1)
    result: Floats = beat - np.polyval(line, times)
    return result
