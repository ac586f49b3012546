from itertools import islice, takewhile

import numpy as np
import pytest
from scipy.signal import welch

import edgeseg
from edgeseg.simulate.array import ArraySource


def fields(source, seconds):
    return np.concatenate(list(islice(source.fields(), seconds)), axis=1)


def test_a_seed_gives_the_same_samples_every_time():
    first, again, other = (next(ArraySource(6, 250, seed).blocks()).samples for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(("channels", "fs"), [(1, 100.0), (7, 486.2), (512, 250.0)])
def test_any_size_and_rate(channels, fs):
    source = ArraySource(channels, fs)
    assert len(set(source.channels)) == channels
    assert next(source.blocks()).samples.shape == (round(fs), channels)


def test_the_heart_is_tens_of_picotesla_and_dead_channels_read_zero():
    source = ArraySource(48, 500)
    parts = fields(source, 3)
    assert 10e-12 < np.ptp(parts[0], axis=0).max() < 100e-12
    assert np.flatnonzero(~parts.any(axis=(0, 1))).tolist() == source.dead != []


def test_ambient_fields_are_shared_and_sensor_noise_is_not():
    source = ArraySource(48, 500)
    _, ambient, sensor = fields(source, 20)
    assert np.linalg.matrix_rank(ambient) <= 8
    assert np.linalg.matrix_rank(sensor) == 48 - len(source.dead)
    hertz, power = welch(sensor[:, 0], 500, nperseg=1000)
    assert power[(hertz >= 1) & (hertz < 3)].mean() > 4 * power[hertz > 100].mean()


def test_the_true_beats_are_those_in_the_field():
    source = ArraySource(3, 500, seed=3)
    true = [beat.time for beat in takewhile(lambda beat: beat.time < 10, source.heart.beats())]
    found = [beat.time for beat in edgeseg.segment(fields(source, 10)[0][:, 1], 500).beats]
    assert found == pytest.approx(true, abs=0.04)
