"""Gaps, bad starts, pauses, and signals with no heart in them."""

import numpy as np
import pytest

from edgeseg import Gap
from edgeseg.models.description import P
from edgeseg.simulate.heart import Heart
from heartless import HEARTLESS
from support import assert_same_beats, of_type, simulated_ecg, times_of, unmatched

FS = 360


@pytest.mark.parametrize("marker", [np.nan, np.inf])
def test_a_gap_is_reported_and_costs_only_the_beats_inside(events_of, ecg, marker):
    signal, true = ecg
    first, last = round((true[8] + 0.2) * FS), round((true[12] - 0.15) * FS)
    holed = signal + 1000
    holed[first:last] = marker
    events = events_of(holed, FS)
    assert of_type(events, "gap") == [Gap(round(first / FS, 6), round(last / FS, 6), "missing")]
    assert_same_beats(times_of(events), np.delete(true, [9, 10, 11]))
    assert [index for index, beat in enumerate(of_type(events, "beat")) if beat.rr is None] == [0, 9]
    assert events[-1].lost_samples == last - first


def test_single_missing_samples_cost_nothing(events_of, ecg):
    signal, true = ecg
    holed = signal.copy()
    holed[np.round(true[::3] * FS).astype(int)] = np.nan
    events = events_of(holed, FS)
    assert len(of_type(events, "gap")) == len(true[::3])
    assert_same_beats(times_of(events), true)
    assert all(beat.rr for beat in of_type(events, "beat")[1:])


def test_a_gap_on_one_channel_names_it_and_spares_the_others(events_of):
    signal, true = simulated_ecg(10, channels=2)
    signal[1000:1500, 1] = np.nan
    signal[2400:, 1] = np.nan
    events = events_of(signal, 250)
    assert of_type(events, "gap") == [Gap(4.0, 6.0, "missing", "ch1"), Gap(9.6, 10.0, "missing", "ch1")]
    assert_same_beats(times_of(events, channel="ch0"), true)
    assert_same_beats(times_of(events, "consensus"), true)


@pytest.mark.parametrize("start", ["flat", "railed", "wild", "spike"])
def test_detection_is_back_within_two_seconds(events_of, ecg, start):
    signal, true = ecg
    signal, end = signal.copy(), 5 * FS
    if start == "spike":
        signal[end - 2 : end] = 1e6
    else:
        signal[:end] = {"flat": 0, "railed": 2**23, "wild": np.random.default_rng(1).normal(0, 1e4, end)}[
            start
        ]
    found = times_of(events_of(signal, FS))
    assert_same_beats(found[found > 7], true[true > 7])


def test_no_beat_is_invented_in_a_pause_that_has_p_waves(events_of):
    heart = Heart(rate=70)
    signal, true = simulated_ecg(20, heart=heart, noise=0)
    for beat, _ in zip(heart.beats(), range(14), strict=False):
        if beat.time > 7:
            first = round(beat.bounds(P)[1] * 250) + 4
            signal[first : first + 130] = 0
    signal += np.random.default_rng(0).normal(0, 0.01, signal.shape)
    events = events_of(signal, 250)
    assert_same_beats(times_of(events), np.concatenate([true[true < 7], true[14:]]))


@pytest.mark.parametrize("kind", HEARTLESS)
def test_no_heart_gives_at_most_a_beat_a_minute_and_a_low_score(events_of, kind):
    minutes, channels = 1.5, 4
    events = events_of(HEARTLESS[kind](np.random.default_rng(7), (round(minutes * 60 * FS), channels)), FS)
    assert len(of_type(events, "beat")) <= minutes * channels
    assert np.percentile([quality.score for quality in of_type(events, "quality")], 98) < 0.2


def test_beats_end_when_the_heart_does(events_of):
    signal, true = simulated_ecg(20)
    signal[2500:] = np.random.default_rng(0).normal(0, 0.01, (2500, 1))
    found = times_of(events_of(signal, 250))
    assert unmatched(found, true[true < 10.05]) == []
