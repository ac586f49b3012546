"""Real hearts under simulated magnetometer noise, for the tests and the benchmark."""

from dataclasses import replace

import numpy as np

from edgeseg.runner import run
from edgeseg.stream import Settings
from edgeseg.weak.revision import Revision
from edgeseg.weak.search import search
from edgeseg_train.datasets.magnetometer import rig_noise, under_rig_noise
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.datasets.recording import Beats
from edgeseg_train.datasets.scenes import excerpt, played_faster
from views.scenes import Samples

SPEEDS = (0.8, 1.0, 1.4)
"""Each record is also played slower and faster, which gives other heart rates and other sample rates."""


def hearts(root, split, seconds=90, start_s=300):
    """An excerpt of each MIT-BIH record at each speed, each from other minutes."""
    database, found = DATABASES["mitdb"], []
    for recording in map(database.load, database.records(root, split)):
        for index, speed in enumerate(SPEEDS):
            found.append(played_faster(excerpt(recording, start_s + 400 * index, seconds * speed), speed))
    return found


def buried(recording, snr_db, seed, nuisances=None):
    noise = rig_noise(np.random.default_rng(seed), len(recording.signal), recording.fs, nuisances)
    return under_rig_noise(recording, noise.total, snr_db)


def with_pause(recording, at_s, seconds=3.0):
    """With a level line put between two beats, so that they are `seconds` apart; and their times."""
    samples, fs = recording.beats.samples, recording.fs
    index = int(np.searchsorted(samples, at_s * fs))
    before, after = samples[index - 1 : index + 1]
    cut, added = before + round(0.65 * (after - before)), max(round(seconds * fs) - (after - before), 0)
    signal = np.insert(recording.signal, [cut] * added, recording.signal[cut], axis=0)
    beats = Beats(samples + added * (samples >= after), recording.beats.symbols)
    return replace(recording, signal=signal, beats=beats), (before / fs, (after + added) / fs)


def tracked_events(signal, fs, settings=None):
    """What `analyze --weak` writes."""
    settings = settings or Settings(latency=None).loaded()
    source = Samples(np.reshape(signal, (len(signal), -1)), fs, rows=10_000)
    revision = Revision(search(source, settings), source, settings.time_scale)
    return [event for _, events in run(source, settings, revisions=[revision]) for event in events]
