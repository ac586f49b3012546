import edfio
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from files.reading import noise, read, refused
from support import simulated_ecg

KINDS = {
    "edf": (edfio.Edf, edfio.EdfSignal, edfio.read_edf),
    "bdf": (edfio.Bdf, edfio.BdfSignal, edfio.read_bdf),
}
SIGNALS = [("EEG Fpz", 500, "uV"), ("ECG I", 250, "mV"), ("X", 250, "g"), ("V2", 250, "mV"), ("Aux", 125, "")]


@pytest.fixture(autouse=True)
def small_lots(monkeypatch):
    monkeypatch.setattr("edgeseg.sources.files.edf._BATCH_BYTES", 12_000)


@pytest.fixture(params=KINDS)
def path(request, tmp_path):
    file, signal, _ = KINDS[request.param]
    signals = [
        signal(noise(10 * fs, 5)[:, at], fs, label=label, physical_dimension=unit)
        for at, (label, fs, unit) in enumerate(SIGNALS)
    ]
    path = tmp_path / f"sleep.{request.param}"
    file(signals, patient=edfio.Patient(name="Jane_Doe"), annotations=[]).write(path)
    return path


def expected(path, *labels):
    whole = KINDS[path.suffix[1:]][2](path)
    return np.column_stack([whole.get_signal(label).data for label in labels])


def test_mixed_rates_follow_the_ecg(path):
    reading = read(path)
    assert (reading.source.fs, reading.source.channels, reading.source.length) == (250, ["ECG I", "V2"], 2500)
    assert all(name in reading.notes for name in ("EEG Fpz", "X", "Aux")) and "Doe" not in reading.notes
    assert_array_equal(reading.samples, expected(path, "ECG I", "V2"))


def test_a_chosen_channel_brings_its_own_rate(path):
    assert read(path, channels=["Aux"]).source.fs == 125
    assert "differ in rate" in refused(path, channels=["Aux", "V2"])


def test_a_file_cut_short_gives_its_whole_records(path):
    whole = expected(path, "ECG I", "V2")
    path.write_bytes(path.read_bytes()[:-100])
    reading = read(path)
    assert "cut short" in reading.notes
    assert_array_equal(reading.samples, whole[:2250])


def test_an_unfinished_header_does_not_know_its_length(path):
    data = path.read_bytes()
    path.write_bytes(data[:236] + b"-1      " + data[244:])
    assert len(read(path).samples) == 2500


def test_discontinuous_records_leave_a_gap(path):
    whole = expected(path, "ECG I", "V2")
    data = path.read_bytes().replace(b"DF+C", b"DF+D")
    path.write_bytes(data.replace(b"+9\x14\x14\0", b"+12\x14\x14"))
    assert_array_equal(read(path).samples, np.r_[whole[:2250], np.full((750, 2), np.nan), whole[2250:]])


@pytest.mark.parametrize(("standard", "written"), [(b".", b","), (b"  ", b"\0 "), (b"  ", b"\0\0")])
def test_decimal_commas_and_nuls_in_the_header(path, standard, written):
    whole, data = expected(path, "ECG I", "V2"), path.read_bytes()
    fields = slice(256, 256 * (len(SIGNALS) + 2))
    mangled = b"".join(
        data[at : at + 8].replace(standard, written) for at in range(fields.start, fields.stop, 8)
    )
    path.write_bytes(data[: fields.start] + mangled + data[fields.stop :])
    reading = read(path, channels=["ECG I", "V2"])
    assert reading.source.units == ["mV", "mV"]
    assert_array_equal(reading.samples, whole)


def test_a_signal_with_no_range_has_no_unit(tmp_path):
    signal = edfio.EdfSignal(
        noise().ravel(), 250, label="ECG", physical_dimension="mV", physical_range=(-7, 9)
    )
    (path := tmp_path / "a.edf").write_bytes(edfio.Edf([signal]).to_bytes().replace(b"-7      ", b"low     "))
    reading = read(path)
    assert not reading.source.units and "amplitudes are in counts" in reading.notes


def test_a_heart_in_milligauss_is_no_accelerometer(tmp_path):
    heart = edfio.EdfSignal(simulated_ecg()[0][:, 0], 250, label="B1", physical_dimension="mG")
    edfio.Edf([heart, edfio.EdfSignal(noise(2500).ravel(), 250, label="Ref")]).write(tmp_path / "a.edf")
    assert "B1" in read(tmp_path / "a.edf").source.channels


@pytest.mark.parametrize("size", [0, 100, 700])
def test_a_damaged_header_is_refused_without_quoting_it(path, size):
    path.write_bytes(path.read_bytes()[:size])
    assert "damaged" in refused(path) and "Doe" not in refused(path)
