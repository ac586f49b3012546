"""HDF5, Excel and Parquet, as the programs that people use write them."""

from datetime import datetime, timedelta

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from files import writing
from files.reading import counts, noise, read, refused

SIGNAL = noise(3000, 3)
TIMES = np.arange(3000) / 500


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("edgeseg.sources.files.stored.BLOCK_VALUES", 256)
    monkeypatch.setattr("edgeseg.sources.files.parquet.BLOCK_VALUES", 256)


@pytest.fixture
def hdf5(tmp_path):
    """Saves datasets, and attributes, by their paths. An attribute's name follows an @."""

    def save(contents, **options):
        with h5py.File(tmp_path / "signal.h5", "w") as file:
            for name, value in contents.items():
                holder, _, attribute = name.partition("@")
                if attribute:
                    file[holder or "/"].attrs[attribute] = value
                else:
                    file.create_dataset(name, data=value, **options)
        return tmp_path / "signal.h5"

    return save


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
@pytest.mark.parametrize("chunk", [None, (700, 1), (7, 3)])
def test_hdf5_matrix_with_its_attributes(hdf5, turn, chunk):
    chunks = chunk and (chunk if turn is np.asarray else chunk[::-1])
    attributes = {"run@sampling_rate": "360", "run/x@units": "mV", "run/x@channel_names": ["I", "II", "V1"]}
    reading = read(hdf5({"run/x": turn(SIGNAL), **attributes}, chunks=chunks))
    assert (reading.source.fs, reading.source.channels) == (360, ["I", "II", "V1"])
    assert reading.source.units == ["mV"] * 3
    assert_array_equal(reading.samples, SIGNAL)


def test_hdf5_signals_keep_their_own_rates(hdf5):
    path = hdf5({"ecg": SIGNAL[:, 0], "eda": SIGNAL[:600, 1], "eda@fs": 100})
    assert "--fs" in refused(path)
    assert read(path, group="eda").source.fs == 100


def test_hdf5_groups_with_the_same_names_need_a_choice(hdf5):
    path = hdf5({"rest/ecg": SIGNAL[:, 0], "rest/t": TIMES * 2, "run/ecg": SIGNAL[:, 1], "run/t": TIMES})
    assert "--group from: rest/ecg (3000 × 1), run/ecg" in refused(path)
    reading = read(path, group="/run")
    assert reading.source.fs == pytest.approx(500)
    assert_array_equal(reading.samples, SIGNAL[:, 1:2])


def test_hdf5_records_and_pandas_blocks(hdf5):
    records = np.rec.fromarrays([TIMES, SIGNAL[:, 0], ["Doe"] * 3000], formats="f8,f8,S3", names="t,V2,who")
    frame = {"df/axis1": TIMES, "df/block0_items": [b"V2"], "df/block0_values": SIGNAL[:, :1]}
    for contents in ({"table": records}, frame):
        reading = read(hdf5(contents))
        assert (reading.source.fs, reading.source.channels) == (pytest.approx(500), ["V2"])
        assert_array_equal(reading.samples, SIGNAL[:, :1])


def test_opensignals(hdf5):
    device, values = "00:07:80:00:00:01", counts(3000, 2).astype("u2")
    contents = {f"{device}/raw/nSeq": np.arange(3000)[:, None] % 16, f"{device}@sampling rate": 1000}
    contents |= {
        f"{device}/digital/digital_1": values[:, :1] % 2,
        f"{device}/support/level_10/t": values[::10],
    }
    for at, sensor in enumerate(["EDA", "ECG"]):
        name = f"{device}/raw/channel_{at + 1}"
        contents |= {name: values[:, [at]], f"{name}@sensor": sensor, f"{name}@label": f"A{at + 1}"}
    reading = read(path := hdf5(contents))
    assert (reading.source.fs, reading.source.channels) == (1000, ["A2"])
    assert_array_equal(reading.samples, values[:, 1:])
    assert read(path, channels=["channel_1"]).source.channels == ["A1"]


def test_matlab_73_passes_over_text(tmp_path):
    path = writing.matlab_73(tmp_path / "a.mat", run={"x": SIGNAL, "Fs": 360}, notes="Jane Doe. " * 300)
    for options in ({}, {"group": "run.x"}):
        reading = read(path, **options)
        assert (reading.source.fs, reading.source.channels) == (360, ["x_0", "x_1", "x_2"])
        assert_array_equal(reading.samples, SIGNAL)


def test_hdf5_never_leads_to_another_file(hdf5, tmp_path, saved):
    other, raw = hdf5({"ecg": SIGNAL[:, 0]}), saved(SIGNAL.tobytes(), "raw.bin")
    with h5py.File(tmp_path / "links.h5", "w") as file:
        file["linked"] = h5py.ExternalLink(other, "ecg")
        file["by_way_of"] = h5py.SoftLink("/linked")
        file.create_dataset("stored", (3000,), "f8", external=[(raw, 0, 24_000)])
        layout = h5py.VirtualLayout((3000,), "f8")
        layout[:] = h5py.VirtualSource(other, "ecg", (3000,))
        file.create_virtual_dataset("virtual", layout)
    assert "no numeric" in refused(tmp_path / "links.h5", fs=250)


def test_a_vast_dataset_that_was_never_written_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("ecg", (10**12,), "f4", chunks=(1000,))
    assert "over the limit" in refused(tmp_path / "a.h5", fs=250)


@pytest.fixture(params=["xlsx", "xls"])
def workbook(request, tmp_path):
    return lambda **sheets: getattr(writing, request.param)(tmp_path / f"signal.{request.param}", **sheets)


def test_a_sheet_with_a_title_units_a_margin_and_an_empty_cell(workbook):
    rows = [[None, *row] for row in np.c_[TIMES * 1000, SIGNAL[:, :2]].tolist()]
    rows[1500].pop()
    head = [[None, "Patient: Jane Doe"], [], [None, "time", "I", "II"], [None, "ms", "mV", "mV"]]
    reading = read(workbook(notes=[["Age", 54]], data=head + rows + [[""]] * 9))
    assert (reading.source.fs, reading.source.channels) == (pytest.approx(500), ["I", "II"])
    assert reading.source.units == ["mV", "mV"] and "Doe" not in reading.notes
    expected = SIGNAL[:, :2].copy()
    expected[1500, 1] = np.nan
    assert_array_equal(reading.samples, expected)


@pytest.mark.parametrize("kind", ["date and time", "time", "duration"])
def test_times_in_cells(tmp_path, workbook, kind):
    spans = [timedelta(seconds=seconds) for seconds in TIMES]
    stamps = [datetime(2024, 3, 1, 23, 59, 58) + span for span in spans]
    cells = {"date and time": stamps, "time": [stamp.time() for stamp in stamps], "duration": spans}[kind]
    rows = [["when", "ecg"], *zip(cells, SIGNAL[:, 0].tolist(), strict=True)]
    reading = read(workbook(data=rows) if cells is stamps else writing.xlsx(tmp_path / "a.xlsx", data=rows))
    assert reading.source.fs == pytest.approx(500)
    assert_array_equal(reading.samples, SIGNAL[:, :1])


def test_several_sheets_need_a_choice(workbook):
    path = workbook(rest=SIGNAL[:, :1].tolist(), run=SIGNAL[:, 1:].tolist(), empty=[])
    assert refused(path, fs=250).endswith("--group from: rest, run")
    assert_array_equal(read(path, fs=250, group="run").samples, SIGNAL[:, 1:])


STAMPS = pd.Timestamp("2024-03-31 01:59:58", tz="Europe/Berlin") + pd.to_timedelta(np.arange(3000) * 2, "ms")
CLOCKS = {
    "timestamps": STAMPS,
    "nanoseconds": STAMPS.as_unit("ns"),
    "durations": STAMPS - STAMPS[0],
    "seconds": pd.Index(TIMES),
    "text": STAMPS.tz_convert(None).strftime("%Y-%m-%d %H:%M:%S.%f"),
}


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("as_column", [False, True])
def test_parquet_times_show_a_gap(tmp_path, clock, as_column):
    frame = pd.DataFrame({"ecg": SIGNAL[:, 0], "who": "Jane Doe"}, CLOCKS[clock]).iloc[
        np.r_[:1500, 1700:3000]
    ]
    (frame.reset_index(names="time") if as_column else frame).to_parquet(
        tmp_path / "a.parquet", row_group_size=999
    )
    reading = read(tmp_path / "a.parquet")
    assert (reading.source.fs, reading.source.channels) == (pytest.approx(500), ["ecg"])
    assert_array_equal(
        reading.samples, np.r_[SIGNAL[:1500, :1], np.full((200, 1), np.nan), SIGNAL[1700:, :1]]
    )


def test_parquet_nulls_and_a_stated_rate(tmp_path):
    frame = pd.DataFrame({"ecg": pd.array([*counts(999).ravel(), None], "Int16")})
    frame.attrs["fs"] = 360
    frame.to_parquet(tmp_path / "a.parquet")
    reading = read(tmp_path / "a.parquet")
    assert reading.source.fs == 360
    assert_array_equal(reading.samples, np.r_[counts(999), [[np.nan]]])


def test_parquet_with_a_recording_in_each_cell_is_refused(tmp_path):
    pd.DataFrame({"age": counts(100).ravel(), "signal": list(noise(100, 50))}).to_parquet(
        tmp_path / "a.parquet"
    )
    assert "one sample a row" in refused(tmp_path / "a.parquet", fs=250)
