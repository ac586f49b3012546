"""Rates and outages, on a made-up clock."""

import numpy as np
import pytest

from boards.rig import missing
from edgeseg.sources.ports.clocks import clock_columns
from edgeseg.sources.ports.rate import RateMeter, rounded_rate
from edgeseg.sources.ports.receiver import Arrival
from edgeseg.sources.ports.timekeeper import Timekeeper
from edgeseg.sources.source import Block
from support import simulated_ecg


def arrival(time, samples):
    return Arrival(time, [Block(np.ones((samples, 1)))])


def steady(start, end):
    """Five samples every 20 ms."""
    return [arrival(tick / 50, 5) for tick in range(round(start * 50) + 1, round(end * 50) + 1)]


def kept(arrivals, counter_period=0):
    keeper = Timekeeper(250.0, 1, counter_period)
    return [block for each in arrivals for block in keeper.add(each)] + list(keeper.release())


@pytest.mark.parametrize("fs", [100, 192.3, 256, 1000])
def test_a_backlog_and_a_busy_host_do_not_bend_the_measured_rate(fs):
    rng, meter, sent = np.random.default_rng(0), RateMeter(), 0
    for time in np.arange(1, 3.2, 0.016):
        available = int((time - (rng.exponential(0.05) if rng.random() < 0.5 else 0)) * fs)
        if available > sent:
            meter.add(arrival(time, available - sent))
            sent = available
    assert meter.rate(2.0) == pytest.approx(fs, rel=0.004)


def test_a_measured_rate_is_rounded_only_within_its_error():
    assert [rounded_rate(rate) for rate in (359.4, 250.3, 253.017, 192.34)] == [360, 250, 253, 192.3]


def test_silence_from_a_live_board_is_a_gap_of_its_length():
    assert missing(kept(steady(0, 2) + steady(7, 9)), "silent") == 5 * 250


def test_samples_that_were_only_delayed_leave_no_gap():
    late = [arrival(7.0, 500), arrival(7.01, 750)]
    assert missing(kept(steady(0, 2) + late + steady(7, 9)), "silent") == 0


def test_a_script_that_is_faster_than_real_time_may_pause():
    burst = [arrival(tick / 50, 500) for tick in range(50)]
    assert missing(kept([*burst, arrival(9.0, 5)]), "silent") == 0


def test_the_clock_adds_only_the_wraps_that_a_counter_cannot_tell():
    counted = Arrival(5.02, [Block(np.full((750 % 256, 1), np.nan), "dropped"), Block(np.ones((5, 1)))])
    blocks = kept([*steady(0, 2), counted, *steady(5.02, 6)], counter_period=256)
    assert missing(blocks, "silent") + missing(blocks, "dropped") == 750


@pytest.mark.parametrize("seconds", [1, 60])
def test_an_unplugging_is_a_gap_of_its_length(seconds):
    absent = [Arrival(2 + tick / 10, [], connected=False) for tick in range(1, seconds * 10 - 3)]
    blocks = kept(steady(0, 2) + absent + steady(2 + seconds, 4 + seconds))
    assert missing(blocks, "disconnected") == seconds * 250


def test_counters_and_clocks_are_told_from_signals():
    index = np.arange(128)
    jitter = np.random.default_rng(0).integers(0, 900, 128)
    clocks = [index, (index + 200) % 256, index % 10, index / 360, index * 4000 + jitter, index // 2]
    assert clock_columns(np.column_stack(clocks)) == list(range(6))
    for fs in (250, 1000, 5000):
        signal = simulated_ecg(2, fs, 3, noise=0)[0]
        for start in range(0, fs, fs // 50):
            part = np.rint(200 * signal[start : start + 128])
            assert fs > 1000 or not clock_columns(part)
            assert not clock_columns(part + np.random.default_rng(start).integers(-2, 3, part.shape))
