"""One table, saved in the ways that people and spreadsheets save it."""

import gzip
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from edgeseg.sources.files.text.decoding import decode
from edgeseg.sources.files.text.lines import Lines
from files.reading import counts, noise, read, refused, table

SIGNAL = noise(1000, 2)
CLEAN = table((np.arange(1000) / 250).round(3), *SIGNAL.T, header="time,I,II")
HEADER, BODY = CLEAN.split("\n", 1)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "plain": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "joined gzip": gzip.compress(CLEAN[:5000].encode()) + gzip.compress(CLEAN[5000:].encode()),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "aligned": CLEAN.replace(",", "    ").replace("\n", "\n  "),
    "bars": CLEAN.replace(",", "|"),
    "space after comma": CLEAN.replace(",", ", "),
    "trailing comma": CLEAN.replace("\n", ",\n"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "title": "Recording 12, second try,\n,,\n" + CLEAN,
    "details": "Name,Jane Doe,\nAge,45,\nExported,2024-03-01 12:00:00,\n\n" + CLEAN,
    "Excel's separator line": "sep=;\n" + EUROPEAN,
    "units row": f"{HEADER}\ns,mV,mV\n{BODY}",
    "group row": f",Leads,\n{CLEAN}",
    "commented header": f"# {CLEAN}",
    "empty rows": CLEAN.replace("\n0.4,", "\n\n,,\n  \n0.4,") + ",,\n,,\n\n",
    "text column": "time,I,II,note\n" + BODY.replace("\n", ",at rest\n"),
    "pandas index": table(range(1000), BODY.split(), header=f",{HEADER}"),
    "time last": table(*SIGNAL.T, np.arange(1000) * 4, header="I,II,time"),
    "negatives in brackets": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "rule under the header": f"{HEADER}\n-,-,-\n{BODY}",
    "total": CLEAN + "Total,1.5,2.5\n",
    "footer": CLEAN + "End of recording\n",
    "header again": CLEAN.replace("\n0.4,", f"\n{HEADER}\n0.4,"),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(saved, form):
    reading = read(saved(FORMS[form]))
    assert (reading.source.fs, reading.source.channels) == (250, ["I", "II"])
    assert_array_equal(reading.samples, SIGNAL)


@pytest.mark.parametrize(
    ("above", "name"),
    [
        ("", "ch0"),
        ("B_pT\n", "B_pT"),
        ("Lead II (mV)\n", "Lead II (mV)"),
        ('Report\n""\nB_pT\n', "B_pT"),
        ("Jane Doe\n", "ch0"),
        ("Patient: Doe\n", "ch0"),
        ("Name,Doe\nAge,45\n", "ch0"),
        ("AD8232 monitor ready\n", "ch0"),
    ],
)
@pytest.mark.parametrize("decimal", ".,")
def test_one_column(saved, above, name, decimal):
    reading = read(saved(above + table(noise()).replace(".", decimal)), fs=200)
    assert reading.source.channels == [name]
    assert_array_equal(reading.samples, noise())


@pytest.mark.parametrize(
    ("above", "delimiter"), [("# Jane Doe", " "), ("Name,Doe", ","), ("Doe;2.1.1980", ";")]
)
def test_personal_details_do_not_become_channel_names(saved, above, delimiter):
    reading = read(saved(table(*SIGNAL.T, header=above, delimiter=delimiter)), fs=250)
    assert reading.source.channels == ["ch0", "ch1"] and "Doe" not in reading.notes


def test_two_columns_of_whole_numbers_are_not_one_with_decimal_commas(saved):
    assert_array_equal(read(saved(table(*counts(500, 2).T)), fs=200).samples, counts(500, 2))


@pytest.mark.parametrize(("delimiter", "mark"), [(";", "."), ("\t", ","), (";", "\xa0"), (";", "'")])
@pytest.mark.parametrize("scale", [2, 10_000])
def test_thousands_marks(saved, delimiter, mark, scale):
    values = counts(500, 2) * scale
    columns = [[f"{value:,}".replace(",", mark) for value in column] for column in values.T]
    assert_array_equal(
        read(saved(table(*columns, header=f"a{delimiter}b", delimiter=delimiter)), fs=200).samples, values
    )


def test_pandas_numbered_header_is_not_a_sample(saved):
    text = table(range(1000), *SIGNAL.T, header=",0,1")
    assert_array_equal(read(saved(text), fs=200).samples, SIGNAL)


def test_legacy_code_page(saved):
    reading = read(saved(table(np.arange(1000) * 4000, noise(), header="t [µs],ECG [µV]").encode("cp1252")))
    assert (reading.source.fs, reading.source.channels, reading.source.units) == (250, ["ECG [µV]"], ["µV"])


@pytest.mark.parametrize("cell", ["", "nan", "NaN", "n/a", "inf", "-inf", "#DIV/0!", "NULL"])
@pytest.mark.parametrize("row", [0, 700])
def test_a_missing_value_keeps_its_place(saved, cell, row):
    first = list(map(str, SIGNAL[:, 0]))
    first[row] = cell
    reading = read(saved(table(first, SIGNAL[:, 1], header="a,b")), fs=250)
    assert np.argwhere(np.isnan(reading.samples)).tolist() == [[row, 0]]
    assert (len(reading.samples), reading.source.bad_frames, set(reading.reasons)) == (1000, 0, {"missing"})


@pytest.mark.parametrize("damage", ["0.5,1x2", "0.5", "0.5,0.30.6,0.7", "0.5,about 3"])
@pytest.mark.parametrize("row", [0, 700])
def test_a_damaged_row_keeps_its_place_and_is_reported(saved, damage, row):
    lines = table(*SIGNAL.T).split()
    lines[row] = damage
    reading = read(saved(table(lines, header="a,b")), fs=250)
    assert np.flatnonzero(np.isnan(reading.samples[:, 1])).tolist() == [row]
    assert (len(reading.samples), reading.source.bad_frames) == (1000, 1)
    assert f"line {row + 2}" in reading.notes


def test_a_run_of_rows_without_values_is_a_gap(saved):
    lines = table(*SIGNAL.T).split()
    lines[300:350] = [","] * 50
    samples = read(saved(table(lines, header="a,b")), fs=250).samples
    assert np.isnan(samples[300:350]).all()
    assert_array_equal(samples[350:], SIGNAL[350:])


@pytest.mark.parametrize("separator", [" ", ",", ", ", "\t"])
@pytest.mark.parametrize("count", [300, 100_000])
def test_all_values_on_one_line(saved, separator, count):
    text = separator.join(map(str, counts(count).ravel()))
    assert_array_equal(read(saved(text), fs=250).samples, counts(count))


@pytest.mark.parametrize(
    "line", ["# fs=360", "% Sampling rate: 360 Hz", "Sample Rate (kHz),0.36", "Rate,360"]
)
def test_rate_above_the_table(saved, line):
    reading = read(saved(f"{line}\n" + table(*SIGNAL.T, header="a,b")))
    assert (reading.source.fs, reading.source.channels, len(reading.samples)) == (360, ["a", "b"], 1000)


def test_fs_overrides_the_file_and_warns_only_when_far_off(saved):
    near, far = read(saved(CLEAN), fs=252), read(saved(CLEAN), fs=256)
    assert (near.source.fs, near.notes, far.source.fs) == (252, "", 256)
    assert "250 Hz" in far.notes


def test_channels_are_chosen_by_name_or_by_position_among_the_signals(saved):
    assert_array_equal(read(saved(CLEAN), channels=["ii", "0"]).samples, SIGNAL[:, ::-1])
    assert "I, II" in refused(saved(CLEAN), channels=["V1"])


def test_names_are_unique_and_filled(saved):
    text = table(*noise(100, 4).T, header="ecg,ecg,,ecg_2")
    assert read(saved(text), fs=250).source.channels == ["ecg", "ecg_3", "ch2", "ecg_2"]


def test_other_sensors_are_left_out_with_a_note_unless_asked_for(saved):
    path = saved(table(*noise(100, 4).T, header="ecg,AccelX,resp,spare"))
    reading = read(path, fs=250)
    assert reading.source.channels == ["ecg", "spare"] and "resp" in reading.notes
    assert read(path, fs=250, channels=["resp"]).source.channels == ["resp"]


def test_axes_are_an_accelerometer_only_beside_an_ecg(saved):
    assert read(saved(table(*noise(100, 4).T, header="ecg,X,Y,Z")), fs=250).source.channels == ["ecg"]
    assert read(saved(table(*noise(100, 3).T, header="X,Y,Z")), fs=250).source.channels == ["X", "Y", "Z"]


def test_odd_names_are_kept_as_they_are(saved):
    names = ["=1+1", "<b>\x1b[31m"]
    assert read(saved(table(*SIGNAL.T, header=",".join(names))), fs=250).source.channels == names


def test_a_second_column_that_appears_later_is_not_misread(saved):
    reading = read(saved(table(counts(700)) + table(*counts(50, 2).T)), fs=250)
    assert np.isnan(reading.samples[700:]).all() and "line 701" in reading.notes


def test_gzip_cut_short_gives_what_is_there(saved):
    reading = read(saved(gzip.compress(CLEAN.encode())[:-1000], "signal.csv.gz"))
    assert "cut short" in reading.notes
    assert_array_equal(reading.samples[:700], SIGNAL[:700])


REFUSALS = {
    "--fs": table(noise(), header="ecg"),
    "empty": "",
    "no samples": "time,ecg\n",
    "not text": np.random.default_rng(0).bytes(5000),
    "workbook": b"PK\x03\x04" + bytes(100),
    "gzip data is damaged": b"\x1f\x8b" + b"junk" * 20,
    "decimal commas": CLEAN.replace(".", ","),
    "very long rows": table(*counts(3, 3000).T),
    "line of over": "x" * 600_000,
    "heart signal": table(np.arange(1000) * 4, noise(), header="time,accel_x"),
    "outside 1 to 512": table(np.arange(80) * 4, *noise(80, 600).T),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_the_cause(saved, cause):
    assert cause in refused(saved(REFUSALS[cause]))


@given(st.sampled_from(["UTF-16", "CR LF", "CR", "joined gzip", "typographic minus"]), st.integers(1, 999))
def test_lines_do_not_depend_on_how_bytes_arrive(form, size):
    data = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()

    def lines(size):
        chunks = (data[at : at + size] for at in range(0, len(data), size))
        return [line for batch in Lines(decode(chunks, pytest.fail)) for line in batch]

    assert lines(size) == lines(len(data))
