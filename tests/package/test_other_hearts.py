"""The shipped models on signals that are not a resting adult's ECG, live and on the test side.

benchmarks/test_hard_cases.py does the same at length.
"""

import numpy as np
import pytest

import hard_cases
from edgeseg.models import INCREMENTAL_MODELS, SEGMENTERS, WINDOWED_MODELS
from edgeseg.stream import Settings
from edgeseg_train.datasets import scenes
from edgeseg_train.datasets.ventricular import VENTRICULAR
from edgeseg_train.scoring.databases import pipeline
from hard_cases import recordings_of
from support import assert_same_beats, times_of


@pytest.fixture(params=SEGMENTERS)
def model(request):
    return request.param


@pytest.fixture
def live(model):
    return pipeline(Settings(model))


@pytest.fixture
def offline(model):
    return pipeline(Settings(model, None))


@pytest.mark.parametrize("factor", [1.5, 2, 2.5])
def test_a_channel_starts_on_a_fast_heart(data_root, model, live, factor):
    starts = [scenes.excerpt(each, 0, 120) for each in recordings_of("mitdb", data_root, "test")]
    scores = hard_cases.faster_f1(live, starts, factor)
    least, mean = {"flow": (95, 99.2), "pico": (92, 98)}.get(model if factor > 2 else None, (98, 99.5))
    assert min(scores.values()) >= least and np.mean(list(scores.values())) >= mean


@pytest.mark.parametrize("rate", [30, 60, 120, 200])
@pytest.mark.parametrize("width", [0.04, 0.08, 0.12])
def test_a_testers_triangles_are_counted(model, live, width, rate):
    signal, peaks = hard_cases.triangles(width, rate)
    found = times_of(live(signal[:, None], 500))
    # All but `edge` need a few pulses to be sure.
    settled = 0 if model == "edge" else max(peaks[3] + 0.1, 3.1 * (model in INCREMENTAL_MODELS))
    assert_same_beats(found[found > settled], peaks[peaks > settled])


def test_small_and_wide_beats_are_found(data_root, live):
    scores = {
        name: hard_cases.f1_of(live, own)
        for name, own in hard_cases.scenes_of(data_root, "test", count=10, seconds=30).items()
    }
    assert min(scores.values()) >= 98, scores


@pytest.mark.parametrize("size", [0.02, 0.05])
def test_noise_is_not_taken_for_p_waves(data_root, model, offline, size):
    ludb = recordings_of("ludb", data_root, "test")
    assert hard_cases.p_share_in_noise(offline, ludb, size, draw_over=True) <= {"flow": 11, "pico": 15}.get(
        model, 10
    )


def test_p_waves_that_show_are_kept_in_noise(data_root, offline):
    ludb = recordings_of("ludb", data_root, "test")
    assert hard_cases.p_share_in_noise(offline, ludb, 0.02, draw_over=False, lead=1) >= 92


def test_fibrillation_has_no_p_waves(data_root, model, offline, live):
    run = live if model in INCREMENTAL_MODELS else offline
    assert max(hard_cases.p_share_in_fibrillation(run, recordings_of("mitdb", data_root, "test"))) <= 3


def test_pulse_pressure_and_respiration_are_not_good(data_root, offline):
    shares = hard_cases.good_share_of_pulses(offline, recordings_of("cinc2015", data_root, "test"))
    assert max(shares["ABP"], shares["PLETH"]) <= 2 and shares["RESP"] <= 2.5, shares


@pytest.mark.parametrize("model", WINDOWED_MODELS)
def test_a_smooth_ventricular_tachycardia_is_not_lost_as_a_pulse(data_root, model, offline):
    """This one, at 140 a minute, has the shape of a pressure wave. `edge` finds a third of its beats."""
    (recording,) = (each for each in recordings_of("vfdb", data_root, "test") if each.name == "611")
    rates, seconds = hard_cases.heart_rates_in(offline, [recording], VENTRICULAR)
    assert len(rates) >= (0.75 if model == "edge" else 1.5) * seconds
    assert np.count_nonzero(rates < 100) <= 0.03 * len(rates)


def test_a_tachycardia_of_which_beats_are_missed_has_no_slow_rate(data_root, model, live):
    (recording,) = (each for each in recordings_of("vfdb", data_root, "test") if each.name == "611")
    rates, _ = hard_cases.heart_rates_in(live, [recording], VENTRICULAR)
    assert not (rates < 100).any() and (len(rates) > 100 or model in INCREMENTAL_MODELS)
