"""WAV, BIOPAC, XDF, DICOM, BrainVision and FIF: each gives its samples in the units that it states."""

import numpy as np
import pydicom
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from edgeseg import segment
from files import writing
from files.reading import counts, noise, read, refused, table
from support import simulated_ecg

COUNTS = counts(3000, 3)
TIMES = 7000 + np.arange(3000) / 500


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("edgeseg.sources.files.signals.BLOCK_VALUES", 2048)


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("rate", [250, 8000, 20_000])
def test_wav_at_its_own_rate(tmp_path, subtype, rate):
    soundfile.write(tmp_path / "a.wav", COUNTS / 1024, rate, subtype)
    reading = read(tmp_path / "a.wav")
    assert (reading.source.fs, reading.source.channels) == (rate, ["ch0", "ch1", "ch2"])
    assert_allclose(reading.samples, COUNTS / 1024, atol=2**-15)


@pytest.mark.parametrize(("rate", "reduced"), [(22_050, 1050), (44_100, 1050), (48_000, 1000)])
def test_a_sound_cards_rate_is_reduced_without_delay_or_aliases(tmp_path, rate, reduced):
    def wanted(times):
        return np.c_[0.1 + 0.4 * np.sin(2 * np.pi * 17 * times), 0.4 * np.sin(2 * np.pi * 150 * times)]

    times = np.arange(2 * rate) / rate
    whine = 0.4 * np.sin(2 * np.pi * (3 * reduced + 20) * times)  # would fold to 20 Hz
    soundfile.write(tmp_path / "a.wav", wanted(times) + whine[:, None], rate, "FLOAT")
    for options in ({}, {"fs": rate}):
        reading = read(tmp_path / "a.wav", **options)
        assert reading.source.fs == reduced and f"from {rate} Hz to {reduced} Hz" in reading.notes
        assert_allclose(reading.samples[10:-10], wanted(np.arange(2 * reduced) / reduced)[10:-10], atol=2e-4)


def test_a_wav_with_the_wrong_rate_takes_the_given_one(tmp_path):
    soundfile.write(tmp_path / "a.wav", COUNTS.astype("i2"), 44_100)
    assert_array_equal(read(tmp_path / "a.wav", fs=360).samples, COUNTS / 2**15)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("compressed", [False, True])
def test_acq_channels_at_their_own_rates(tmp_path, order, compressed):
    breath = noise(750).ravel()
    channels = [
        ("EMG", 1, COUNTS[:, 0].astype("i2")),
        ("ECG", 2, COUNTS[::2, 1].astype("i2")),
        ("Resp", 4, breath),
    ]
    path = writing.acq(tmp_path / "a.bin", channels, 1000, compressed, order)
    reading = read(path)
    assert (reading.source.fs, reading.source.channels, reading.source.units) == (500, ["ECG"], ["mV"])
    assert_array_equal(reading.samples, COUNTS[::2, 1:2] * 0.5 + 3)
    assert_array_equal(read(path, channels=["Resp"]).samples.ravel(), breath)


def test_an_acq_input_with_no_sensor_is_left_out_beside_an_ecg(tmp_path):
    channels = [(name, 1, COUNTS[:, 0].astype("i2")) for name in ("CH1 Input", "ECG")]
    assert read(writing.acq(tmp_path / "a.acq", channels)).source.channels == ["ECG"]


def test_xdf_takes_the_stream_with_the_heart(tmp_path):
    streams = [
        ("cap", 500, ["Fz"], TIMES, COUNTS[:, :1]),
        ("ECG rate", 1, ["HR"], TIMES[::500], COUNTS[::500, :1]),
        ("strap", 500, ["ECG1", "ECG2"], TIMES, COUNTS[:, 1:]),
    ]
    path = writing.xdf(tmp_path / "a.xdf", *streams)
    reading = read(path)
    assert (reading.source.channels, reading.source.units) == (["ECG1", "ECG2"], ["µV", "µV"])
    assert "the stream strap, not cap, ECG rate" in reading.notes
    assert_array_equal(reading.samples, COUNTS[:, 1:])
    assert_array_equal(read(path, group="cap").samples, COUNTS[:, :1])
    assert "--group from: cap, cap_2" in refused(writing.xdf(path, streams[0], streams[0]))


@pytest.mark.parametrize("nominal", [500, 0])
def test_xdf_stamps_show_a_gap(tmp_path, nominal):
    kept = np.r_[:1000, 1200:3000]
    reading = read(writing.xdf(tmp_path / "a.xdf", ("strap", nominal, [], TIMES[kept], COUNTS[kept])))
    assert reading.source.fs == pytest.approx(500)
    assert_array_equal(reading.samples, np.r_[COUNTS[:1000], np.full((200, 3), np.nan), COUNTS[1200:]])


@pytest.mark.parametrize("syntax", ["ImplicitVR", "ExplicitVR", "DeflatedExplicitVR"])
def test_dicom_gives_the_rhythm_and_not_the_median_beat(tmp_path, syntax):
    groups = writing.waveform("MEDIAN BEAT", COUNTS[:600], 1000), writing.waveform("RHYTHM", COUNTS)
    path = writing.dicom(tmp_path / "a.dcm", *groups, syntax=getattr(pydicom.uid, f"{syntax}LittleEndian"))
    reading = read(path)
    assert (reading.source.fs, reading.source.channels) == (500, ["I", "aVR", "V1"])
    assert reading.source.units == ["uV"] * 3
    assert_array_equal(reading.samples, COUNTS * 5 + 10)
    assert read(path, group="median beat").source.fs == 1000


def test_dicom_padding_is_missing(tmp_path):
    padded = np.r_[COUNTS, np.full((9, 3), -32768)]
    group = writing.waveform("", padded, WaveformPaddingValue=b"\0\x80")
    samples = read(writing.dicom(tmp_path / "a.dcm", group)).samples
    assert_array_equal(samples, np.r_[COUNTS * 5 + 10, np.full((9, 3), np.nan)])


def test_dicom_with_no_waveform_is_refused(tmp_path):
    assert "no waveform" in refused(writing.dicom(tmp_path / "a.dcm"))


CHANNELS = ["ECG,,0.5,µV", "ECG,,2,mV", "Resp,,,ARU"]


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize("name", ["a.vhdr", "a.eeg", "a.vmrk", "a"])
def test_brainvision_by_any_of_its_names(tmp_path, orientation, name):
    writing.brainvision(tmp_path / "a.vhdr", COUNTS, CHANNELS, orientation)
    reading = read(tmp_path / name)
    assert (reading.source.fs, reading.source.channels) == (500, ["ECG", "ECG_2"])
    assert reading.source.units == ["µV", "mV"]
    assert_array_equal(reading.samples, COUNTS[:, :2] * [0.5, 2])


def test_a_brainvision_pause_is_a_gap(tmp_path):
    markers = ["New Segment,,1,1,0,20240301120000000000", "New Segment,,1001,1,0,20240301120005000000"]
    reading = read(writing.brainvision(tmp_path / "a.vhdr", COUNTS[:, :1], ["ECG,,1"], markers=markers))
    assert_array_equal(
        reading.samples, np.r_[COUNTS[:1000, :1], np.full((1500, 1), np.nan), COUNTS[1000:, :1]]
    )


def test_brainvision_reads_only_beside_its_header(tmp_path, saved):
    elsewhere = saved(bytes(18_000), "other/b.eeg")
    path = writing.brainvision(tmp_path / "a.vhdr", COUNTS, CHANNELS, data_file=elsewhere)
    assert_array_equal(read(path).samples, COUNTS[:, :2] * [0.5, 2])
    (tmp_path / "a.eeg").unlink()
    assert "is missing" in refused(path)


def test_vectorized_brainvision_that_is_cut_short_is_refused(tmp_path, saved):
    path = writing.brainvision(tmp_path / "a.vhdr", COUNTS, CHANNELS, "VECTORIZED")
    saved((tmp_path / "a.eeg").read_bytes()[:-600], "a.eeg")
    assert "cut short" in refused(path)


def test_brainvision_as_text(tmp_path, saved):
    path = writing.brainvision(tmp_path / "a.vhdr", COUNTS, ["I,,", "II,,", "III,,"])
    saved(table(*COUNTS.T + 0.5, header="I II III", delimiter=" ").replace(".", ","), "a.eeg")
    layout = b"[ASCII Infos]\nDecimalSymbol=,\nSkipLines=1\n[Binary"
    header = path.read_bytes().replace(b"=BINARY", b"=ASCII").replace(b"[Binary", layout)
    assert_array_equal(read(saved(header, "a.vhdr")).samples, COUNTS + 0.5)
    assert "as binary" in refused(saved(header.replace(b"MULTIPLEXED", b"VECTORIZED"), "a.vhdr"))


def test_fif_types_are_hints_and_units_are_si(tmp_path):
    heart, beats = simulated_ecg()[:2]
    samples = np.c_[noise(len(heart), 2) * 1e-12, heart * 1e-11, heart * 1e-3]
    kinds = {"A1": "mag", "A2": "grad", "A3": "mag", "BIO1": "ecg"}
    reading = read(writing.fif(tmp_path / "a_raw.fif", samples, kinds, 250))
    assert (reading.source.channels, reading.source.units) == (["A3", "BIO1"], ["T", "V"])
    assert_array_equal(reading.samples, samples[:, 2:])
    assert sum(event.to_dict()["type"] == "beat" for event in segment(reading.samples[:, 0], 250)) == len(
        beats
    )


def test_a_fif_pause_is_a_gap(tmp_path):
    path = writing.fif(tmp_path / "a_raw.fif", COUNTS[:, :1], {"ECG": "ecg"}, skip=(2, 1))
    assert_array_equal(
        read(path).samples, np.r_[COUNTS[:1000, :1], np.full((500, 1), np.nan), COUNTS[1500:, :1]]
    )


def test_fif_in_parts(tmp_path):
    samples = counts(200_000)
    path = writing.fif(tmp_path / "run_raw.fif", samples, {"ECG": "ecg"}, split_size="2MB")
    assert_array_equal(read(path).samples, samples)
    content = path.read_bytes()
    for name, cause in ((b"../a/raw-1.fif", "another folder"), (b"run_raw.fif", "damaged")):
        tag = len(b"run_raw-1.fif").to_bytes(4) + bytes(4) + b"run_raw-1.fif"
        path.write_bytes(content.replace(tag, len(name).to_bytes(4) + bytes(4) + name))
        assert cause in refused(path)
    path.write_bytes(content)
    (tmp_path / "run_raw-1.fif").unlink()
    assert "part 2 is missing" in read(path).notes
