"""No row is dropped, and no header becomes a sample, without a word."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.files.recording_format import header_text
from files.reading import clock_times, counts, noise, read, refused, table

ROWS = 1500
SIGNAL = noise(ROWS, 2)
LINES = table(*SIGNAL.T).split()
COUNTS = counts(ROWS)


def with_extra(lines, places, cells):
    return [line + cells if at in places else line for at, line in enumerate(lines)]


@pytest.mark.parametrize("longer", [1, 12, 400, 900])
@pytest.mark.parametrize("header", ["ecg,ecg2,rrIntervalList", "a,b,c"])
def test_longer_first_rows(saved, longer, header):
    lines = [f"{line},{0.8 * at:.1f}" if at < longer else line for at, line in enumerate(LINES)]
    names = header.split(",")[:2]
    reading = read(saved(table(lines, header=header)), fs=200, channels=names)
    assert (reading.source.channels, reading.source.bad_frames) == (names, 0)
    assert_array_equal(reading.samples, SIGNAL)


@pytest.mark.parametrize("first", [0, 100, 1000])
def test_rows_with_a_heart_rate_now_and_then(saved, first):
    lines = table(1_714_541_412 * 10**9 + np.arange(ROWS) * 10**9 // 130, SIGNAL[:, 0]).split()
    lines = with_extra(with_extra(lines, range(first, ROWS, 110), ",70,860"), [first + 5], ",71")
    reading = read(saved(table(lines, header="time,ecg,hr,rr,marker")))
    assert (reading.source.fs, reading.source.channels, reading.source.bad_frames) == (130, ["ecg"], 0)
    assert_array_equal(reading.samples, SIGNAL[:, :1])


def test_cells_past_the_last_column_are_left_out_with_a_note(saved):
    reading = read(saved(table(with_extra(LINES, range(0, ROWS, 100), ",72"))), fs=200)
    assert_array_equal(reading.samples, SIGNAL)
    assert "go on past its 2 columns" in reading.notes


def test_rows_that_have_run_together_are_not_taken_for_ragged(saved):
    lines = table(*counts(ROWS, 2).T).split()
    reading = read(saved(table(with_extra(lines, [100, 300, 500], "512,300"))), fs=200)
    assert np.flatnonzero(np.isnan(reading.samples[:, 1])).tolist() == [100, 300, 500]


def test_a_long_row_does_not_hide_a_short_one(saved):
    lines = table(*noise(ROWS, 3).T).split()
    lines[800], lines[801] = "0.5,0.5", "0.5,0.5,0.5,0.5"
    reading = read(saved(table(lines, header="a,b,c")), fs=200, channels=["a"])
    assert np.flatnonzero(np.isnan(reading.samples)).tolist() == [800, 801]


@pytest.mark.parametrize("spacing", ["\n", "\n\n"])
def test_tabs_and_spaces_mixed(saved, spacing):
    lines = [f"{495 + 3 * at}\t{103_430 + 3 * at} {value}" for at, value in enumerate(COUNTS.ravel())]
    reading = read(saved(spacing.join(["495\t18", *lines, ""])))
    assert reading.source.fs == pytest.approx(1000 / 3)
    assert_array_equal(reading.samples, COUNTS)
    assert "(line 1)" in reading.notes


def test_a_space_between_thousands_is_not_taken_to_divide_columns(saved):
    lines = [f"{at * 4}\t1 {value}" for at, value in enumerate(COUNTS.ravel())]
    assert "heart" in refused(saved(table(lines, header="time\tecg")))


LABELLED = [f"ecg:{value}" for value in COUNTS.ravel()]
STAMPED = [
    f"{time} -> {n}" for time, n in zip(clock_times(np.arange(ROWS) / 250), COUNTS.ravel(), strict=True)
]
PLAIN = table(COUNTS).split()
PASSED_OVER = {
    "cut first line": (table(["12", *PLAIN]), "(line 1)"),
    "cut last line": (table(PLAIN) + "5", "last line"),
    "cut last line of a recording": (header_text(250, "a") + table(PLAIN) + "51", "last line"),
    "rows among banners": (table(["512", "boot", "wait", "ready", "go", "ecg", *PLAIN]), "(line 1)"),
    "commented first rows": (table(["# 512", "# 513", *PLAIN]), "(line 1 and 1 more)"),
    "commented row": (table([*PLAIN[:900], "# 512", *PLAIN[900:]]), "(line 901)"),
    "blank lines": (table([*PLAIN[:900], "", "", *PLAIN[900:], ""]), "(line 901 and 1 more)"),
    "value without its label": (table([*LABELLED[:900], "512", *LABELLED[900:]]), "(line 901)"),
    "first value without its label": (table(["12", *LABELLED]), "(line 1)"),
    "value without its time": (table([*STAMPED[:900], "512", *STAMPED[900:]]), "(line 901)"),
    "footer like the header": (table(["ecg", *PLAIN, "ecg"]), "below the samples (line 1502)"),
    "numbered header": (table(["0", *(f"{line}.0" for line in PLAIN)]), "(line 1)"),
}


@pytest.mark.parametrize("case", PASSED_OVER)
def test_what_is_passed_over_is_named(saved, case):
    text, note = PASSED_OVER[case]
    reading = read(saved(text), fs=250)
    assert_array_equal(reading.samples, COUNTS)
    assert note in reading.notes


def test_remarks_need_no_note(saved):
    text = table(["# made in 2024", "Age,45", "ecg", *PLAIN[:900], "# stands up", *PLAIN[900:], "", ""])
    assert read(saved(text), fs=250).notes == ""


def test_damaged_first_rows_keep_their_places_under_a_header(saved):
    reading = read(saved(table(["0.5", "0.1,0.2x", "0.3", *LINES], header="a,b")), fs=250)
    assert reading.source.channels == ["a", "b"] and "line 2 and 2 more" in reading.notes
    assert_array_equal(reading.samples[3:], SIGNAL)


def test_a_damaged_first_row_with_a_clock_time_is_no_header(saved):
    reading = read(
        saved(table(clock_times(np.arange(ROWS) / 250), ["about 5", *PLAIN[1:]], header="time,ecg"))
    )
    assert reading.source.channels == ["ecg"] and "(line 2)" in reading.notes
    assert_array_equal(reading.samples, np.r_[[[np.nan]], COUNTS[1:]])


def test_two_numbered_columns_have_a_header(saved):
    assert_array_equal(read(saved(table(LINES, header="0,1")), fs=250).samples, SIGNAL)


@pytest.mark.parametrize("step", [0.004, 4])
def test_a_first_row_of_0_and_1_starts_the_times_below_it(saved, step):
    text = table(np.arange(1, ROWS + 1) * step, SIGNAL[:, 0], header="0,1")
    assert_array_equal(read(saved(text)).samples[:, 0], [1, *SIGNAL[:, 0]])


def test_a_first_row_that_may_be_a_header_is_pointed_out(saved):
    reading = read(saved(table(LINES, header="1500,1500")), fs=250)
    assert len(reading.samples) == ROWS + 1 and "line 1 is unlike the other rows" in reading.notes


def test_an_empty_cell_keeps_its_place_among_values_on_one_line(saved):
    samples = read(saved(",".join([*PLAIN[:900], "", *PLAIN[900:]]) + ",,\n"), fs=250).samples
    assert_array_equal(samples, np.insert(COUNTS.astype(float), 900, np.nan, axis=0))


@pytest.mark.parametrize("header", ["V1,V2", "# Sample Rate = 250\nV1,V2\nmV,mV", "Run 1\n\nV1,V2"])
def test_blocks_are_joined(saved, header):
    again = header.replace("Run 1", "Run 2")
    reading = read(saved(table([header, *LINES[:900], again, *LINES[900:]])), fs=250)
    assert_array_equal(reading.samples, SIGNAL)
    assert f"header comes again (line {902 + header.count(chr(10))})" in reading.notes


def test_a_numbered_header_that_comes_again_is_no_sample(saved):
    lines = table(*noise(ROWS, 3).T).split()
    text = table(["0,1,2", *lines[:900], "0,1,2", *lines[900:]])
    assert_array_equal(read(saved(text), fs=250).samples, noise(ROWS, 3))


@pytest.mark.parametrize(
    ("again", "cause"),
    [
        ("fs=500\nI,II", "rate changes from 250 to 500 Hz at line 903"),
        ("I,III", "columns change at line 903"),
        ("II,I", "columns change at line 903"),
    ],
)
def test_blocks_that_differ_are_refused(saved, again, cause):
    assert cause in refused(saved(table(["fs=250", "I,II", *LINES[:900], again, *LINES[900:]])))
    assert len(read(saved(table(["fs=250", "I,II", *LINES, again]))).samples) == ROWS


@pytest.mark.parametrize("message", ["ecg,stopped", "time,elapsed"])
def test_a_message_that_holds_a_name_is_no_new_header(saved, message):
    lines = table(np.arange(ROWS) * 4, COUNTS).split()
    reading = read(saved(table(["time,ecg", *lines[:900], message, *lines[900:]])))
    assert_array_equal(reading.samples, COUNTS)


def test_a_name_that_no_row_reaches_is_no_channel(saved):
    assert_array_equal(read(saved(table(LINES, header="I,II,ECG")), fs=250).samples, SIGNAL)


INTRUDERS = ["", "# 1.5,2.5", "reset", "a,b", "0.5,x", "0.5", "1,2000,3", ","]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(0, 299), st.sampled_from(INTRUDERS), min_size=1, max_size=5))
def test_no_sound_row_is_lost_and_no_other_line_goes_unmentioned(tmp_path_factory, intruders):
    lines = ["a,b"]
    for at, line in enumerate(LINES[:301]):
        lines += [line, intruders[at]] if at in intruders else [line]
    (path := tmp_path_factory.mktemp("rows") / "signal.csv").write_text(table(lines))
    reading = read(path, fs=250)
    assert_array_equal(reading.samples[~np.isnan(reading.samples).any(axis=1)], SIGNAL[:301])
    mentions = re.findall(r"\(line \d+(?: and (\d+) more)?\)", reading.notes)
    assert sum(1 + int(more or 0) for more in mentions) == len(intruders)


def test_a_long_peek_holds_more_than_opening_does(saved):
    with open_file(saved(table(counts(1000)) * 600), FileOptions(250)) as source:
        assert sum(map(len, source._batches.held)) < 2**18
        assert len(source._peek([0], 2**19, wait=True)) == 2**19
