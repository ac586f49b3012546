"""Helpers that tests share: the installed command, and a simulated ECG whose beats are known."""

import json
import subprocess
import sys
from itertools import takewhile
from pathlib import Path

import numpy as np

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
