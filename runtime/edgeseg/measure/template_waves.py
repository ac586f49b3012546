"""Finds the waves of an average beat, by showing it to the model as a steady rhythm."""

from dataclasses import replace

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Wave
from edgeseg.measure.complexes import Complex, Complexes
from edgeseg.measure.epoch import Epoch
from edgeseg.segmentation import run_array
from edgeseg.stream import Settings

_BEATS_EACH_SIDE = 3
_SHARE_BEFORE = 0.38  # of the cycle, which leaves the rest for the T wave
_ISOELECTRIC_S = 0.02
_FINEST_S, _WIDEST_S = 0.012, 0.2  # of the details that make up a wave
_LEAST_QRS, _LEAST_P_OR_T = 6.0, 5.0  # from peak to peak, in standard deviations of the noise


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


def above_noise(waves: Complex | None, beat: Floats, leftover: Floats, epoch: Epoch) -> Complex | None:
    """Without the waves that noise like `leftover` could have made, which the model would take as real."""

    def smoothed(values: Floats, seconds: float) -> Floats:
        reach = round(seconds / epoch.time_scale * epoch.fs / 2)
        return np.convolve(np.pad(values, reach, "reflect"), np.ones(2 * reach + 1), "valid") / (
            2 * reach + 1
        )

    def stands_out(wave: Wave | None, least: float) -> Wave | None:
        if wave is None:
            return None
        part = smoothed(beat, _FINEST_S)[(epoch.times >= wave.onset) & (epoch.times <= wave.offset)]
        noise = 1.4826 * np.median(np.abs(smoothed(leftover, _FINEST_S) - smoothed(leftover, _WIDEST_S)))
        return wave if len(part) and np.ptp(part) >= least * noise else None

    if not waves or not stands_out(waves.qrs, _LEAST_QRS):
        return None
    return Complex(stands_out(waves.p, _LEAST_P_OR_T), waves.qrs, stands_out(waves.t, _LEAST_P_OR_T))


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
