"""Beats and waves in the form that NeuroKit2's `ecg_peaks` and `ecg_delineate` give them."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np

from edgeseg.events import Beat, Wave

_NAMES = {"P": "P", "QRS": "R", "T": "T"}
_MAX_DISTANCE_S = {
    "P": 0.5,
    "QRS": 0.15,
    "T": 0.8,
}  # from the R-peak to the middle of a wave of the same beat


def _beat_of(wave: Wave, times: Sequence[float]) -> tuple[int, float] | None:
    """The wave's beat and its distance: the next for P, the last for T, the nearest for a QRS."""
    middle = (wave.onset + wave.offset) / 2
    following = bisect_left(times, middle)
    near = {"P": [following], "QRS": [following - 1, following], "T": [following - 1]}[wave.wave]
    distances = [(abs(times[at] - middle), at) for at in near if 0 <= at < len(times)]
    distance, beat = min(distances, default=(math.inf, 0))
    return (beat, distance) if distance <= _MAX_DISTANCE_S[wave.wave] else None


def neurokit_info(beats: Sequence[Beat], waves: Sequence[Wave], fs: float) -> dict[str, Any]:
    """For one channel. Of several waves of a kind by one beat, the nearest counts."""
    times = [beat.time for beat in beats]
    info: dict[str, Any] = {"ECG_R_Peaks": np.array([beat.sample for beat in beats], np.int64)}
    for name in _NAMES.values():
        info[f"ECG_{name}_Onsets"] = [math.nan] * len(beats)
        info[f"ECG_{name}_Offsets"] = [math.nan] * len(beats)
    assigned = [(match, wave) for wave in waves if (match := _beat_of(wave, times))]
    for (beat, _), wave in sorted(assigned, key=lambda pair: -pair[0][1]):
        info[f"ECG_{_NAMES[wave.wave]}_Onsets"][beat] = round(wave.onset * fs)
        info[f"ECG_{_NAMES[wave.wave]}_Offsets"][beat] = round(wave.offset * fs)
    return info | {"sampling_rate": fs}
