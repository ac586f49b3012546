"""A human's ECG played at a small animal's pace, under the real mains. Benchmarks use it too."""

from dataclasses import replace

import numpy as np

from edgeseg import Beat, Start, Wave

SPEEDS = {"rabbit": 2.5, "rat": 6, "mouse": 8}
"""They make 190, 450 and 600 of 75 beats a minute. Like real hearts, they are off the time scales."""

_HARMONICS = {1: 1, 2: 0.1, 3: 0.3, 5: 0.1}


def hum(length, fs, hertz):
    """A column, with a fundamental of amplitude 1."""
    phase = 2 * np.pi * hertz * np.arange(length)[:, None] / fs
    return sum(size * np.sin(harmonic * phase + harmonic**2) for harmonic, size in _HARMONICS.items())


def played_faster(run, speed, hum_hz=None):
    """Its beats and waves are in the recording's own time. The hum's amplitude is the height of a QRS."""

    def faster(signal, fs):
        if hum_hz:
            height = np.ptp(signal[: round(4 * fs)], axis=0)
            signal = signal + height * hum(len(signal), speed * fs, hum_hz)
        for event in run(signal, speed * fs):
            if isinstance(event, Beat):
                yield replace(event, time=speed * event.time, emitted=speed * event.emitted)
            elif isinstance(event, Wave):
                yield replace(event, onset=speed * event.onset, offset=speed * event.offset)
            elif isinstance(event, Start):
                yield event

    return faster
