"""Rates, losses and outages on a port, on a made-up clock."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boards import frames
from boards.scripted import UNPLUGGED, at_baud, paced, played
from edgeseg.errors import InputError
from hosts import Link
from support import simulated_ecg

MARK = b"!\r\n"


def ramp(name, count):
    return frames.ramp(name, count)[0]


def counts_of_ecg(seconds, fs):
    return np.rint(400 + 200 * simulated_ecg(seconds, fs)[0][:, 0]).astype(int).tolist()


def over(link, lost_s=0.0):
    samples, times = link.deliver(lost_s)
    return list(zip(times.tolist(), ramp("text", len(samples)), strict=True))


LINKS = st.builds(
    Link,
    fs=st.floats(51, 600),
    burst_s=st.floats(0, 2),
    jitter_s=st.floats(0, 0.03),
    stall_s=st.floats(0, 3),
    seed=st.integers(0, 999),
    seconds=st.just(45.0),
)


@settings(max_examples=15)
@given(LINKS)
def test_any_link_gives_the_rate_and_no_gap(link):
    run = played(over(link))
    assert run.source.fs == pytest.approx(link.fs, rel=0.003)
    assert not run.gaps and len(run.samples) == round(link.seconds * link.fs)


@settings(max_examples=15)
@given(LINKS, st.booleans())
def test_on_any_link_a_fifth_of_a_second_that_is_lost_is_found(link, is_rate_given):
    run = played(over(link, 0.2), fs=link.fs if is_rate_given else None)
    ((start, length),) = run.gaps
    assert length == pytest.approx(0.2, abs=0.04) and 25 < start < 34


@pytest.mark.parametrize("fs", [250, 253])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_delivery_as_late_as_bluetooth_makes_it(fs, seed):
    run = played(over(Link(fs, burst_s=0.04, jitter_s=0.23, seed=seed, seconds=40)))
    assert run.source.fs == pytest.approx(fs, rel=0.003) and not run.gaps
    assert max(run.delays[-100:]) < 0.4, "samples that are only as late as usual are not held back"


@pytest.mark.parametrize("catch_up", [1.2, 2, 1000])
def test_a_stall_that_is_caught_up_is_no_gap(catch_up):
    assert not played(over(Link(250, stall_s=3, catch_up=catch_up, seconds=50))).gaps


@pytest.mark.parametrize(
    ("true", "taken"), [(359.6, 360), (250.3, 250), (253.02, 253), (62.5, 62.5), (83.3, 83.3)]
)
def test_a_measured_rate_is_rounded_only_within_its_error(true, taken):
    run = played(paced(ramp("text", round(4 * true)), true))
    assert run.source.fs == pytest.approx(taken, rel=0 if taken in (360, 250, 62.5) else 0.0015)
    assert ("wave bounds are coarse" in run.notes) == (true < 100)


def test_a_sketch_that_prints_too_slowly_is_told_what_to_change():
    with pytest.raises(InputError, match=r"sends 20 samples a second.*delay"):
        played(paced(ramp("text", 200), 20))


@pytest.mark.parametrize(
    ("name", "fs"), [("olimex", 125), ("olimex", 256), ("olimex", 500), ("cyton", 200), ("protocentral", 500)]
)
def test_a_usual_rate_never_overrides_a_clear_measurement(name, fs):
    frame = frames.SPOKEN[name][0]
    run = played(paced([frame(*pair) for pair in enumerate(counts_of_ecg(6, fs))], fs))
    assert (run.source.fs, len(run.samples)) == (fs, 6 * fs)


@pytest.mark.parametrize(("fs", "note"), [(250, "measured"), (500, "chords protocol at 115200 baud")])
def test_the_name_of_a_chords_board_is_only_a_hint(fs, note):
    run = played([(0.0, b"STM32G4-CORE-BOARD\r\n"), *paced(ramp("chords", 4 * fs), fs)])
    assert run.source.fs == fs and note in run.notes.splitlines()[-1]


@pytest.mark.parametrize("speed", [4, 20])
def test_a_recording_that_is_played_fast_keeps_its_board_s_rate(speed):
    sent = [frames.ads1292r(value) for value in counts_of_ecg(60, 125)]
    run = played(paced(sent, 125 * speed))
    assert (run.source.fs, len(run.samples)) == (125, len(sent))


def test_the_rate_goes_on_being_refined():
    run = played(paced(ramp("text", 750), 250) + paced(ramp("text", 120 * 245), 245, start=3))
    assert run.source.fs == 250 and "has drifted" in run.notes and not run.gaps
    assert run.seconds == pytest.approx(123, abs=0.1)  # it would be 120.6


def test_a_pace_that_wanders_keeps_times_true_and_is_no_loss():
    paces = np.repeat([88, 82, 88, 93, 88], [700, 330, 700, 370, 1700])
    times = np.cumsum(1 / paces)
    run = played(list(zip(times.tolist(), ramp("text", len(times)), strict=True)))
    assert not run.gaps and max(map(abs, run.delays[400:])) < 0.3 and abs(run.delays[-1]) < 0.05


def test_a_given_rate_is_never_refined():
    run = played(paced(ramp("text", 240 * 30), 240), fs=250.0)
    assert len(run.samples) == 240 * 30 and "check --fs" in run.notes


@pytest.mark.parametrize("name", ["text", "cyton"])
@pytest.mark.parametrize("seconds", [0.3, 0.8, 5])
def test_silence_from_a_live_board_is_a_gap_of_its_length(name, seconds):
    script = paced(ramp(name, 3000), 250)
    del script[750 : 750 + round(250 * seconds)]
    run = played(script)
    assert run.gaps == [pytest.approx((3, seconds), abs=0 if name == "cyton" else 0.01)]
    assert run.delays[-1] < 0.02


def test_an_unbroken_counter_vouches_for_a_short_delay_that_lasts():
    sent = ramp("cyton", 2500)
    assert not played(paced(sent[:1000], 250) + paced(sent[1000:], 250, start=4.4)).gaps


def test_a_script_that_is_faster_than_real_time_may_pause():
    sent = ramp("text", 30_000)
    assert not played(paced(sent, 25_000) + paced(sent[:1000], 250, start=9), fs=250.0).gaps


@pytest.mark.parametrize("seconds", [1, 60])
@pytest.mark.parametrize("speed", [1, 10])
def test_an_unplugging_is_a_gap_of_its_length(seconds, speed):
    sent = ramp("text", 750 * speed)
    run = played(
        [*paced(sent, 250 * speed), (3.0, UNPLUGGED), *paced(sent, 250 * speed, 3 + seconds)], fs=250.0
    )
    assert run.lost_s("disconnected") == pytest.approx(seconds, abs=0.06) and len(run.gaps) == 1


@pytest.mark.parametrize("silence", [0, 0.1, 1.5, 6])
@pytest.mark.parametrize("fs", [None, 250.0])
def test_stale_frames_and_then_a_reset_are_a_new_start(silence, fs):
    stale = [(0.0, frames.olimex(count, [512] * 6)) for count in range(90, 97)]
    run = played(stale + paced(ramp("olimex", 1500), 250, silence), fs=fs)
    assert (run.source.fs, run.gaps, len(run.samples)) == (250, [], 1507)


@pytest.mark.parametrize("constant", [0, 77])
@pytest.mark.parametrize("start", [0, 1000])
def test_a_counter_that_stands_still_for_a_while_loses_nothing(constant, start):
    counts = [constant if start <= at < start + 750 else at for at in range(2500)]
    run = played(paced([frames.olimex(count, [512] * 6) for count in counts], 250))
    assert (run.gaps, len(run.samples)) == ([], 2500)


@pytest.mark.parametrize("seconds", [0, 0.3, 2.5])
def test_a_reset_takes_the_time_it_took_and_not_what_its_counter_says(seconds):
    run = played(paced(ramp("olimex", 1100), 250) + paced(ramp("olimex", 1000), 250, 4.4 + seconds))
    assert run.seconds == pytest.approx(8.4 + seconds, abs=0.02)


def test_a_short_reset_with_a_banner_is_a_gap():
    sent = ramp("text", 1000)
    run = played([*paced(sent, 250), (4.4, b"AD8232 monitor v2\r\n"), *paced(sent, 250, 4.5)])
    assert run.gaps == [pytest.approx((4, 0.5), abs=0.01)] and "--fs" not in run.notes.partition("exactly")[2]


def with_millis(times):
    return [b"%d,%d\r\n" % (9000 + 1000 * time, 500 + at % 30 // 3 % 2) for at, time in enumerate(times)]


@pytest.mark.parametrize("seconds", [0.02, 0.6, 3])
def test_a_jump_of_the_board_s_clock_is_one_gap(seconds):
    times = np.r_[:1000, 1000 + round(250 * seconds) : 3000] / 250 + 1e-6
    run = played(list(zip(times.tolist(), with_millis(times), strict=True)))
    assert (run.source.fs, run.source.channels, run.gaps) == (250, ["ch1"], [(4, seconds)])


def test_the_board_s_clock_is_preferred_to_the_host_s():
    samples, arrivals = Link(247, burst_s=1.0, jitter_s=0.3, seconds=8).deliver()
    run = played(list(zip(arrivals.tolist(), with_millis(samples / 247), strict=True)))
    assert run.source.fs == pytest.approx(247, rel=5e-4) and "board's clock" in run.notes and not run.gaps


def test_a_board_whose_clock_starts_again_is_timed_by_the_host():
    lines = with_millis(np.arange(1000) / 250 + 1e-6)
    run = played(paced(lines, 250) + paced(lines, 250, 4.7))
    assert run.gaps == [pytest.approx((4, 0.7), abs=0.02)]


def test_a_printed_counter_shows_single_losses():
    script = paced([b"%d,%d\n" % (at % 256, 500 + at // 3 % 2) for at in range(2000)], 250)
    del script[1200:1203]
    assert played(script).gaps == [(4.8, 0.012)]


def test_lead_off_marks_take_the_time_that_they_took():
    run = played(at_baud(ramp("text", 960) + [MARK] * 1920 + ramp("text", 960)))
    assert run.source.fs == pytest.approx(192, rel=0.003)
    assert run.lost_s("lead_off") == pytest.approx(6, abs=0.04) and run.seconds == pytest.approx(16, abs=0.05)
    assert max(run.delays[-1500:]) < 0.1


def test_flickering_leads_do_not_add_up_to_an_error():
    script = at_baud(ramp("text", 960) + (ramp("text", 20) + [MARK] * 6) * 200 + ramp("text", 960))
    assert played(script).seconds == pytest.approx(script[-1][0], abs=0.08)


@pytest.mark.parametrize("marks_a_second", [10, 250])
def test_marks_that_come_slowly_or_in_step(marks_a_second):
    sent = ramp("text", 1000)
    run = played(
        paced(sent, 250) + paced([MARK] * 5 * marks_a_second, marks_a_second, 4) + paced(sent, 250, 9)
    )
    assert run.lost_s("lead_off") == pytest.approx(5, abs=0 if marks_a_second == 250 else 0.02)
    assert len(run.gaps) == 1


@pytest.mark.parametrize("seconds", [36, 100])
@pytest.mark.parametrize("pattern", [[MARK], [MARK] * 20 + ramp("text", 30)])
def test_with_the_leads_off_at_first_it_says_so_and_waits(seconds, pattern):
    script = at_baud(pattern * (seconds * 960 // len(b"".join(pattern))) + ramp("text", 1500))
    run = played(script)
    assert "the leads are off" in run.notes and run.source.fs == pytest.approx(192, rel=0.003)
    assert run.seconds == pytest.approx(script[-1][0], abs=0.3)


def test_leads_that_never_stop_flickering_still_give_the_rate():
    run = played(at_baud((ramp("text", 250) + [MARK] * 6) * 12))
    assert run.source.fs == pytest.approx(192, rel=0.003) and max(length for _, length in run.gaps) < 0.04


def test_stopping_with_the_leads_off_still_gives_their_time():
    run = played(at_baud([MARK] * 9600), stop_at=10)
    assert run.lost_s("lead_off") == pytest.approx(10, abs=0.2) and "never on" in run.notes


@pytest.mark.parametrize("message", [b"HR: 72\r\n", b"BPM=72\r\n", b"72 bpm\r\n", b"512,72\r\n"])
@pytest.mark.parametrize("fs", [None, 250.0])
def test_a_message_once_a_beat_takes_no_time(message, fs):
    script = paced(ramp("text", 5000), 250)
    for at in range(4900, 0, -200):
        script.insert(at, (script[at][0], message))
    run = played(script, fs=fs)
    assert (run.source.fs, len(run.samples), run.gaps) == (250, 5000, [])
    assert run.source.bad_frames == 25


def test_an_extra_value_now_and_then_does_not_cost_the_sample():
    values = frames.ramp("text", 5000)[1]
    lines = [
        b"%d,72\r\n" % value if at % 193 == 100 else b"%d\r\n" % value for at, value in enumerate(values)
    ]
    assert played(paced(lines, 250)).samples[:, 0].tolist() == values


@pytest.mark.parametrize("header", [b"temp,resp,millis", b"patient_ecg,resp,millis"])
def test_on_a_port_too_the_values_decide(header):
    breath = np.rint(500 + 90 * np.sin(np.arange(2000) / 160)).astype(int)
    rows = zip(counts_of_ecg(8, 250), breath, range(0, 8000, 4), strict=True)
    run = played(paced([b"ecg0,%b\n" % header] + [b"7,%d,%d,%d\n" % row for row in rows], 250))
    assert run.source.channels == ["ecg0", header.split(b",")[0].decode()]
    assert "resp (named as another sensor" in run.notes and "millis (the clock)" in run.notes


@pytest.mark.parametrize("fs", [250, 1000, 5000])
def test_no_stretch_of_a_heart_signal_is_taken_for_a_clock(fs):
    signal = np.rint(200 * simulated_ecg(3, fs, 3, noise=0)[0]).astype(int)
    for start in range(0, fs, fs // 10):
        lines = [b"%d,%d,%d\n" % tuple(row) for row in signal[start : start + 2 * fs]]
        assert len(played(paced(lines, fs), fs=float(fs)).source.channels) == 3
