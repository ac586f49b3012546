"""Labels that are made by rule, where a database notes only the rhythm."""

import numpy as np
import pytest

from edgeseg_train.datasets.recording import Recording, Span
from edgeseg_train.training_data.labels import IS_EXTRASYSTOLE, IS_NONE, LABEL_RATE, UNKNOWN
from edgeseg_train.training_data.ventricular_tracks import fibrillation_track, tachycardia_track
from hard_cases import band_noise

PERIOD = 0.36
PHASE = 2 * np.pi * np.arange(20 * 250) / 250 / PERIOD
SHARP_ON_TOP = np.cos(PHASE) + 0.2 * np.cos(2 * PHASE)
DISORGANISED = band_noise(len(PHASE), 250, np.random.default_rng(0))


def noted_as(rhythm, lead):
    return Recording("a", 250, lead[:, None], ["ECG"], spans=[Span(0, len(lead), rhythm)])


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_regular_tachycardia_gets_a_beat_on_the_sharper_extreme_of_each_cycle(polarity):
    (allowed,) = tachycardia_track(noted_as("VT", polarity * SHARP_ON_TOP)).allowed
    cycles = np.flatnonzero(allowed == IS_EXTRASYSTOLE) / LABEL_RATE / PERIOD
    assert np.abs(cycles - cycles.round()).max() < 0.1 and len(set(cycles.round())) >= 40


@pytest.mark.parametrize(
    ("rhythm", "lead"), [("N", SHARP_ON_TOP), ("VT", np.cos(PHASE)), ("VT", DISORGANISED)]
)
def test_no_beat_is_placed_where_the_rule_cannot_tell(rhythm, lead):
    assert (tachycardia_track(noted_as(rhythm, lead)).allowed == UNKNOWN).all()


def test_only_disorganised_fibrillation_is_labelled_as_having_no_waves():
    assert (fibrillation_track(noted_as("VF", DISORGANISED)).allowed == IS_NONE).mean() > 0.5
    assert (fibrillation_track(noted_as("VF", SHARP_ON_TOP)).allowed == UNKNOWN).all()
