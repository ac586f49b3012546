"""Our WFDB reader against the wfdb library."""

import os
import sys

import numpy as np
import pytest
import soundfile
import wfdb
from numpy.testing import assert_array_equal

from edgeseg.sources.files import FileOptions, open_file
from files.reading import read, refused

DIGITAL = np.random.default_rng(0).integers(-120, 120, (1001, 3))


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch, request):
    """So that blocks start inside a group of packed samples."""
    if "data_root" not in request.fixturenames:
        monkeypatch.setattr("edgeseg.sources.files.wfdb.segment.BLOCK_VALUES", 3 * 101)


def write(folder, name="rec", fmt="16", names=("I", "II", "III"), digital=DIGITAL):
    count = len(names)
    scale = {"fmt": [fmt] * count, "adc_gain": [200.0] * count, "baseline": [5] * count}
    wfdb.wrsamp(
        name, 360, ["mV"] * count, list(names), d_signal=digital[:, :count], write_dir=folder, **scale
    )
    return folder / f"{name}.hea"


def expected(header, **options):
    return wfdb.rdrecord(header.with_suffix(""), **options)


@pytest.mark.parametrize("database", ["mitdb", "ludb", "qtdb", "nstdb", "cinc2017"])
def test_real_records_equal_the_library(data_root, database):
    headers = sorted((data_root / database).rglob("*.hea"))
    for header in headers[:: len(headers) // 3]:
        reading, record = read(header), expected(header)
        assert (reading.source.fs, reading.source.channels) == (record.fs, record.sig_name)
        assert_array_equal(reading.samples, record.p_signal)


@pytest.mark.parametrize("fmt", ["8", "16", "24", "32", "61", "80", "160", "212", "310", "311", "16+24"])
def test_every_storage_format_equals_the_library(saved, fmt):
    used_bits = 30 if fmt == "311" else 32
    saved(np.random.default_rng(0).integers(2**used_bits, size=5000, dtype="<u4").tobytes(), "rec.dat")
    lines = "".join(f"rec.dat {fmt} 100(3)/uV 12 0 {at} 0 0 lead {at}\n" for at in range(3))
    header = saved(f"rec 3 360 1002\n{lines}", "rec.hea")
    assert_array_equal(read(header).samples, expected(header).p_signal)


@pytest.mark.parametrize(("fmt", "invalid"), [("16", -32768), ("212", -2048), ("516", -32768)])
def test_invalid_samples_are_missing(tmp_path, fmt, invalid):
    digital = DIGITAL.copy()
    digital[500, 1] = invalid
    samples = read(write(tmp_path, fmt=fmt, digital=digital), channels=["II", "I"]).samples
    assert_array_equal(samples, np.where(digital == invalid, np.nan, (digital - 5) / 200)[:, [1, 0]])


def write_flac(saved, signal_lines, digital, bits=16, frames=1000):
    header = saved(f"rec {len(signal_lines)} 125 {frames}\n" + "".join(signal_lines), "rec.hea")
    left_aligned = digital.astype(np.int32) << (32 - bits)
    subtype = {8: "PCM_S8", 16: "PCM_16", 24: "PCM_24"}[bits]
    soundfile.write(header.with_suffix(".dat"), left_aligned, 96000, subtype, format="FLAC")
    return header


def flac_lines(storage, count=3):
    return [f"rec.dat {storage} 100(3)/uV 12 0 0 0 0 lead {index}\n" for index in range(count)]


@pytest.mark.parametrize(
    ("storage", "bits"),
    [("508", 8), ("516", 16), ("524", 24), ("516", 8), ("524", 16), ("516x4", 16), ("524x2+7", 24)],
)
def test_flac_equals_the_library(saved, storage, bits):
    lowest, highest = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    digital = np.random.default_rng(0).integers(lowest, highest, (4010, 3))
    digital[300] = [lowest, highest, lowest + 1]
    header = write_flac(saved, flac_lines(storage), digital, bits)
    signals = expected(header, smooth_frames=False).e_p_signal
    assert_array_equal(read(header).samples, np.column_stack(signals))
    assert_array_equal(read(header, channels=["lead 2"]).samples[:, 0], signals[2])


def test_flac_in_several_files_and_segments_equals_the_library(tmp_path, saved):
    names = [f"lead{index}" for index in range(12)]  # a FLAC stream holds eight at most
    digital = np.tile(DIGITAL, 4) + np.arange(12)
    write(tmp_path, "one", "516", names, digital), write(tmp_path, "two", "524", names, -digital)
    header = saved("rec/2 12 360 2002\none 1001\ntwo 1001\n", "rec.hea")
    assert_array_equal(read(header).samples, expected(header).p_signal)


def test_flac_is_read_in_blocks_without_the_library_and_in_any_folder(tmp_path, monkeypatch):
    (tmp_path / "plain").mkdir()
    write(tmp_path / "plain", fmt="516")
    folder = (tmp_path / "plain").rename(tmp_path / os.fsdecode(b"caf\xe9"))
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with open_file(folder / "rec", FileOptions()) as source:
        assert [len(block.samples) for block in source.blocks()] == [101] * 9 + [92]


def test_flac_with_fewer_samples_than_its_header_gives_what_is_there(saved):
    reading = read(write_flac(saved, flac_lines("516"), DIGITAL[:600]))
    assert "cut short" in reading.notes
    assert_array_equal(reading.samples, (DIGITAL[:600] - 3) / 100)


@pytest.mark.parametrize(
    "lines", [flac_lines("508"), flac_lines("516", 2), flac_lines("516", 2) + flac_lines("516x2", 1)]
)
def test_flac_that_does_not_match_its_header_is_refused(saved, lines):
    assert "does not match the header" in refused(write_flac(saved, lines, DIGITAL))


@pytest.mark.parametrize("kept", [slice(0), slice(20), slice(2000), slice(4, None)])
def test_damaged_flac_is_refused(tmp_path, saved, kept):
    header = write(tmp_path, fmt="516")
    saved((tmp_path / "rec.dat").read_bytes()[kept], "rec.dat")
    assert "damaged" in refused(header)


def test_skew_several_files_and_bare_signal_lines(saved):
    for name in ("a.dat", "b.dat"):
        saved(np.random.default_rng(0).bytes(4000), name)
    header = saved(
        "# made by hand\nrec 3 500/100(0) 1000\na.dat 16\na.dat 16:7 0 12 9\nb.dat 212\n", "rec.hea"
    )
    reading = read(header)
    assert (reading.source.fs, reading.source.channels) == (500, ["ch0", "ch1", "ch2"])
    assert_array_equal(reading.samples, expected(header).p_signal)


def test_several_samples_in_a_frame(saved):
    saved(np.random.default_rng(0).bytes(7000), "rec.dat")
    kinds = [("16", "ABP"), ("16x4", "ECG"), ("16x2", "other")]
    lines = "".join(f"rec.dat {fmt} 200 12 0 0 0 0 {name}\n" for fmt, name in kinds)
    header = saved(f"rec 3 125 500\n{lines}", "rec.hea")
    reading = read(header)
    assert (reading.source.fs, reading.source.channels) == (500, ["ECG"])
    assert_array_equal(reading.samples[:, 0], expected(header, smooth_frames=False).e_p_signal[1])
    assert "differ in rate" in refused(header, channels=["ECG", "other"])


@pytest.mark.parametrize("name", ["rec", "rec.hea", "rec.dat", "rec.atr"])
def test_any_of_a_records_names_opens_it(tmp_path, name):
    write(tmp_path)
    (tmp_path / "rec.atr").write_bytes(b"\0\0")
    assert read(tmp_path / name).samples.shape == DIGITAL.shape


def test_fixed_layout_segments(tmp_path, saved):
    write(tmp_path, "one"), write(tmp_path, "two", "212", digital=-DIGITAL)
    header = saved("rec/2 3 360 2002\none 1001\ntwo 1001\n", "rec.hea")
    assert_array_equal(read(header).samples, expected(header).p_signal)


def test_variable_layout_segments_with_a_gap(tmp_path, saved):
    write(tmp_path, "one", names=("I", "II")), write(tmp_path, "two", names=("II",))
    saved("layout 2 360 0\n~ 0 200/mV 16 0 0 0 0 I\n~ 0 200/mV 16 0 0 0 0 II\n", "layout.hea")
    header = saved("rec/4 2 360 2502\nlayout 0\none 1001\n~ 500\ntwo 1001\n", "rec.hea")
    assert_array_equal(read(header).samples, expected(header).p_signal)
    (tmp_path / "two.hea").unlink()
    assert "two.hea is missing" in refused(header)


@pytest.mark.parametrize("order", [("one", "null"), ("null", "one")])
def test_a_segment_of_null_signals_is_a_gap(tmp_path, saved, order):
    samples = {"one": expected(write(tmp_path, "one")).p_signal, "null": np.full((1001, 3), np.nan)}
    saved("null 3 360 1001\n" + "* 0 0 0 0 0 0\n" * 3, "null.hea")
    reading = read(saved("rec/2 3 360 2002\n" + "".join(f"{name} 1001\n" for name in order), "rec.hea"))
    assert reading.source.channels == read(tmp_path / "one").source.channels and not reading.notes
    assert_array_equal(reading.samples, np.concatenate([samples[name] for name in order]))


def test_a_header_with_no_rate_means_250_hz(saved):
    saved(bytes(200), "rec.dat")
    reading = read(header := saved("rec 1\nrec.dat 16\n", "rec.hea"))
    assert reading.source.fs == 250 and "WFDB's default" in reading.notes
    assert not read(header, fs=360).notes


@pytest.mark.parametrize(("fmt", "size"), [("16", 3001), ("212", 2252)])
def test_a_record_cut_short_gives_what_is_there(tmp_path, saved, fmt, size):
    header = write(tmp_path, fmt=fmt)
    saved((tmp_path / "rec.dat").read_bytes()[:size], "rec.dat")
    reading = read(header)
    assert "cut short" in reading.notes
    assert_array_equal(reading.samples, (DIGITAL[:500] - 5) / 200)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("rec 1 360\nother.dat 16\n", "other.dat is missing"),
        ("rec 1 360\nrec.dat 999\n", "format 999"),
        ("rec 1 360\nrec.dat 16+400\n", "no samples"),
        ("rec 2 360\nrec.dat 16\n", "damaged"),
        ("rec 1 360\n../rec.dat 16\n", "damaged"),
        ("rec/1 1 360\nrec 100\n", "segments of its own"),
        ("", "damaged"),
    ],
)
def test_refusals(saved, header, cause):
    saved(bytes(200), "rec.dat")
    assert cause in refused(saved(header, "rec.hea"))
