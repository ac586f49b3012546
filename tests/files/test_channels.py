"""Names are hints; the values decide which columns are channels."""

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_array_equal

from edgeseg.sources.likeness import heartbeats
from files.reading import noise, read, refused, table
from support import simulated_ecg

ROWS = 2500
TIME = np.arange(ROWS) / 250
ECG = simulated_ecg(10, 250)[0].round(4)
BREATH = np.sin(TIME * 1.5).round(5)


def channels_of(saved, header, *columns, **options):
    return read(saved(table(*columns, header=header)), **options).source.channels


@pytest.mark.parametrize(
    "name",
    [
        "patient_ecg",
        "subject1",
        "id_7",
        "temp",
        "resp",
        "accel_x",
        "status",
        "time_series",
        "s",
        "S1",
        "Bz (mg)",
    ],
)
@pytest.mark.parametrize("drift", [0, 3])
def test_a_heart_is_never_dropped_for_its_name_or_unit(saved, name, drift):
    signal = (ECG[:, 0] + drift * TIME).round(4)
    reading = read(saved(table(TIME, signal, noise(ROWS), header=f"time,{name},aux")))
    assert (reading.source.fs, reading.source.channels) == (250, [name, "aux"])
    assert_array_equal(reading.samples[:, 0], signal)


def test_a_name_that_mentions_the_heart_keeps_even_a_weak_signal_but_no_flag(saved):
    header = "time,subject1_ecg,ecg_status"
    assert channels_of(saved, header, TIME, noise(ROWS), 1 * (TIME > 4)) == ["subject1_ecg"]


def test_positions_select_what_they_did_when_names_alone_decided(saved):
    columns = TIME, ECG, noise(ROWS)
    assert channels_of(saved, "time,patient_ecg,aux", *columns, channels=["0", "2"]) == ["aux", "patient_ecg"]


def test_what_is_left_out_is_named_with_its_reason(saved):
    rare = [f"{0.8 * at:.1f}" if at < 12 else "" for at in range(ROWS)]
    columns = ECG, BREATH, BREATH, 5 * (TIME % 3 < 1), noise(ROWS), rare, TIME * 250 // 7, ["a"] * ROWS
    reading = read(saved(table(*columns, header="ECG,RSP,belt,screen,gyro_z,beats,packet,who")), fs=250)
    assert reading.source.channels == ["ECG"]
    for phrase in (
        "RSP (named as another sensor",
        "belt (changes too slowly",
        "screen (switches among a few levels",
        "gyro_z (named as a clock, counter, marker or motion sensor",
        "beats (empty or nearly so",
        "packet (only counts up",
        "who (text",
    ):
        assert phrase in reading.notes


def test_flat_noisy_and_late_channels_stay(saved):
    late = [""] * 2200 + list(map(str, noise(300).ravel()))
    assert channels_of(saved, "ecg,a,b,c", ECG, 0 * TIME, noise(ROWS), late, fs=250) == ["ecg", "a", "b", "c"]


@pytest.mark.parametrize("name", ["rrIntervalList", "beat_time", "peaks"])
def test_a_nearly_empty_column_is_no_clock(saved, name):
    beats = [f"{0.7 + 0.84 * at:.3f}" if at < 12 else "" for at in range(ROWS)]
    path = saved(table(ECG, noise(ROWS), beats, header=f"ecg,ecg1,{name}"))
    assert "--fs" in refused(path)
    assert read(path, fs=250).source.channels == ["ecg", "ecg1"]


def test_stamps_on_only_some_rows_are_a_clock_if_they_go_on_to_the_end(saved):
    stamps = [time if at % 50 == 49 else "" for at, time in enumerate(TIME)]
    reading = read(saved(table(stamps, ECG, header="time,ecg")))
    assert (reading.source.fs, len(reading.samples)) == (250, ROWS)


def test_tdms_sensors_named_like_seconds_are_signals(tmp_path):
    with TdmsWriter(tmp_path / "rig.tdms") as writer:
        timing = {"wf_increment": 0.004}
        slow = ChannelObject("run", "oven", BREATH[:100], {"wf_increment": 0.1})
        writer.write_segment(
            [*(ChannelObject("run", name, ECG[:, 0], timing) for name in ("S1", "S2")), slow]
        )
    reading = read(tmp_path / "rig.tdms")
    assert reading.source.channels == ["S1", "S2"] and "oven (of another rate" in reading.notes


def test_a_slow_rate_is_read_with_a_note(saved):
    reading = read(saved(table(TIME * 4, ECG, header="time (s),ecg")))
    assert reading.source.fs == 62.5 and "wave bounds are coarse" in reading.notes


@pytest.mark.parametrize(
    "values",
    [
        noise(ROWS)[:, 0],
        noise(ROWS)[:, 0].cumsum(),
        np.sin(TIME * 7),
        TIME % 1,
        (TIME % 1 < 0.1) + 0.01 * noise(ROWS)[:, 0],
        np.sin(TIME * 2 * np.pi * 43) * np.exp(-(((TIME % 0.8 - 0.3) / 0.025) ** 2)),
        np.full(ROWS, np.nan),
    ],
    ids=["noise", "drift", "sine", "sawtooth", "marker", "heart sounds", "nothing"],
)
def test_other_signals_do_not_look_like_a_heart(values):
    assert heartbeats(values, 250) == 0 < heartbeats(ECG[:, 0], 250)


def test_real_ecg_looks_like_a_heart_and_real_pulse_pressure_and_breath_do_not(data_root):
    found = {True: [], False: []}
    for header in sorted((data_root / "cinc2015").rglob("*.hea")):
        if int(header.stem[1:4]) % 4 == 0:
            for verdict in read(header).source.verdicts:
                start = read(header, channels=[verdict.name]).samples[:5000, 0]
                found[verdict.name not in ("PLETH", "ABP", "RESP")].append(heartbeats(start, 250) > 0)
    assert np.mean(found[True]) > 0.8 and np.mean(found[False]) < 0.1
