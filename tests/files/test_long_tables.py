"""Tables with a column for the kind of each row, and tables with a packet of samples in one cell."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from files.reading import clock_times, counts, read, refused, table

ROWS = 1460
WAVES = (np.random.default_rng(0).normal(0, 20, (ROWS, 3)).cumsum(axis=0) + np.array([0, 900, -900])).astype(
    int
)
ECG = WAVES[:, :1]
TIMES = clock_times(np.arange(ROWS) / 250)


def long_lines(kinds, turn=1):
    return [
        f"{at * 4},{kind},{WAVES[at, column]}"
        for start in range(0, ROWS, turn)
        for column, kind in enumerate(kinds)
        for at in range(start, min(start + turn, ROWS))
    ]


def packets(form="[{}]", separator=", ", size=73):
    lists = (separator.join(map(str, ECG[at : at + size, 0])) for at in range(0, ROWS, size))
    return [(6 * 10**17 + at * size * 10**9 // 130, form.format(text)) for at, text in enumerate(lists)]


@pytest.mark.parametrize(("other", "every"), [("Heart Rate,70", 130), ("ACC,1,2,3", 0.5), ("HR,70", 1000)])
@pytest.mark.parametrize("header", ["timestamp,source,value", None])
def test_rows_of_other_kinds_are_left_out_and_named(saved, other, every, header):
    lines = []
    for at, (time, value) in enumerate(zip(TIMES, ECG.ravel(), strict=True)):
        lines += [f"{time},{other}"] * (int((at + 1) / every) - int(at / every)) + [f"{time},ECG,{value}"]
    reading = read(saved(table(lines, header=header)))
    assert (reading.source.fs, reading.source.bad_frames) == (250, 0)
    assert_array_equal(reading.samples, ECG)
    assert f"the rows of {other.split(',')[0]};" in reading.notes


@pytest.mark.parametrize(
    ("title", "kinds", "names"),
    [("lead", ["I", "II"], None), ("x", ["ECG1", "ECG2", "ECG3"], None), ("channel", "01", ["ch0", "ch1"])],
)
def test_kinds_at_one_pace_become_channels(saved, title, kinds, names):
    reading = read(saved(table(long_lines(kinds), header=f"time,{title},value (mV)")))
    assert (reading.source.fs, reading.source.channels) == (250, names or kinds)
    assert reading.source.units == ["mV"] * len(kinds)
    assert_array_equal(reading.samples, WAVES[:, : len(kinds)])


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sets(st.integers(0, ROWS - 1), max_size=6), st.integers(0, 2))
def test_a_lost_row_does_not_shift_its_lead(tmp_path_factory, lost, lead):
    lost = {0, *lost}
    lines = [
        line
        for at, line in enumerate(long_lines(["I", "II", "III"]))
        if at % 3 != lead or at // 3 not in lost
    ]
    (path := tmp_path_factory.mktemp("long") / "signal.csv").write_text(
        table(lines, header="time,lead,value")
    )
    expected = WAVES.astype(float)
    expected[list(lost), lead] = np.nan
    assert_array_equal(read(path).samples, expected)


@pytest.mark.parametrize("turn", [10, 73, ROWS])
def test_kinds_that_come_in_runs_are_read_one_at_a_time(saved, turn):
    path = saved(table(long_lines(["I", "II"], turn), header="time,lead,value"))
    first = read(path)
    assert "the rows of II; --group" in first.notes
    assert_array_equal(first.samples, ECG)
    assert_array_equal(read(path, group="II").samples, WAVES[:, 1:2])
    assert "give --group from: I, II" in refused(path, group="V1")


def test_a_kind_that_starts_late_is_named_and_can_be_chosen(saved):
    path = saved("lead,value\n" + "I,1\nI,5\nI,2\n" * 50_000 + table(["II"] * ROWS, ECG) + "II,1x\n")
    assert "the rows of II;" in read(path, fs=250).notes
    reading = read(path, fs=250, group="II")
    assert_array_equal(reading.samples[:-1], ECG)
    assert f"line {150_002 + ROWS}" in reading.notes


@pytest.mark.parametrize(
    ("title", "labels"),
    [
        ("type", ["N"] * 99 + ["V"]),
        ("type", ["V"] * 800 + ["N"] * 800),
        ("activity", ["rest"] * 200 + ["walk"] * 200),
        ("source", ["run_a.csv"] * 300 + ["run_b.csv"] * 300),
        ("led", ["on", "off"]),
        ("task", ["rest"] * 700 + ["ECG"] * 800),
        ("type", ["baseline"] * 700 + ["ECG"] * 800),
        ("class", ["I"] * 500 + ["II"] * 500 + ["III"] * 500),
        ("file", ["ecg1.csv"] * 700 + ["ecg2.csv"] * 800),
    ],
)
def test_a_column_of_labels_loses_no_row(saved, title, labels):
    text = table(np.resize(labels, ROWS), ECG, header=f"{title},value")
    assert_array_equal(read(saved(text), fs=250).samples, ECG)


@pytest.mark.parametrize("has_index", [True, False])
def test_neither_an_index_nor_times_of_arrival_hide_another_kind(saved, has_index):
    lines = []
    for at, value in enumerate(ECG.ravel()):
        burst, place = divmod(at, 73)
        lines += [f"{burst * 73 / 130 - 0.1:.5f},HR,70"] * (place == 0)
        lines += [f"{burst * 73 / 130 + place * 2e-5:.5f},ECG,{value}"]
    columns = [range(len(lines))] * has_index + [lines]
    reading = read(saved(table(*columns, header="index," * has_index + "time,source,value")), fs=130)
    assert_array_equal(reading.samples[~np.isnan(reading.samples[:, 0])], ECG)


@pytest.mark.parametrize("times", [TIMES, np.arange(ROWS) * 4])
@pytest.mark.parametrize(
    "labels", [["I"] * 800 + ["II"] * 800, ["ECG"] * 90 + ["noise"] * 90, ["ok"] * 199 + ["HR"], ["A", "B"]]
)
def test_rows_that_share_one_steady_clock_are_one_signal(saved, times, labels):
    reading = read(saved(table(times, ECG, np.resize(labels, ROWS), header="time,value,type")))
    assert reading.source.fs == 250
    assert_array_equal(reading.samples, ECG)


@pytest.mark.parametrize(
    ("form", "separator", "delimiter"),
    [
        ('"[{}]"', ", ", ","),
        ("[{}]", ", ", ","),
        ("[{}]", " ", ","),
        ('"{}"', ",", ","),
        ("{}", ";", ","),
        ("{}", " ", "\t"),
        ("{}", ",", ";"),
        ("{}", ",", ","),
    ],
)
@pytest.mark.parametrize("size", [16, 73])
def test_a_list_in_a_cell_is_a_packet(saved, form, separator, delimiter, size):
    lines = [delimiter.join([str(stamp), "ECG", cell]) for stamp, cell in packets(form, separator, size)]
    reading = read(saved(table(lines, header=delimiter.join(["Timestamp (ns)", "Type", "Samples (uV)"]))))
    assert (reading.source.channels, reading.source.units) == (["Samples (uV)"], ["uV"])
    assert reading.source.fs == pytest.approx(130, rel=3e-3)
    assert_array_equal(reading.samples, ECG)


def test_a_list_of_three_digit_values_is_not_one_number(saved):
    text = table([f'"{",".join(map(str, row))}"' for row in counts(10, 100)], header="ecg")
    assert_array_equal(read(saved(text), fs=250).samples, counts(10, 100).reshape(-1, 1))


@pytest.mark.parametrize("form", [list, tuple])
@pytest.mark.parametrize("width", [2, 6])
def test_a_printed_list_of_channels_is_a_row(saved, form, width):
    values = np.hstack([WAVES, WAVES[::-1]])[:, :width]
    assert_array_equal(
        read(saved(table([str(form(row)) for row in values.tolist()])), fs=250).samples, values
    )


@pytest.mark.parametrize(("title", "delimiter"), [("ECG data\tv2", "\t"), ("ECG data, run 3", " ")])
def test_a_short_title_does_not_make_channels_a_packet(saved, title, delimiter):
    text = table(*counts(500, 12).T, header=title, delimiter=delimiter)
    assert_array_equal(read(saved(text), fs=250).samples, counts(500, 12))


def test_printed_channels_that_are_alike_are_no_packet(saved):
    values = ECG + counts(ROWS, 8) // 100
    assert_array_equal(read(saved(table(list(map(str, values.tolist())))), fs=250).samples, values)


def test_a_number_in_brackets_is_no_packet(saved):
    text = table(np.resize(["[1]"] * 300 + ["[2]"] * 300, ROWS), ECG, header="class,value")
    assert_array_equal(read(saved(text), fs=250).samples, ECG)


def test_channels_under_a_short_header_are_no_packet(saved):
    assert "names 2 columns" in refused(saved(table(*counts(500, 8).T, header="time,ecg")), fs=250)


def test_beat_marks_beside_a_named_ecg_lose_no_row(saved):
    text = table(ECG, np.resize(["sample"] * 199 + ["RR"], ROWS), header="ecg,type")
    assert_array_equal(read(saved(text), fs=250).samples, ECG)


def test_a_lost_packet_is_a_gap(saved):
    lines = [f'{stamp},70,"{cell}"' for stamp, cell in packets()]
    del lines[9]
    expected = ECG.astype(float)
    expected[9 * 73 : 10 * 73] = np.nan
    assert_array_equal(read(saved(table(lines, header="time,quality,ecg"))).samples, expected)


def test_packets_of_other_kinds_are_left_out(saved):
    lines = [
        f'{stamp},ECG,"{cell}"\n{stamp},HR,70\n{stamp},ACC,"[(1, 2, 3), (4, 5, 6)]"'
        for stamp, cell in packets()
    ]
    reading = read(saved(table(lines, header="time,type,data")))
    assert_array_equal(reading.samples, ECG)
    assert "the rows of HR, ACC" in reading.notes


def test_a_packet_with_a_damaged_stamp_keeps_its_samples(saved):
    lines = [f'{stamp},ECG,"{cell}"' for stamp, cell in packets()]
    lines[5] = f"about {lines[5]}"
    assert_array_equal(read(saved(table(lines, header="time,type,data"))).samples, ECG)


def test_a_packet_that_is_cut_short_is_reported(saved):
    text = table([f'{stamp},"{cell}"' for stamp, cell in packets()], header="time,ecg")
    reading = read(saved(text[:-4]))
    assert_array_equal(reading.samples, np.r_[ECG[:-1], [[np.nan]]])
    assert "(line 21)" in reading.notes


def test_a_whole_recording_in_one_cell_beside_its_rate(saved):
    row = f'"2024-05-01 07:30:12",ECG,300,30,1,"{",".join(map(str, ECG.ravel()))}",,Jane Doe,'
    header = "date,type,frequency,duration,wearposition,signal,doctor_assessment,doctor_name,checkup_date"
    reading = read(saved(table([row], header=header)))
    assert (reading.source.fs, reading.source.channels) == (300, ["signal"]) and "Doe" not in reading.notes
    assert_array_equal(reading.samples, ECG)


@pytest.mark.parametrize("names", ["ecg,intervals", "value,rr"])
def test_a_list_beside_the_signal_is_no_packet(saved, names):
    text = table(ECG, ['"[800, 810, 790, 805, 795]"'] * ROWS, header=names)
    assert_array_equal(read(saved(text), fs=250).samples, ECG)


def test_a_list_of_channels_is_not_read_as_a_packet(saved):
    lists = [f'"{row}"' for row in (WAVES + counts(ROWS, 3) // 100).tolist()]
    assert "each channel" in refused(saved(table(TIMES, lists, header="time,ecg")))
