from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from edgeseg import Stream
from edgeseg.simulate.heart import Heart
from edgeseg.stream import Settings
from edgeseg_train.datasets.noise import read_noise
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.datasets.recording import Beats
from edgeseg_train.scoring.counts import rates
from edgeseg_train.scoring.databases import pipeline
from edgeseg_train.scoring.fusion import fusion_counts
from support import assert_same_beats, of_type, simulated_ecg, times_of


def test_with_one_channel_it_is_that_channel(events_of, ecg):
    signal, _ = ecg
    events = events_of(signal + np.random.default_rng(0).normal(0, 0.25, len(signal)), 360)
    assert times_of(events, "consensus").tolist() == times_of(events).tolist()


def test_heart_rate_and_a_steady_best_channel(events_of):
    signal, true = simulated_ecg(30, channels=3, heart=Heart(rate=90, variability=0.01))
    fused = of_type(events_of(signal, 250), "consensus")
    assert_same_beats(np.array([beat.time for beat in fused]), true)
    assert fused[0].heart_rate is None
    assert [beat.heart_rate for beat in fused[4:]] == pytest.approx([90] * len(fused[4:]), abs=5)
    assert sum(a.best_channel != b.best_channel for a, b in pairwise(fused)) <= 2
    assert {beat.agreement for beat in fused} == {1}


@pytest.mark.parametrize("failure", ["flat", "missing", "noise"])
def test_it_follows_when_the_best_channel_fails(events_of, failure):
    signal, true = simulated_ecg(24, channels=2)
    rng = np.random.default_rng(0)
    signal[:, 1] += rng.normal(0, 0.06, len(signal))
    signal[3000:, 0] = {"flat": 0, "missing": np.nan, "noise": rng.normal(0, 0.5, 3000)}[failure]
    fused = of_type(events_of(signal, 250), "consensus")
    # The noise's first spike comes 90 ms before a beat, from a channel that is still trusted, and shifts it.
    found = np.array([beat.time for beat in fused])
    assert_same_beats(found, true, 0.1 if failure == "noise" else 0.06)
    assert_same_beats(found[np.abs(found - 12) > 0.3], true[np.abs(true - 12) > 0.3])
    assert {beat.best_channel for beat in fused if 6 < beat.time < 11.5} == {"ch0"}
    assert {beat.best_channel for beat in fused if beat.time > 15} == {"ch1"}


def heart_rates_with_gaps(events_of, gaps, dead=()):
    """At 75 bpm. `gaps` has each channel's first missing sample and their number."""
    signal, _ = simulated_ecg(30, channels=len(gaps), heart=Heart(rate=75, variability=0))
    for channel, (first, length) in enumerate(gaps):
        signal[first : first + length, channel] = np.nan
    signal[:, list(dead)] = 0
    return [beat.heart_rate for beat in of_type(events_of(signal, 250), "consensus")]


@pytest.mark.parametrize(
    ("gaps", "dead"),
    [
        ([(2600, 600), (2600, 600)], ()),
        ([(2600, 600), (2601, 600)], ()),
        ([(2600, 600), (2601, 599)], ()),
        ([(2600, 600), (2400, 2000)], ()),
        ([(2600, 600), (0, 0)], [1]),
        ([(2600, 600), (0, 7500)], ()),
    ],
)
def test_no_heart_rate_spans_a_time_when_no_channel_could_see_a_beat(events_of, gaps, dead):
    rates = heart_rates_with_gaps(events_of, gaps, dead)
    assert rates.count(None) == 2
    assert [rate for rate in rates if rate] == pytest.approx([75] * (len(rates) - 2), abs=2)


@pytest.mark.parametrize("gaps", [[(2600, 600), (0, 0)], [(2600, 400), (3020, 400)]])
def test_the_heart_rate_goes_on_while_one_channel_sees_the_beats(events_of, gaps):
    rates = heart_rates_with_gaps(events_of, gaps)
    assert rates[1:] == pytest.approx([75] * 36, abs=2)


def test_it_adds_at_most_100_ms():
    signal, true = simulated_ecg(20, channels=3)
    signal[:, 2] = np.random.default_rng(0).normal(size=len(signal))
    stream, first_vote, added = Stream(250, 3), {}, []
    for count, block in enumerate(np.split(signal, 1000)):
        for event in stream.push(block):
            if event.type in ("beat", "consensus") and np.abs(true - event.time).min() < 0.1:
                began = first_vote.setdefault(np.abs(true - event.time).argmin(), count)
                added += [0.02 * (count - began)] * (event.type == "consensus")
    assert len(added) >= len(true) - 1 and max(added) <= 0.1001


def test_eight_unreliable_channels_of_real_records(data_root):
    """Two minutes of each test record; benchmarks/test_accuracy.py takes them whole."""
    noise, run, counts = read_noise(data_root, "em", "test", 360), pipeline(Settings()), []
    for recording in map(DATABASES["mitdb"].load, DATABASES["mitdb"].records(data_root, "test")):
        kept = recording.beats.samples < 360 * 120
        beats = Beats(recording.beats.samples[kept], recording.beats.symbols[: kept.sum()])
        result = fusion_counts(
            run, replace(recording, signal=recording.signal[: 360 * 120], beats=beats), noise
        )
        counts.append([result["consensus"], result["best_single"]])
    assert rates(*np.sum(counts, axis=0)[0])["f1"] >= 99.5


@pytest.mark.parametrize("others", [2, 12])
def test_a_channel_that_is_always_early_does_not_take_over(events_of, others):
    """Over the QRS's line of zero field, a magnetometer takes the P wave for the beat."""
    signal, beats = simulated_ecg(20, 250)
    events = events_of(np.c_[np.roll(signal, -40), np.tile(signal, others)], 250)
    assert_same_beats(times_of(events, "consensus"), beats, after=3.3)
