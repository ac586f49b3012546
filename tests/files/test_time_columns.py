"""Rates and gaps from time columns and counters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from edgeseg.sources.clock.counter import Counter
from edgeseg.sources.clock.stamps import measure_time_column
from edgeseg.sources.clock.timeline import Skip, Timeline
from edgeseg.sources.columns import Column
from edgeseg.sources.source import Block
from files.reading import clock_times, counts, noise, read, refused, table

ROWS = 5000
SIGNAL = noise(ROWS)
EVEN = np.arange(ROWS) / 250
RANDOM = np.random.default_rng(1)
STAMPS = {
    "even": EVEN,
    "jitter": EVEN + RANDOM.uniform(-0.001, 0.001, ROWS),
    "uneven loop": RANDOM.uniform(0.0034, 0.0046, ROWS).cumsum(),
    "packets": np.arange(ROWS) // 10 * 0.04,
    "Windows ticks": EVEN // 0.015625 * 0.015625,
    "bursts": (edges := RANDOM.uniform(0.02, 0.06, 1000).cumsum())[np.searchsorted(edges, EVEN)],
}


def with_gap(start, end):
    expected = SIGNAL.copy()
    expected[start:end] = np.nan
    return expected


@pytest.mark.parametrize("fs", [50, 62.5, 100, 128, 250, 360, 2000, 20_000])
@pytest.mark.parametrize("scale", [1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_every_unit_is_recognised(saved, fs, scale, origin):
    reading = read(saved(table((origin + np.arange(2000) / fs) * scale, SIGNAL[:2000])))
    assert reading.source.fs == pytest.approx(fs, rel=1e-5)
    assert reading.source.channels == ["ch0"] and "measured" in reading.notes
    assert_array_equal(reading.samples, SIGNAL[:2000])


@pytest.mark.parametrize("fs", [128, 360, 750, 990, 1000, 2000])
def test_rounding_to_milliseconds_is_not_loss(saved, fs):
    reading = read(saved(table(np.arange(ROWS) * 1000 // fs, SIGNAL, header="millis,value")))
    assert reading.source.fs == pytest.approx(fs, rel=3e-4)
    assert_array_equal(reading.samples, SIGNAL)


@pytest.mark.parametrize("kind", STAMPS)
def test_jitter_is_not_loss(saved, kind):
    reading = read(saved(table(STAMPS[kind].round(6), SIGNAL, header="timestamp,ecg")))
    assert reading.source.fs == pytest.approx(250, rel=0.004) and "warning" not in reading.notes
    assert_array_equal(reading.samples, SIGNAL)


@pytest.mark.parametrize("kind", STAMPS)
def test_a_gap_keeps_later_times_true(saved, kind):
    kept = np.r_[:2000, 2500:ROWS]
    reading = read(saved(table(STAMPS[kind][kept].round(6), SIGNAL[kept])))
    assert reading.source.fs == pytest.approx(250, rel=0.004)
    lost = np.flatnonzero(np.isnan(reading.samples))
    assert lost[0] == 2000 and len(lost) == pytest.approx(500, abs=0 if kind == "even" else 15)


def test_single_dropped_samples_are_found(saved):
    kept = np.arange(ROWS) % 37 != 20
    reading = read(saved(table(EVEN[kept].round(3), SIGNAL[kept], header="t,ecg")))
    assert reading.source.fs == 250
    assert_array_equal(reading.samples, np.where(kept[:, None], SIGNAL, np.nan))


@pytest.mark.parametrize(
    "form", ["{}", "2024-03-01T{}Z", "2024-03-01 {}+01:00", "01/03/2024 {}", "1 Mar 2024 {}", "'[{}]'"]
)
def test_clock_times_across_midnight(saved, form):
    stamps = [form.format(time) for time in clock_times(86_390 + EVEN)]
    reading = read(saved(table(stamps, SIGNAL, header="when,ecg")))
    assert reading.source.fs == 250 and "warning" not in reading.notes
    assert_array_equal(reading.samples, SIGNAL)


def test_stamps_in_whole_seconds(saved):
    reading = read(saved(table([time[:8] for time in clock_times(0.3 + EVEN)], SIGNAL)))
    assert reading.source.fs == 250
    assert_array_equal(reading.samples, SIGNAL)


@pytest.mark.parametrize(("row", "stamp"), [(0, 40), (1000, 40), (1000, 9e8), (1000, np.nan), (ROWS - 1, 4)])
def test_one_garbled_stamp_is_not_a_gap(saved, row, stamp):
    stamps = 6e6 + np.arange(ROWS) * 4000
    stamps[row] = stamp
    reading = read(saved(table(stamps, SIGNAL)))
    assert reading.source.fs == 250
    assert_array_equal(reading.samples, SIGNAL)


def test_a_microsecond_timer_may_wrap(saved):
    reading = read(saved(table((2**32 - 8_000_000 + np.arange(ROWS) * 4000) % 2**32, SIGNAL)))
    assert reading.source.fs == 250 and "backwards" in reading.notes
    assert_array_equal(reading.samples, SIGNAL)


def test_a_clock_that_starts_again_keeps_its_rate(saved):
    assert read(saved(table(np.arange(800) % 400 / 500, SIGNAL[:800], header="t,ecg"))).source.fs == 500


@pytest.mark.parametrize("rows", [2, 3, 10])
def test_a_few_rows_that_happen_to_rise_are_signals(saved, rows):
    signal = np.sort(noise(rows, 3), axis=0)
    assert_array_equal(read(saved(table(*signal.T, header="a,b,c")), fs=250).samples, signal)


def test_a_nanosecond_timer_is_not_unix_time_in_milliseconds(saved):
    assert (
        read(saved(table(10**12 + np.arange(ROWS) * 4_000_000, SIGNAL, header="time,ecg"))).source.fs == 250
    )


def test_a_change_of_rate_is_reported(saved):
    stamps = np.r_[np.full(66_000, 4.0), np.full(30_000, 5.0)].cumsum()
    assert "rate changes" in read(saved(table(stamps, counts(len(stamps)), header="ms,ecg"))).notes


@pytest.mark.parametrize("modulus", [256, 10**9])
@pytest.mark.parametrize("header", [None, "n,ecg"])
def test_a_counter_is_no_channel_and_gives_no_rate_but_shows_loss(saved, modulus, header):
    kept = np.r_[:1020, 1030:ROWS]
    count = kept % modulus
    count[3000] = 7
    path = saved(table(count, SIGNAL[kept], header=header))
    assert "--fs" in refused(path)
    assert_array_equal(read(path, fs=250).samples, with_gap(1020, 1030))


def test_a_counter_is_believed_only_where_the_clock_bears_it_out(saved):
    kept = np.r_[:1020, 1024:ROWS]
    count = (kept + 100 * (kept > 3000)) % 256
    stamps = (np.arange(ROWS) // 2 * 0.008 + RANDOM.uniform(0, 0.002, ROWS))[kept]
    reading = read(saved(table(count, stamps, SIGNAL[kept], header="index,time,ecg")))
    assert_array_equal(reading.samples, with_gap(1020, 1024))


def test_a_drifting_signal_is_not_a_clock(saved):
    signal = noise(ROWS, 2) + np.linspace(0, 2000, ROWS)[:, None]
    assert_array_equal(read(saved(table(*signal.T)), fs=250).samples, signal)


def test_a_named_unit_is_believed(saved):
    assert read(saved(table(EVEN / 60, SIGNAL, header="time (min),ecg"))).source.fs == 250


def test_unusable_times_are_refused(saved):
    assert "25 Hz" in refused(saved(table(EVEN * 10, SIGNAL, header="time (s),ecg")))
    assert "--fs" in refused(saved(table(EVEN * 6, SIGNAL, header="time,ecg")))
    assert "jumps by" in refused(saved(table(EVEN + 1e7 * (EVEN > 10), SIGNAL, header="time,ecg")))


@given(st.sampled_from(list(STAMPS)), st.sets(st.integers(5, 900), max_size=4), st.integers(1, 300))
def test_losses_do_not_depend_on_block_size(kind, starts, size):
    kept = np.setdiff1d(np.arange(1000), [start + at for start in starts for at in range(start % 60)])
    rows = np.column_stack([kept, STAMPS[kind][kept], kept % 256])

    def places(size):
        timeline, pieces = Timeline(measure_time_column(Column("t"), STAMPS[kind]), Counter(1, 256)), []
        for at in [*range(0, len(rows), size), len(rows)]:
            part = rows[at : at + size]
            pieces += timeline.push(Block(part), part[:, 1], part[:, 2], last=not len(part))
        parts = ([None] * p.samples if isinstance(p, Skip) else p.samples[:, 0].tolist() for p in pieces)
        return [place for part in parts for place in part]

    assert places(size) == places(len(rows))
