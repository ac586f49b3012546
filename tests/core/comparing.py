"""Runs the Python reference and the C core on the very same logits, and signals that try them hard."""

from collections import deque
from dataclasses import replace

import numpy as np
import pytest

from edgeseg import compiled
from edgeseg.backends import load_model
from edgeseg.models.weights import DEFAULT_WEIGHTS, PEvidence
from edgeseg.simulate.heart import Heart
from edgeseg.stream import Settings, as_samples
from support import simulated_ecg

# One step of each field's rounding, as float32 and float64 may fall on either side of it.
TOLERANCES = dict.fromkeys(("confidence", "score", "onset", "offset"), 0.0011) | {"heartbeat_score": 0.0021}

WEIGHTS = DEFAULT_WEIGHTS._replace(p_wave=PEvidence(-9, 3, 4, 4, 3, -2))
"""With which every term of every decision matters."""


def in_python(work):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "core", None)
        return work()


class Recorder:
    """A backend that keeps its logits, so that they can be given again whatever the inputs."""

    name = "recorded"

    def __init__(self, weights, model="nano"):
        self._backend, self.logits = load_model(model), []
        self.description = replace(self._backend.description, weights=weights)

    def run(self, inputs):
        self.logits += list(logits := self._backend.run(inputs))
        return logits

    def start(self, channels):
        session = self._backend.start(channels)

        def run(inputs):
            self.logits += list((outputs := session(inputs)).swapaxes(0, 1))
            return outputs

        return run


class Replayer:
    def __init__(self, recorder, weights):
        self.name, self.description = recorder.name, replace(recorder.description, weights=weights)
        self.left = deque(recorder.logits)

    def run(self, inputs):
        return np.array([self.left.popleft() for _ in inputs])

    def start(self, _channels):
        return lambda inputs: self.run(inputs.swapaxes(0, 1)).swapaxes(0, 1)


def events_through(backend, signal, fs, **settings):
    engine = Settings(backend, **settings).engine(fs, signal.shape[1])
    return engine.push(as_samples(signal, signal.shape[1]), "missing") + engine.flush()


class Comparison:
    """The core runs once. The reference runs at each `check`, with these weights or others."""

    def __init__(self, signal, fs, model="nano", **settings):
        self._recorder = Recorder(WEIGHTS, model)
        self._run = lambda backend: events_through(backend, signal, fs, **settings)
        self.events = self._run(self._recorder)

    def check(self, weights=WEIGHTS):
        replayer = Replayer(self._recorder, weights)
        reference = in_python(lambda: self._run(replayer))
        assert not replayer.left
        for ours, theirs in zip(self.events, reference, strict=False):
            expected = {
                name: pytest.approx(value, abs=TOLERANCES[name]) if name in TOLERANCES else value
                for name, value in theirs.to_dict().items()
            }
            assert ours.to_dict() == expected, (ours, theirs)
        assert len(self.events) == len(reference)


def with_faults(signal, fs, rng):
    """Gaps, dropouts, clipping, changes of gain and polarity, noise and steps, on one channel or on all."""
    for _ in range(round(len(signal) / fs / 2)):
        channels = slice(None) if rng.random() < 0.1 else rng.integers(signal.shape[1])
        part = signal[rng.integers(len(signal)) :][: round(fs * rng.choice([0.02, 0.3, 2, 9]))]
        own, noise = part[:, channels], rng.normal(size=part[:, channels].shape)
        faults = [np.nan, 0.0, np.minimum(own, 0.1), 20 * own, -own, own + 0.3 * noise, noise, own + 50]
        part[:, channels] = faults[rng.integers(len(faults))]
    return signal


def troubled_hearts(fs=250):
    """Sinus rhythm, bigeminy, fibrillation and small, odd beats; then noise and faults on top."""
    hearts = [Heart(), Heart(ectopic_every=2), Heart(rate=120, variability=0.25, p_size=0), Heart(p_size=1.5)]
    parts = [simulated_ecg(12, fs, channels=3, heart=heart, noise=0.03) for heart in hearts]
    last, beats = parts[-1]
    for time in beats[6::3]:
        qrs = last[round((time - 0.06) * fs) : round((time + 0.06) * fs)]
        qrs[:] = 0.2 * np.diff(qrs, axis=0, prepend=qrs[:1]) * 2
    signal = np.concatenate([signal for signal, _ in parts])
    clipped = signal[round(3 * fs) : round(8 * fs), 0]
    np.clip(clipped, -0.05, 0.1, out=clipped)
    rng = np.random.default_rng(0)
    signal[:, 1] += rng.normal(0, 0.2, len(signal))
    signal[:, 2:] = with_faults(signal[:, 2:], fs, rng)
    return signal
