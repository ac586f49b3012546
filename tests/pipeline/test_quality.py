import numpy as np
import pytest

from edgeseg.pipeline.quality import heartbeat_score
from edgeseg.simulate.heart import Heart
from edgeseg_train.datasets.noise import noise_gain, read_noise
from edgeseg_train.datasets.physionet import DATABASES
from support import of_type, simulated_ecg


def mean_score(events):
    return np.mean([quality.score for quality in of_type(events, "quality")][2:])


def test_the_published_score():
    shares = np.array([[10, 10, 20], [0, 0, 0], [20, 10, 40]])
    assert heartbeat_score(np.array([1, 1, 0.5]), shares) == pytest.approx(
        [1, 0.8 + 0.2 / 4.1, 0.4 + 0.2 / 2.5]
    )


def test_the_score_falls_with_the_snr(events_of, real_ecg, data_root):
    signal, _ = real_ecg
    noise = read_noise(data_root, "em", "validation", 360)[: len(signal), 0]
    scores = [mean_score(events_of(signal + noise_gain(1, snr) * noise, 360)) for snr in (40, 12, 6, 0, -6)]
    assert scores == sorted(scores, reverse=True)
    assert scores[0] > 0.9 and scores[-1] < 0.3


@pytest.mark.parametrize(
    "heart", [Heart(variability=0.2, p_size=0, rate=110), Heart(ectopic_every=2), Heart(rate=30)]
)
def test_clean_abnormal_rhythms_score_high(events_of, heart):
    assert mean_score(events_of(simulated_ecg(20, heart=heart)[0], 250)) > 0.85


@pytest.mark.parametrize(
    ("record", "start"),
    [("107", 60), ("119", 300), ("201", 60), ("124", 60)],
    ids=["paced", "bigeminy", "af", "slow"],
)
def test_real_abnormal_rhythms_score_high(events_of, data_root, record, start):
    signal = DATABASES["mitdb"].load(data_root / "mitdb" / record).signal[360 * start :][: 360 * 30, 0]
    assert mean_score(events_of(signal, 360)) > 0.85


def _noisy(signal, rng):
    return signal + np.convolve(rng.normal(0, 0.13, len(signal)), np.hanning(9), "same")


FAULTS = {
    "good": lambda signal, _: signal,
    "noisy": _noisy,
    "flat": lambda signal, _: 0 * signal,
    "saturated": lambda signal, _: np.minimum(signal, 0.15),
    "lead_off": lambda signal, _: np.nan * signal,
    "no_heartbeat": lambda signal, rng: rng.normal(0, 0.01, len(signal)),
}


@pytest.mark.parametrize("status", FAULTS)
def test_each_status_comes_and_goes(events_of, status):
    signal = simulated_ecg(24)[0][:, 0]
    signal[1500:4000] = FAULTS[status](signal[1500:4000], np.random.default_rng(0))
    statuses = {quality.time: quality.status for quality in of_type(events_of(signal, 250), "quality")}
    assert list(statuses) == list(range(1, 25))
    assert [statuses[second] for second in (5, 11, 15, 23)] == ["good", status, status, "good"]


def test_a_channel_at_its_converters_limit_is_saturated(events_of):
    qualities = of_type(events_of(np.full(750, 1023.0), 250), "quality")
    assert [(q.status, q.score) for q in qualities] == [("saturated", 0)] * 3


def test_an_all_zero_channel_has_no_heartbeat_score(events_of):
    assert [q.heartbeat_score for q in of_type(events_of(np.zeros(500), 250), "quality")] == [0, 0]


def test_hum_that_repeats_its_peaks_is_not_saturated(events_of):
    hum = np.round(200 * np.sin(2 * np.pi * 50 * np.arange(10_000) / 1000 + 1))
    assert {event.status for event in of_type(events_of(hum, 1000), "quality")} == {"no_heartbeat"}
