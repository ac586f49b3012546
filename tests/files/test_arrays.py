"""NumPy, MATLAB and TDMS files, as their own libraries write them."""

import numpy as np
import pytest
from nptdms import ChannelObject, GroupObject, TdmsWriter
from numpy.testing import assert_array_equal
from scipy.io import savemat

from files.reading import counts, noise, read, refused
from support import simulated_ecg

SIGNAL = noise(3000, 3)
TIMES = np.arange(3000) / 500


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("edgeseg.sources.files.stored.BLOCK_VALUES", 256)


@pytest.fixture
def npy(tmp_path):
    def save(array):
        np.save(tmp_path / "signal.npy", array)
        return tmp_path / "signal.npy"

    return save


@pytest.fixture(params=[{"format": "4"}, {}, {"do_compression": True}], ids=["v4", "v6", "v7"])
def mat(request, tmp_path):
    def save(**variables):
        savemat(tmp_path / "signal.mat", variables, **request.param)
        return tmp_path / "signal.mat"

    return save


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "i2", "u4"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_npy_either_way_round(npy, dtype, order, turn):
    array = np.array(turn(counts(3000, 3)), dtype, order=order)
    assert_array_equal(read(npy(array), fs=250).samples, counts(3000, 3))


def test_npy_vector_needs_a_rate(npy):
    assert "--fs" in refused(npy(SIGNAL[:, 0]))
    assert_array_equal(read(npy(SIGNAL[:, 0]), fs=250).samples, SIGNAL[:, :1])


def test_npy_with_a_time_column_or_fields(npy):
    for array in (np.c_[TIMES, SIGNAL[:, 0]], np.rec.fromarrays([TIMES, SIGNAL[:, 0]], names="t,ecg")):
        reading = read(npy(array))
        assert reading.source.fs == 500
        assert_array_equal(reading.samples, SIGNAL[:, :1])


def test_npy_cut_short(npy):
    path = npy(SIGNAL)
    path.write_bytes(path.read_bytes()[:-30])
    assert_array_equal(read(path, fs=250).samples, SIGNAL[:-2])


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{}], object), "real numbers"),
        (SIGNAL * 1j, "real numbers"),
        (np.zeros((4, 5, 600)), "shape"),
        (np.zeros(0), "no samples"),
        (np.zeros((600, 600), "i1"), "512"),
    ],
)
def test_npy_refusals(npy, array, cause):
    assert cause in refused(npy(array), fs=250)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_mat_matrix_and_rate(mat, turn):
    reading = read(mat(patient="Jane Doe" * 20, data=turn(SIGNAL), Fs=360, peaks=np.arange(70)))
    assert (reading.source.fs, reading.source.channels) == (360, ["data_0", "data_1", "data_2"])
    assert_array_equal(reading.samples, SIGNAL)


def test_mat_vectors_with_time(mat):
    reading = read(mat(t=TIMES, ecg=counts(3000).astype("i2"), other=SIGNAL[:, 0]))
    assert (reading.source.fs, reading.source.channels) == (500, ["ecg", "other"])
    assert_array_equal(reading.samples, np.c_[counts(3000), SIGNAL[:, 0]])


def test_mat_variables_of_different_lengths_need_a_choice(mat):
    path = mat(rest=SIGNAL[:, 0], exercise=SIGNAL[:2000, 1], fs=250.0)
    assert "--group from: rest (3000 × 1), exercise" in refused(path)
    assert_array_equal(read(path, group="exercise").samples, SIGNAL[:2000, 1:2])


def test_mat_structs(tmp_path):
    runs = {
        "a": {"ecg": SIGNAL[:, 0], "srate": 250},
        "b": {"ecg": SIGNAL[:900, 1], "srate": 500, "note": "x"},
    }
    savemat(tmp_path / "runs.mat", runs, do_compression=True)
    reading = read(tmp_path / "runs.mat", group="b")
    assert (reading.source.fs, reading.source.channels) == (500, ["ecg"])
    assert_array_equal(reading.samples, SIGNAL[:900, 1:2])


def test_mat_refusals(mat, saved):
    assert "--fs" in refused(mat(ecg=SIGNAL))
    assert "no numeric" in refused(mat(fs=250))
    assert "cut short" in refused(saved(mat(ecg=SIGNAL).read_bytes()[:-50], "cut.mat"), fs=250)
    assert "damaged" in refused(saved("MATLAB 7.3 MAT-file".ljust(600), "new.mat"))
    assert "damaged" in refused(saved("time,ecg\n" * 50, "text.mat"))


@pytest.mark.parametrize("name", ["s", "h", "ms", "t"])
def test_a_signal_named_like_a_time_is_a_signal(mat, name):
    reading = read(mat(**{name: SIGNAL[:, 0]}, b=SIGNAL[:101, 1], fs=250))
    assert reading.source.channels == [name] and "leaving out b (101 × 1)" in reading.notes
    assert_array_equal(reading.samples, SIGNAL[:, :1])


def test_a_signal_with_the_rates_name_in_its_own(mat):
    hearts = simulated_ecg()[0] * [1, 0.5]
    reading = read(mat(buffer_FS=hearts, fs_Hz=250))
    assert reading.source.fs == 250
    assert_array_equal(reading.samples, hearts)


def test_beside_a_named_ecg_other_variables_are_kept_if_they_show_a_heart(mat):
    heart = simulated_ecg()[0]
    path = mat(hiss=noise(len(heart)), ecg=heart, chest=heart / 2, taps=noise(300), fs=250)
    assert read(path).source.channels == ["ecg", "chest"]


def test_a_rate_named_for_its_signal(mat):
    assert read(mat(ecg=SIGNAL[:, 0], fs_ecg=360, fs_ppg=64)).source.fs == 360


def test_labchart_lays_its_channels_end_to_end(mat):
    places = {"datastart": [[1.0], [3001], [-1]], "datanumber": 3, "dataend": [[3000.0], [6000], [-1]]}
    titles = np.array(["Resp", "ECG ", "Off "])
    reading = read(
        mat(data=SIGNAL[:, :2].T.ravel(), samplerate=[[400.0], [400], [0]], titles=titles, **places)
    )
    assert (reading.source.fs, reading.source.channels) == (400, ["ECG"])
    assert_array_equal(reading.samples, SIGNAL[:, 1:2])


def test_acqknowledge_states_an_interval_and_labels(mat):
    texts = {
        "labels": np.array(["EDA", "ECG", "EMG"]),
        "units": np.array(["uS", "mV", "mV"]),
        "isi_units": "ms",
    }
    path = mat(data=SIGNAL, isi=0.5, **texts)
    source = read(path).source
    assert (source.fs, source.channels, source.units) == (2000, ["ECG"], ["mV"])
    assert_array_equal(read(path, channels=["data_2"]).samples, SIGNAL[:, 2:])


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz_with_names_a_rate_and_marks(tmp_path, save):
    save(tmp_path / "a.npz", x=SIGNAL.T, fs=360, ch_names=["I", "II", "V1"], peaks=np.arange(70) * 40)
    reading = read(tmp_path / "a.npz")
    assert (reading.source.fs, reading.source.channels) == (360, ["I", "II", "V1"])
    assert_array_equal(reading.samples, SIGNAL)


def test_npz_with_records(tmp_path):
    np.savez(tmp_path / "a.npz", np.rec.fromarrays([TIMES, SIGNAL[:, 0]], names="t,ecg"))
    reading = read(tmp_path / "a.npz")
    assert reading.source.fs == pytest.approx(500)
    assert_array_equal(reading.samples, SIGNAL[:, :1])


def test_npz_is_never_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    np.savez(tmp_path / "a.npz", details=np.array([Trap()] * 100), ecg=SIGNAL[:, 0])
    assert_array_equal(read(tmp_path / "a.npz", fs=250).samples, SIGNAL[:, :1])
    assert not (tmp_path / "sprung").exists()


def write_tdms(path, groups, rows=3000, **properties):
    with TdmsWriter(path) as writer:
        for group, channels in groups.items():
            for start in range(0, 3000, rows):
                parts = {name: values[start : start + rows].copy() for name, values in channels.items()}
                writer.write_segment(
                    [ChannelObject(group, *part, properties) for part in parts.items() if len(part[1])]
                )
    return path


@pytest.mark.parametrize("rows", [70, 3000])
def test_tdms_in_small_segments_or_one_large(tmp_path, rows):
    channels = dict(zip("xyz", SIGNAL.T, strict=True)) | {"gains": np.ones(3)}
    reading = read(
        write_tdms(tmp_path / "a.tdms", {"run": channels}, rows, wf_increment=0.001, unit_string="V")
    )
    assert (reading.source.fs, reading.source.channels, reading.source.units) == (1000, [*"xyz"], [*"VVV"])
    assert_array_equal(reading.samples, SIGNAL)


def test_tdms_groups(tmp_path):
    groups = {"empty room": {"x": SIGNAL[:, 0]}, "run 2": {"x": SIGNAL[:, 1], "y": SIGNAL[:, 2]}}
    path = write_tdms(tmp_path / "a.tdms", groups, wf_increment=1.0)
    assert "--group from: empty room, run 2" in refused(path)
    assert "no group run 3" in refused(path, group="run 3")
    assert "--fs" in refused(path, group="run 2")
    assert_array_equal(read(path, group="run 2", fs=1000, channels=["1"]).samples, SIGNAL[:, 2:])


@pytest.mark.parametrize("times", [TIMES, np.datetime64("2024-03-01", "us") + np.arange(3000) * 2000])
def test_tdms_time_channel(tmp_path, times):
    source = read(write_tdms(tmp_path / "a.tdms", {"run": {"Time": times, "x": SIGNAL[:, 0]}})).source
    assert (source.fs, source.channels) == (500, ["x"])


def test_tdms_rate_in_a_property(tmp_path):
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment(
            [GroupObject("run", {"Sample rate": 400}), ChannelObject("run", "x", noise().ravel())]
        )
    assert read(tmp_path / "a.tdms").source.fs == 400


def test_tdms_cut_short_or_damaged(tmp_path, saved):
    path = write_tdms(tmp_path / "a.tdms", {"run": {"x": SIGNAL[:, 0]}}, 100, wf_increment=0.001)
    reading = read(saved(path.read_bytes()[:-84], "cut.tdms"))
    assert "cut short" in reading.notes
    assert_array_equal(reading.samples, SIGNAL[:2989, :1])
    assert "damaged" in refused(saved("not TDMS at all" * 9, "text.tdms"))
