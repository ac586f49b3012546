"""Many-channel signals whose clean part is known, for the tests and the ICA benchmark."""

from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfiltfilt

from edgeseg.array.projection import Projector
from edgeseg.simulate.array import ArraySource
from edgeseg.sources.files.recording_format import header_text
from edgeseg.sources.source import Block, Source, numbered_channels
from edgeseg_train.datasets.noise import read_noise
from edgeseg_train.datasets.physionet import DATABASES

INDEPENDENT_LEADS = [0, 1, 6, 7, 8, 9, 10, 11]  # the other four are sums of I and II


class Samples(Source):
    """An array as a source."""

    def __init__(self, samples, fs, rows=1000):
        self._samples, self._rows = samples, rows
        self.fs, self.channels, self.length = fs, numbered_channels(samples.shape[1]), len(samples)

    def blocks(self):
        for start in range(0, self.length, self._rows):
            yield Block(self._samples[start : start + self._rows])


def save(path, samples, fs, channels=None, units=()):
    with path.open("w", encoding="utf-8") as out:
        out.write(header_text(fs, channels or numbered_channels(samples.shape[1]), units))
        np.savetxt(out, samples, "%.7g", ",")
    return path


class Scene(NamedTuple):
    fs: float
    heart: np.ndarray
    noise: np.ndarray

    @property
    def samples(self):
        return self.heart + self.noise

    def source(self):
        return Samples(self.samples, self.fs)

    def error(self, projection):
        """What is left of the noise after cleaning, and what was lost of the heart."""
        return Projector(projection, self.source().channels)(self.samples) - self.heart

    def gain_db(self, projection):
        """The rise in SNR, averaged over the live channels."""
        live = self.noise.var(axis=0) > 0
        return float(
            np.mean(10 * np.log10(self.noise.var(axis=0)[live] / self.error(projection).var(axis=0)[live]))
        )


def array_scene(channels, seed, seconds=60, fs=500.0):
    heart, ambient, sensor = np.concatenate(
        list(islice(ArraySource(channels, fs, seed).fields(), seconds)), axis=1
    )
    return Scene(fs, heart, ambient + sensor)


def real_leads(database, record, seconds=120):
    """A record's leads without their own wander, which is no part of the heart."""
    recording = DATABASES[database].load(record)
    leads = recording.signal[: round(seconds * recording.fs)]
    leads = sosfiltfilt(butter(2, 0.5, "highpass", fs=recording.fs, output="sos"), leads, axis=0)
    return recording.fs, leads / leads.std(axis=0)


def real_noise(root, split, kinds, fs, samples, rng):
    """A column of unit power for each kind, from a random place in that side's noise."""
    columns = []
    for kind in kinds:
        noise = read_noise(root, kind, split, fs)[:, rng.integers(2)]
        columns.append(noise[rng.integers(len(noise) - samples + 1) :][:samples])
    return (np.array(columns).T - np.mean(columns, axis=1)) / np.std(columns, axis=1)


def interfered(fs, heart, sources, rng):
    """Shared interference with twice the heart's amplitude, and white noise 30 dB below the heart."""
    hum = np.sqrt(2) * np.sin(2 * np.pi * 50.03 * np.arange(len(heart)) / fs)
    shared = np.column_stack([sources, hum]) @ rng.standard_normal((sources.shape[1] + 1, heart.shape[1]))
    noise = 2 * shared / shared.std(axis=0) + rng.normal(0, 10 ** (-30 / 20), heart.shape)
    return Scene(fs, heart, noise * heart.std(axis=0))


def mitdb_scene(root, record, split):
    """Eight mixes of the two leads, under all three kinds of real noise and hum."""
    rng = np.random.default_rng(int(record.name))
    fs, leads = real_leads("mitdb", record)
    heart = leads @ rng.standard_normal((2, 8))
    return interfered(fs, heart, real_noise(root, split, ("em", "ma", "bw"), fs, len(heart), rng), rng)


def ludb_scene(root, record, split, leads=slice(None)):
    """Ten seconds of real leads, under electrode motion, muscle noise and hum."""
    rng = np.random.default_rng(int(record.name))
    fs, heart = real_leads("ludb", record)
    return interfered(fs, heart[:, leads], real_noise(root, split, ("em", "ma"), fs, len(heart), rng), rng)
