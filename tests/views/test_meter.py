"""Measurements from events written by hand, so that every expected figure is exact."""

import math

import numpy as np
import pytest

from edgeseg.events import Consensus, End, Gap, Quality, Start, Wave
from edgeseg.measure.beat_table import BeatTable, MeasuredBeat
from edgeseg.measure.meter import BeatMeter

WAVES = {"P": (-0.2, -0.1), "QRS": (-0.04, 0.05), "T": (0.2, 0.36)}


def measured(times, channels=None, gaps=(), poor=lambda channel, second: False, duration=None):
    channels, duration = channels or {"a": WAVES}, duration or times[-1] + 1
    timed = [(gap.end, gap) for gap in gaps]
    for time in times:
        timed.append((time + 0.3, Consensus(time, None, "a", 1.0)))
        for name, waves in channels.items():
            for wave, (onset, offset) in waves.items():
                timed.append(
                    (time + offset + 0.5, Wave(name, wave, time + onset, min(time + offset, duration), 1))
                )
    for second in range(1, int(duration) + 1):
        for name in channels:
            timed.append(
                (second + 0.5, Quality(name, second, 1, 1, "noisy" if poor(name, second) else "good"))
            )
    meter = BeatMeter()
    meter.add([Start(1, 1000.0, list(channels), "", "")])
    meter.add(event for _, event in sorted(timed, key=lambda pair: pair[0]))
    meter.add([End(round(duration * 1000), 0, 0, 0)])
    return meter.table


def train(*intervals):
    return np.cumsum([0.5, *intervals]).tolist()


def test_intervals_and_both_corrections():
    summary = measured(train(*[0.64] * 30)).summary()
    medians = {name: value["median"] for name, value in summary.items() if name.endswith(("_ms", "_bpm"))}
    assert medians == pytest.approx(
        {"rr_ms": 640, "heart_rate_bpm": 93.75, "p_ms": 100, "pr_ms": 160, "qrs_ms": 90, "qt_ms": 400}
        | {"qtc_bazett_ms": 500, "qtc_fridericia_ms": 464.2},
        abs=0.06,
    )
    assert (summary["beats"], summary["rr_ms"]["n"], summary["qt_ms"]["n"]) == (31, 30, 31)


@pytest.mark.parametrize(("with_p", "median"), [(5, None), (6, 160)])
def test_a_summary_has_a_pr_only_if_most_beats_have_a_p(with_p, median):
    beats = [
        MeasuredBeat(at, 1, 1, True, 0.1, 0.16 if at < with_p else math.nan, 0.09, 0.4) for at in range(10)
    ]
    in_noise = [MeasuredBeat(at, 0, 1, False, 0.1, 0.3, 0.09, 0.4) for at in range(10, 20)]
    table = BeatTable(np.ravel(beats + in_noise), 20)
    assert table.summary()["pr_ms"]["median"] == median
    assert table.measures["pr_ms"][0] == 160


def test_variability_follows_its_definitions():
    rr = np.random.default_rng(0).integers(750, 850, 200)
    hrv = measured(train(*rr / 1000)).summary()["hrv"]
    assert hrv["trusted_intervals"] == 200
    assert hrv["sdnn_ms"] == pytest.approx(rr.std(ddof=1), abs=0.06)
    assert hrv["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(np.diff(rr) ** 2)), abs=0.06)
    assert hrv["pnn50_percent"] == pytest.approx(100 * np.mean(np.abs(np.diff(rr)) > 50), abs=0.06)


@pytest.mark.parametrize("channel", [None, "a"])
@pytest.mark.parametrize("pause", [0.85, 60.0])
def test_nothing_is_measured_across_a_gap(channel, pause):
    times = train(*[0.8] * 20, pause, *[0.9] * 20)
    table = measured(times, gaps=[Gap(times[20] + 0.4, times[20] + 0.55, "missing", channel)])
    assert np.flatnonzero(np.isnan(table.rr)).tolist() == [0, 21]
    hrv = table.summary()["hrv"]
    assert (hrv["rmssd_ms"], hrv["successive_pairs"]) == (0, 38)


def test_one_lost_sample_keeps_the_interval_but_not_the_trust():
    times = train(*[0.8] * 20)
    table = measured(times, gaps=[Gap(times[9] + 0.4, times[9] + 0.404, "dropped")])
    assert table.rr[10] == pytest.approx(0.8)
    assert np.flatnonzero(~table.trusted).tolist() == [0, 10]


def test_a_gap_on_one_channel_is_covered_by_another():
    table = measured(train(*[0.8] * 20), {"a": WAVES, "b": WAVES}, [Gap(5, 5.5, "missing", "a")])
    assert table.trusted[1:].all()


@pytest.mark.parametrize("odd", [(0.55, 1.05), (0.55, 0.9), (1.6,)])
def test_ectopic_and_missed_beats_do_not_count_as_variability(odd):
    summary = measured(train(*[0.8] * 10, *odd, *[0.8] * 10)).summary()
    assert (summary["hrv"]["trusted_intervals"], summary["hrv"]["sdnn_ms"]) == (20, 0)
    assert summary["rr_ms"]["n"] == 20 + len(odd)


def test_bigeminy_has_a_rate_but_no_variability():
    summary = measured(train(*[0.6, 1.0] * 20)).summary()
    assert (summary["heart_rate_bpm"]["mean"], summary["hrv"]["sdnn_ms"]) == (75, None)


def test_a_poor_signal_is_listed_but_left_out_of_the_summary():
    table = measured(train(*[1.0] * 19), poor=lambda _, second: 6 <= second <= 10)
    assert np.flatnonzero(table.good_channels == 0).tolist() == [5, 6, 7, 8, 9]
    assert table.measures["qrs_ms"][7] == pytest.approx(90)
    assert (table.summary()["qrs_ms"]["n"], table.trusted.sum()) == (15, 13)


def test_channels_are_combined_by_the_median_of_the_good_ones():
    channels = {
        name: {"QRS": (-0.04, end)} for name, end in zip("abcde", (0.04, 0.05, 0.05, 0.1, 0.2), strict=True)
    }
    channels["a"] = {"P": (-0.2, -0.1), **channels["a"]}
    table = measured(train(0.8, 0.8), channels, poor=lambda name, _: name == "e")
    assert (table.good_channels[1], table.measures["qrs_ms"][1]) == (4, pytest.approx(90))
    assert math.isnan(table.measures["pr_ms"][1]), "one channel in four is not enough for a P wave"


def test_a_wave_cut_by_the_end_is_not_measured():
    qt = measured([0.5, 1.3, 2.1], duration=2.4).measures["qt_ms"]
    assert qt == pytest.approx([400, 400, math.nan], nan_ok=True)


def test_no_beats_give_an_empty_summary():
    summary = measured([], duration=5).summary()
    assert (summary["beats"], summary["heart_rate_bpm"]["mean"], summary["hrv"]["sdnn_ms"]) == (0, None, None)
