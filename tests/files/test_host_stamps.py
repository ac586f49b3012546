"""Time columns that hold when a host received the samples: late, in bursts, stalling and catching up."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from edgeseg.errors import InputError
from edgeseg.sources.files import FileOptions, open_file
from files.reading import clock_times, counts, noise, read, refused, table
from hosts import Link

UNITS = {"Unix seconds": (1.7e9, 1, 6), "seconds": (0, 1, 4), "ms": (5, 1e3, 0), "Unix ns": (1.7e9, 1e9, 0)}
LINKS = st.builds(
    Link,
    fs=st.floats(np.log(51), np.log(4000)).map(np.exp),
    burst_s=st.floats(0, 2),
    jitter_s=st.floats(0, 0.05),
    stall_s=st.floats(0, 5),
    seed=st.integers(0, 999),
)


def gaps_of(reading):
    edges = np.flatnonzero(np.diff(np.isnan(reading.samples[:, 0]), prepend=False, append=False))
    return [(start, end - start) for start, end in edges.reshape(-1, 2).tolist()]


@pytest.fixture
def received(tmp_path):
    def receive(link, lost_s=0.0, unit="Unix seconds"):
        origin, scale, decimals = UNITS[unit]
        _, times = link.deliver(lost_s)
        np.save(tmp_path / "log.npy", np.c_[((origin + times) * scale).round(decimals), noise(len(times))])
        return read(tmp_path / "log.npy")

    return receive


@settings(max_examples=60)
@given(LINKS, st.sampled_from(list(UNITS)))
def test_any_link_gives_the_rate_and_no_gap(received, link, unit):
    reading = received(link, unit=unit)
    assert reading.source.fs == pytest.approx(link.fs, rel=0.003)
    assert not gaps_of(reading) and "warning" not in reading.notes


@settings(max_examples=60)
@given(LINKS, st.sampled_from([0.2, 0.2, 1.0, 7.0]), st.sampled_from(list(UNITS)))
def test_on_any_link_a_loss_is_found(received, link, lost_s, unit):
    reading = received(link, lost_s, unit)
    ((start, length),) = gaps_of(reading)
    assert reading.source.fs == pytest.approx(link.fs, rel=0.003)
    assert (
        length / link.fs == pytest.approx(lost_s, abs=0.03 + link.jitter_s / 2) and 34 < start / link.fs < 45
    )


@given(st.floats(51, 1000), st.floats(0, 0.1), st.integers(0, 999), st.sampled_from([0.0, 0.2]))
def test_a_loss_shows_through_jitter_as_large_as_itself(received, fs, burst_s, seed, lost_s):
    reading = received(Link(fs, burst_s, 0.2, seed=seed), lost_s)
    assert reading.source.fs == pytest.approx(fs, rel=0.003)
    assert [length / fs for _, length in gaps_of(reading)] == pytest.approx([lost_s] * bool(lost_s), abs=0.08)


@given(st.floats(51, 1000), st.floats(0.05, 8), st.floats(1.3, 5), st.sampled_from([0.0, 0.2]))
def test_a_stall_may_be_caught_up_slowly(received, fs, stall_s, catch_up, lost_s):
    reading = received(Link(fs, stall_s=stall_s, catch_up=catch_up, seconds=100), lost_s)
    assert reading.source.fs == pytest.approx(fs, rel=0.003)
    assert [length / fs for _, length in gaps_of(reading)] == pytest.approx([lost_s] * bool(lost_s), abs=0.03)


@pytest.mark.parametrize("fs", [8000, 20_000])
def test_long_bursts_at_a_high_rate(received, fs):
    reading = received(Link(fs, 2.0, 0.02, seconds=30))
    assert reading.source.fs == pytest.approx(fs, rel=0.003) and not gaps_of(reading)


def test_too_few_stamps_for_a_sure_rate_are_owned_up_to(received):
    assert "give or take" in received(Link(250, 2.0, 0.3, seed=1, seconds=12)).notes


def assert_read_whole(reading, fs, signal):
    assert reading.source.fs == pytest.approx(fs, rel=0.002) and "warning" not in reading.notes
    assert_array_equal(reading.samples, signal)


@pytest.mark.parametrize("spacing", [3e-6, 2e-4, 2e-3])
def test_evenly_spaced_stamps_within_a_burst_are_not_the_rate(saved, spacing):
    rows = np.arange(1200)
    stamps = 1.6e9 + rows // 120 * 0.48 + rows % 120 * spacing
    assert_read_whole(read(saved(table(rows % 256, noise(1200), stamps, delimiter="\t"))), 250, noise(1200))


@pytest.mark.parametrize("nominal", [130, 133])
def test_each_packet_may_be_stamped_anew(saved, nominal):
    rows = np.arange(2600)
    stamps = (
        rows // 73 * 73 / 130
        + np.random.default_rng(0).uniform(0, 0.04, 36)[rows // 73]
        + rows % 73 / nominal
    )
    assert_read_whole(read(saved(table(stamps, counts(2600), header="time_s,ecg"))), 130, counts(2600))


@pytest.mark.parametrize("has_counter", [True, False])
def test_stamps_that_lag_and_then_leap(saved, has_counter):
    rows = np.arange(2500)
    stamps = 1.7e9 + rows * 0.008 - rows % 17 * 0.00041 + np.random.default_rng(0).uniform(0, 3e-4, 2500)
    text = table(rows * 2 % 256 * has_counter, noise(2500), stamps, header="Packet Num,EXG,Timestamp")
    assert_read_whole(read(saved(text)), 125, noise(2500))


def test_stalls_that_recur(saved):
    steps = np.tile(np.r_[84, [3] * 80, [4] * 919], 10)
    assert_read_whole(read(saved(table(7e7 + steps.cumsum(), counts(10_000)))), 250, counts(10_000))


def test_of_several_clocks_the_even_one_is_used(saved):
    rows = np.arange(2600)
    _, host = Link(130, 73 / 130, 0.3, seed=1, seconds=20).deliver()
    columns = (
        rows // 73,
        6e11 + rows // 73 * 561.5,
        1.7e12 + host * 1000,
        counts(2600),
        rows % 73,
        rows / 0.13,
    )
    reading = read(saved(table(*columns, header="packet_id,device_time,host_time,ecg,sample_idx,time_ms")))
    assert_read_whole(reading, 130, counts(2600))
    assert reading.source.fs == 130 and "from the time column time_ms" in reading.notes


def test_packets_that_a_device_s_clock_shows_lost(saved):
    packets = np.flatnonzero(np.random.default_rng(0).random(200) > 0.2)
    rows = (packets[:, None] * 73 + np.arange(73)).ravel()
    for stamps in (rows / 130, (rows // 73 * 73 + 72) / 130):
        reading = read(saved(table(stamps, counts(len(rows)), header="time,ecg")))
        assert reading.source.fs == 130
        assert_array_equal(np.flatnonzero(np.isfinite(reading.samples)), rows - rows[0])


def test_many_long_pauses(saved):
    rows = np.arange(12_000)
    reading = read(saved(table(rows / 250 + rows // 1500 * 60, counts(12_000), header="time,ecg")))
    assert (reading.source.fs, [length for _, length in gaps_of(reading)]) == (250, [15_000] * 7)


def test_a_loop_whose_pace_changes_a_little_gets_its_mean_rate(saved):
    stamps = np.r_[np.full(1000, 3876), np.full(1700, 3917)].cumsum()
    reading = read(saved(table(stamps, counts(2700), header="timestamp,ecg")))
    assert reading.source.fs == pytest.approx(2699e6 / np.ptp(stamps), rel=1e-4) and not gaps_of(reading)


def test_a_pace_that_slows_under_jitter_is_reported_and_is_no_gap(saved):
    stamps = np.r_[np.full(66_000, 4.0), np.full(30_000, 4.6)].cumsum() // 20 * 20
    reading = read(saved(table(stamps, counts(len(stamps)), header="ms,ecg")))
    assert "rate changes" in reading.notes and not gaps_of(reading)


@pytest.mark.parametrize(("first_count", "lost"), [(500, 0), (0, 125)])
def test_a_device_s_counter_vouches_for_its_rows_but_row_numbers_do_not(saved, first_count, lost):
    _, times = Link(250, 0.04, 0.01, seconds=30).deliver(0.5)
    text = table(first_count + np.arange(len(times)), times, counts(len(times)), header="index,time,ecg")
    assert np.isnan(read(saved(text)).samples).sum() == pytest.approx(lost, abs=2)


def test_the_clock_adds_the_wraps_that_a_counter_cannot_tell(saved):
    samples, times = Link(250, 0.04, 0.01, seconds=30).deliver(3.0)
    reading = read(saved(table(samples % 256, times, counts(len(times)), header="seq,time,ecg")))
    assert np.isnan(reading.samples).sum() == 750


def test_stale_rows_before_a_new_count_are_no_gap(saved):
    samples, times = Link(250, 0.008, 0.004, seconds=20).deliver()
    text = table(
        np.r_[151:155, samples % 256], np.r_[[0] * 4, times + 0.06], counts(5004), header="index,time,ecg"
    )
    assert_read_whole(read(saved(text)), 250, counts(5004))


@pytest.mark.parametrize("on_first", [0, 1920])
def test_lead_off_marks_in_a_log_take_the_time_that_they_took(saved, on_first):
    values = ["512"] * on_first + ["!"] * 1920 + list(map(str, counts(1920).ravel()))
    times = clock_times(43_200 + np.cumsum([(len(value) + 2) / 960 for value in values]) // 0.033 * 0.033)
    reading = read(saved(table(times, values, delimiter=" -> ")))
    assert reading.source.fs == pytest.approx(192, rel=0.003)
    assert (
        reading.reasons.count("lead_off") / 192 == pytest.approx(6, abs=0.08) and len(gaps_of(reading)) == 1
    )


@pytest.mark.parametrize("name", ["hr", "Heart Rate (bpm)"])
def test_a_series_of_heart_rates_is_not_a_fast_signal(saved, name):
    assert "2 Hz series" in refused(
        saved(table(np.arange(1800) / 2, 80 + noise(1800), header=f"time,{name}"))
    )


@pytest.mark.parametrize("fs", [50, 62.5, 100, 125, 190])
@pytest.mark.parametrize(("tick", "decimals"), [(1 / 64, 6), (1 / 64, 3), (0.01, 2)])
@pytest.mark.parametrize("lost_s", [0, 1])
def test_a_host_s_coarse_tick_is_not_the_sample_clock(saved, fs, tick, decimals, lost_s):
    samples, _ = Link(fs, seconds=20).deliver(lost_s)
    stamps = (np.ceil((samples / fs + 0.0037) / tick) * tick).round(decimals)
    reading = read(saved(table(stamps, counts(len(stamps)), header="time,ecg")))
    assert reading.source.fs == pytest.approx(fs, rel=0.002)
    assert [length / fs for _, length in gaps_of(reading)] == pytest.approx([1] * lost_s, abs=0.03)


def test_catching_up_may_take_most_of_a_short_file(saved):
    times = np.arange(2500) / 250
    stamps = np.where(times < 2, times, np.maximum(times, 4 + (times - 2) / 1.5))
    assert_read_whole(read(saved(table(stamps, counts(2500), header="time,ecg"))), 250, counts(2500))


@pytest.mark.parametrize("header", ["timestamp,ecg", None])
def test_stamps_may_be_out_of_order(saved, header):
    stamps = 1.7e12 + np.arange(20_000) / 2 + np.random.default_rng(0).lognormal(2.8, 0.8, 20_000)
    assert_read_whole(read(saved(table(stamps.round(), counts(20_000), header=header))), 2000, counts(20_000))


def test_whole_bursts_that_are_lost_close_together(saved):
    bursts = np.arange(7700) // 500
    kept = ~np.isin(bursts, [3, 7, 11])
    stamps = (2.0 * bursts + np.random.default_rng(0).exponential(0.003, 16)[bursts])[kept]
    reading = read(saved(table(stamps, counts(len(stamps)), header="time,ecg")))
    assert np.ravel(gaps_of(reading)) == pytest.approx([1500, 500, 3500, 500, 5500, 500], abs=5)


def test_a_loss_across_a_counter_s_wrap(saved):
    samples = np.r_[:244, 257:625]
    reading = read(saved(table(samples % 256, counts(len(samples)), header="seq,ecg")), fs=62.5)
    assert gaps_of(reading) == [(244, 13)]


def test_a_loss_of_one_wrap_while_a_stall_is_caught_up(saved):
    samples = np.r_[:3840, 4096:7680]
    times = samples / 256
    stamps = np.where(times < 11.3, times, np.maximum(times, 13.3 + (times - 11.3) / 2))
    text = table(
        stamps + noise(len(times))[:, 0] ** 2 / 5000, samples % 256, counts(len(times)), header="t,seq,ecg"
    )
    assert [length for _, length in gaps_of(read(saved(text)))] == [256]


def wild_column(rng, rows):
    index = np.arange(rows, dtype=float)
    shapes = [
        index * rng.choice([1, 4, 0.004, 1e-9, 1e20]),
        index % rng.choice([2, 16, 256]),
        rng.pareto(0.5, rows).cumsum(),
        index // rng.integers(1, rows + 1) * 0.5,
        (4 * index + rng.normal(0, 30, rows)) % rng.choice([1e3, 1e9]),
    ]
    column = shapes[rng.integers(len(shapes))] + rng.choice([0, 1.7e9])
    for start in rng.integers(rows, size=2):
        column[start : start + rng.choice([0, 1, 2, rows // 3])] = rng.choice([np.nan, 0, 1e18, np.inf])
        column[start:] += rng.choice([0, 1, -1000, 50])
    return column


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.sampled_from([2, 5, 17, 300, 3000]))
def test_whatever_the_clock_and_counter_hold_no_sample_is_lost_or_reordered(saved, seed, rows):
    rng = np.random.default_rng(seed)
    path = saved(table(wild_column(rng, rows), wild_column(rng, rows), noise(rows), header="time,seq,ecg"))
    found = []
    try:
        with open_file(path, FileOptions(250, ["ecg"], notify=len)) as source:
            found += [block.samples[np.isfinite(block.samples)] for block in source.blocks()]
    except InputError as error:
        assert "jumps by" in str(error)
    else:
        assert_array_equal(np.concatenate(found), noise(rows)[:, 0])
