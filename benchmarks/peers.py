"""The peers, as functions from one lead to edgeseg's events, so that the same code scores them all.

`python peers.py PEER RECORD` is the whole command of a peer's user. So each imports only its own library.
"""

import sys
import warnings
from fractions import Fraction
from functools import cache

import numpy as np
import wfdb

from edgeseg import Beat, Start, Wave

_NEUROKIT_WAVES = {"P": "P", "QRS": "R", "T": "T"}


@cache
def _openecg_model():
    from openecg.deploy import Inference

    return Inference()


def _beats(name, samples, fs):
    return [Beat(name, round(at), at / fs, None, 1.0, at / fs) for at in samples]


def neurokit(name, lead, fs):
    """`ecg_clean`, `ecg_peaks`, then `ecg_delineate` by prominence."""
    import neurokit2

    cleaned = neurokit2.ecg_clean(lead, fs)
    peaks = neurokit2.ecg_peaks(cleaned, fs)[1]["ECG_R_Peaks"]
    try:
        bounds = neurokit2.ecg_delineate(cleaned, peaks, fs, method="prominence")[1]
    except (ValueError, IndexError):  # too few beats
        return _beats(name, peaks, fs)
    return _beats(name, peaks, fs) + [
        Wave(name, wave, onset / fs, offset / fs, 1.0)
        for wave, key in _NEUROKIT_WAVES.items()
        for onset, offset in zip(bounds[f"ECG_{key}_Onsets"], bounds[f"ECG_{key}_Offsets"], strict=False)
        if not np.isnan(onset + offset)
    ]


def openecg(name, lead, fs):
    """Its int8 TFLite delineator. A wave cut by two windows is joined, and a beat is the middle of a QRS."""
    from openecg.deploy import WINDOW_SAMPLES
    from scipy.signal import resample_poly

    ratio = Fraction(250 / fs).limit_denominator(100)
    spans = []
    for index, window in enumerate(
        _openecg_model().predict(resample_poly(lead, *ratio.as_integer_ratio(), padtype="line"))
    ):
        for wave in window:
            start, end = (index * WINDOW_SAMPLES + at for at in (wave.start, wave.end))
            if spans and spans[-1][0] == wave.name and spans[-1][2] == start - 1:
                start = spans.pop()[1]
            spans.append((wave.name, start, end))
    spans = [span for span in spans if span[1] < len(lead) * ratio]
    middles = [(start + end) / 2 for wave, start, end in spans if wave == "QRS"]
    return _beats(name, middles, 250) + [
        Wave(name, wave, start / 250, end / 250, 1.0) for wave, start, end in spans
    ]


def sleep_ecg(name, lead, fs):
    import sleepecg

    return _beats(name, sleepecg.detect_heartbeats(lead, fs), fs)


PEERS = {"openecg": openecg, "neurokit2": neurokit, "sleepecg": sleep_ecg}


def runner(peer):
    def run(signal, fs):
        names = [f"ch{index}" for index in range(signal.shape[1])]
        with warnings.catch_warnings(action="ignore"):
            found = [
                PEERS[peer](name, lead[~np.isnan(lead)], round(fs))
                for name, lead in zip(names, signal.T, strict=True)
            ]
        return [Start(1, fs, names, peer, peer), *(event for events in found for event in events)]

    return run


if __name__ == "__main__":
    record = wfdb.rdrecord(sys.argv[2], channels=[0])
    print(len(runner(sys.argv[1])(record.p_signal, record.fs)), "events")
