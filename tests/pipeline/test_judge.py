"""What the decoder adds to the network, shown with networks that are altered or stood in for."""

from types import SimpleNamespace

import numpy as np
import pytest

from edgeseg.backends import load_model
from edgeseg.models.description import QRS, ModelDescription
from edgeseg.models.weights import DEFAULT_WEIGHTS, PEvidence
from edgeseg.simulate.heart import Heart
from edgeseg.stream import Settings
from edgeseg_train.scoring.databases import pipeline
from hard_cases import band_noise, have_p
from support import assert_same_beats, of_type, simulated_ecg, times_of

pytestmark = pytest.mark.parametrize("latency", [None, 0.25])


def events_with(network, signal, latency, weights=DEFAULT_WEIGHTS):
    backend = SimpleNamespace(name="test", description=ModelDescription("test", weights=weights), run=network)
    return list(pipeline(Settings(backend, latency))(np.reshape(signal, (len(signal), -1)), 250))


def test_like_candidates_start_a_train_though_the_network_is_never_sure(latency):
    backend = load_model("nano")

    def never_sure(inputs):
        logits = backend.run(inputs)
        others = np.logaddexp.reduce(np.delete(logits, QRS, axis=2), axis=2)
        logits[:, :, QRS] = np.minimum(logits[:, :, QRS], others + np.log(0.8 / 0.2))
        return logits

    signal, true = simulated_ecg(15, heart=Heart(rate=130))
    found = times_of(events_with(never_sure, signal, latency))
    assert len(true) - len(found) <= 3
    assert_same_beats(found, true[-len(found) :])


@pytest.mark.parametrize(("period", "is_counted"), [(0.3, True), (0.8, False)])
def test_only_a_fast_heart_can_beat_again_within_200_ms(latency, period, is_counted):
    def by_height(inputs):
        logits = np.zeros((*inputs.shape[:2], 4), np.float32)
        logits[:, :, 0], logits[:, :, QRS] = 20, 40 * (inputs[:, :, 0] > 0.2)
        return logits

    regular = 0.5 + period * np.arange(20)
    peaks = np.sort([*regular, regular[-1] + 0.16])
    distance = np.abs(np.arange(250 * (peaks[-1] + 0.3))[:, None] / 250 - peaks).min(axis=1)
    found = times_of(events_with(by_height, np.maximum(1 - distance / 0.035, 0), latency))
    assert_same_beats(found[found > 2], (peaks if is_counted else regular)[np.count_nonzero(peaks <= 2) :])


@pytest.mark.parametrize("p_size", [0, 1])
def test_the_average_of_the_beats_tells_a_p_wave_from_noise(latency, p_size):
    by_prominence = DEFAULT_WEIGHTS._replace(p_wave=PEvidence(-0.3, 0, 0, 1, 0, 0))
    signal, true = simulated_ecg(60, heart=Heart(p_size=p_size), noise=0)
    noisy = signal[:, 0] + 0.04 * np.ptp(signal) * band_noise(len(signal), 250, np.random.default_rng(0))
    events = events_with(load_model("nano").run, noisy, latency, by_prominence)
    assert have_p(true[5:], of_type(events, "wave")).mean() == pytest.approx(p_size, abs=0.15)
