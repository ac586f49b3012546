"""Real noise from the Noise Stress Test Database, split by time, and the rule for mixing it in."""

from fractions import Fraction
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.signal import resample_poly

from edgeseg.arrays import Floats, Ints
from edgeseg.errors import InputError
from edgeseg_train.datasets.physionet import Split
from edgeseg_train.datasets.recording import read_signal

NoiseKind = Literal["bw", "em", "ma"]
_MINUTES = {"train": (0, 13), "validation": (13, 15), "test": (15, 20)}


def read_noise(root: Path, kind: NoiseKind, split: Split, fs: float) -> Floats:
    """Samples × 2 at `fs`, each column scaled to a median per-second standard deviation of 1."""
    record = root / "nstdb" / kind
    if not record.with_suffix(".hea").exists():
        raise InputError(f"no noise record {record}; get it with `edgeseg data fetch nstdb --data {root}`")
    native, signal, _ = read_signal(record)
    start, stop = (round(minute * 60 * native) for minute in _MINUTES[split])
    part = signal[start:stop] - signal[start:stop].mean(axis=0)
    ratio = Fraction(fs / native).limit_denominator(1000)
    part = resample_poly(part, ratio.numerator, ratio.denominator, axis=0, padtype="line")
    second = round(fs)
    spread = np.median(part[: len(part) // second * second].reshape(-1, second, 2).std(axis=1), axis=0)
    scaled: Floats = part / spread
    return scaled


def noise_gain(qrs_size: float, snr_db: float) -> float:
    """The gain that puts unit noise at `snr_db`, where signal power is (QRS peak to peak)² / 8."""
    return float(qrs_size / np.sqrt(8) * 10 ** (-snr_db / 20))


def qrs_size(lead: Floats, beats: Ints, fs: float) -> float:
    """Median peak-to-peak size within 50 ms of the beats."""
    reach = round(0.05 * fs)
    around = np.clip(beats[:, None] + np.arange(-reach, reach + 1), 0, len(lead) - 1)
    return float(np.median(np.ptp(lead[around], axis=1)))
