"""Beats and waves in the form that NeuroKit2's `ecg_peaks` and `ecg_delineate` give them."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np

from edgeseg.events import Beat, Wave
from edgeseg.wave_peaks import Peaks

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


def neurokit_info(
    beats: Sequence[Beat], waves: Sequence[Wave], peaks: Peaks, fs: float, length: float
) -> dict[str, Any]:
    """For one channel of `length` samples. Of several waves of a kind by one beat, the nearest counts."""
    times = [beat.time for beat in beats]
    keys = [f"ECG_{name}_{bound}" for name in _NAMES.values() for bound in ("Onsets", "Offsets")]
    info = {key: [math.nan] * len(beats) for key in keys + [f"ECG_{letter}_Peaks" for letter in "PQST"]}
    assigned = [(match, wave) for wave in waves if (match := _beat_of(wave, times))]
    for (beat, _), wave in sorted(assigned, key=lambda pair: -pair[0][1]):
        for bound, time in (("Onsets", wave.onset), ("Offsets", wave.offset)):
            # NeuroKit2 indexes the signal with these, and a wave may last to its very end.
            info[f"ECG_{_NAMES[wave.wave]}_{bound}"][beat] = min(round(time * fs), length - 1)
        for letter in wave.wave.replace("R", ""):
            info[f"ECG_{letter}_Peaks"][beat] = peaks.get((letter, wave.channel, wave.onset), math.nan)
    r_peaks = np.array([beat.sample for beat in beats], np.int64)
    return {"ECG_R_Peaks": r_peaks, **info, "sampling_rate": fs}
