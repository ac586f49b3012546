"""Our WFDB reader against the wfdb library."""

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_array_equal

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
        ("rec 1\nrec.dat 16\n", "--fs"),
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
