"""Helpers that tests share: the installed command, and a simulated ECG whose beats are known."""

import json
import subprocess
import sys
from itertools import takewhile
from pathlib import Path

import numpy as np

from edgeseg import Stream
from edgeseg.simulate.heart import Dipole, Heart

EDGESEG = str(Path(sys.executable).with_name("edgeseg"))
LEADS = np.array([[0.5, 0.87, 0.0], [1.0, 0.0, 0.0], [-0.1, -0.2, 1.6]]).T


def edgeseg(*arguments, code=0, timeout=300, **options):
    """Run the command; check its exit code and that it showed no traceback."""
    result = subprocess.run(
        [EDGESEG, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == code, result.stderr
    return result


def refusal(*arguments, **options):
    """The one line with which the command refuses bad usage or input."""
    lines = edgeseg(*arguments, code=2, **options).stderr.splitlines()
    assert len(lines) == 1, lines
    return lines[0]


def parse_events(text, kind=None):
    events = [json.loads(line) for line in text.splitlines()]
    return [event for event in events if kind in (None, event["type"])]


def simulated_ecg(seconds=10.0, fs=250.0, channels=1, heart=None, noise=0.01):
    """Samples × channels (up to 3) with a QRS of about 1, and the true R-peak times."""
    heart = heart or Heart()
    _, moment = Dipole(heart, fs).render(round(seconds * fs))
    signal = moment @ LEADS[:, :channels]
    signal += np.random.default_rng(heart.seed).normal(0, noise, signal.shape)
    return signal, np.array([beat.time for beat in takewhile(lambda b: b.time < seconds, heart.beats())])


def fibrillating(seconds, start, end, fs=250):
    """A simulated ECG, but from `start` to `end` a wave near 5 Hz that wanders in size and frequency."""
    signal, rng = simulated_ecg(seconds, fs)[0], np.random.default_rng(0)
    times, knots = np.arange(len(signal)) / fs, np.arange(0, seconds + 1, 0.3)
    size, hertz = (np.interp(times, knots, rng.uniform(*ends, len(knots))) for ends in ((0.2, 0.6), (4, 6)))
    phase, inside = 2 * np.pi * np.cumsum(hertz) / fs, (start <= times) & (times < end)
    signal[inside, 0] = (size * (np.sin(phase) + 0.2 * np.sin(2 * phase)))[inside]
    return signal


def pump_strokes(times):
    """An artefact of the width of a QRS and of size 1, 80 times a minute and unrelated to the heart."""
    since = (times + 0.05 * np.sin(0.31 * times)) % 0.75 - 0.3
    return 0.9 * np.exp(-((since / 0.016) ** 2)) + 0.6 * np.exp(-(((since - 0.045) / 0.014) ** 2))


def stream_events(signal, fs, block=None, **options):
    """Every event of a live stream over the signal, pushed `block` samples at a time."""
    signal = np.asarray(signal).reshape(len(signal), -1)
    stream = Stream(fs, signal.shape[1], **options)
    block = block or len(signal)
    events = [event for at in range(0, len(signal), block) for event in stream.push(signal[at : at + block])]
    return events + stream.flush()


def of_type(events, kind, channel=None):
    return [e for e in events if e.type == kind and (channel is None or e.channel == channel)]


def times_of(events, kind="beat", channel=None):
    return np.array([event.time for event in of_type(events, kind, channel)])


def unmatched(times, others, tolerance=0.06):
    """Those of `times` that have none of `others` near."""
    return [round(float(t), 3) for t in times if not len(others) or np.abs(others - t).min() > tolerance]


def assert_same_beats(found, true, tolerance=0.06, after=0):
    if after:
        found, true = found[found > after], true[true > after]
    missed, false = unmatched(true, found, tolerance), unmatched(found, true, tolerance)
    assert not missed and not false, f"missed {missed}, false {false}"
    assert len(found) == len(true)
