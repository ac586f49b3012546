"""Files are known by their content, and what is no recording is refused by name."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import shutil
import sqlite3
import sys
import tarfile
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from edgeseg.batch.plan import find_recordings
from edgeseg.errors import InputError
from edgeseg.sources.files import files_of
from edgeseg.sources.recorded import Recording
from files import writing
from files.reading import counts, read, refused, table
from support import edgeseg

COUNTS = counts(1000)
ROWS = table(COUNTS)
NAMES = (  # noqa: SIM905 - shorter as words
    "acq.acq packed.acq dicom.dcm edf.edf fif.fif hdf5.h5 mat.mat mat4.mat mat73.mat npy.npy npz.npz "
    "parquet.parquet tdms.tdms vhdr.vhdr wav.wav xdf.xdf xls.xls xlsx.xlsx"
).split()


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    written = writing.every_format(tmp_path_factory.mktemp("formats"), COUNTS)
    return {path.name: (path, scale) for path, scale in written.items()}


@pytest.fixture(params=NAMES)
def original(request, originals, tmp_path):
    """A copy of one format's file, and its samples."""
    path, (step, zero) = originals[request.param]
    shutil.copy(path.with_name("vhdr.eeg"), tmp_path)
    return shutil.copy(path, tmp_path / path.name), COUNTS * step + zero


@pytest.mark.parametrize("name", ["renamed.csv", "renamed.edf", "renamed"])
def test_every_format_is_read_whatever_its_name(original, name, capfd):
    path, samples = original
    reading = read(path.rename(path.with_name(name)))
    assert reading.source.fs == pytest.approx(500)
    assert_array_equal(reading.samples, samples)
    assert "Doe" not in reading.notes + str(reading.source.verdicts)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", [".edf", ".xls", ".mat", ".h5", ".hea", ".json", ".xml", ".wav"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_is_read_whatever_its_name(saved, suffix, encoding):
    text = table(np.arange(1000) * 4, COUNTS, header="time,ecg")
    assert_array_equal(read(saved(text.encode(encoding), f"signal{suffix}")).samples, COUNTS)


def test_a_gzipped_binary_file_is_refused_by_name(original, saved):
    message = refused(saved(gzip.compress(original[0].read_bytes()), "signal.gz"))
    assert "only text can be read gzipped" in message


def test_a_piped_binary_file_is_refused_by_name(originals):
    with originals["edf.edf"][0].open("rb") as file:
        result = edgeseg("stream", "--file", "-", stdin=file, code=2)
    assert "an EDF or BDF file, and only text can be piped in" in result.stderr


def test_a_file_cut_short_gives_its_first_samples_or_one_line(original, capfd):
    path, samples = original
    content = path.read_bytes()
    for share in (0.01, 0.1, 0.3, 0.6, 0.8, 0.9):
        path.write_bytes(content[: int(len(content) * share)])
        try:
            reading = read(path)
        except InputError as error:
            assert "\n" not in str(error) and "Doe" not in str(error)
        else:
            assert_array_equal(reading.samples, samples[: len(reading.samples)])
            assert len(reading.samples) == len(samples) or "cut short" in reading.notes
    assert capfd.readouterr() == ("", "")


def test_damage_raises_nothing_but_a_refusal(original, capfd):
    path, rng = original[0], np.random.default_rng(0)
    content = np.frombuffer(path.read_bytes(), "u1")
    for _ in range(10):
        damaged = content.copy()
        damaged[rng.integers(len(content), size=5)] = rng.integers(256, size=5)
        path.write_bytes(damaged.tobytes())
        with suppress(InputError):
            read(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "module", "library"),
    [
        ("acq.acq", "acq", "bioread"),
        ("mat73.mat", "hdf5", "h5py"),
        ("xdf.xdf", "xdf", "pyxdf"),
        ("xlsx.xlsx", "excel", "openpyxl"),
        ("parquet.parquet", "parquet", "pyarrow"),
        ("dicom.dcm", "dicom", "pydicom"),
        ("fif.fif", "fif", "mne"),
        ("vhdr.vhdr", "brainvision", "mne"),
    ],
)
def test_a_missing_library_names_the_extra(originals, monkeypatch, name, module, library):
    monkeypatch.delitem(sys.modules, f"edgeseg.sources.files.{module}", raising=False)
    monkeypatch.setitem(sys.modules, library, None)
    assert 'pip install ".[formats]"' in refused(originals[name][0])


@pytest.mark.parametrize(
    "name", ["acq.acq", "packed.acq", "dicom.dcm", "xdf.xdf", "xls.xls", "xlsx.xlsx", "parquet.parquet"]
)
def test_what_loads_whole_has_a_limit(originals, monkeypatch, name):
    monkeypatch.setattr("edgeseg.sources.files.libraries.MOST_LOADED", 1000)
    assert "over the limit" in refused(originals[name][0])


@pytest.mark.parametrize("name", ["npz.npz", "mat.mat", "xlsx.xlsx"])
def test_what_is_unpacked_has_a_limit(originals, monkeypatch, name):
    monkeypatch.setattr("edgeseg.sources.files.libraries.MOST_UNPACKED", 1000)
    assert "it unpacks to" in refused(originals[name][0])


def zipped(*names):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, ROWS)
    return content.getvalue()


def tarred():
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w") as archive:
        (member := tarfile.TarInfo("ecg.csv")).size = len(ROWS)
        archive.addfile(member, io.BytesIO(ROWS.encode()))
    return content.getvalue()


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table ecg (value)")
    return connection.serialize()


BINARY = [
    ("ISHNE", b"ISHNE1.0" + writing.PATIENT.encode()),
    ("AliveCor", b"ALIVE\0\0\0\4\0\0\0"),
    ("SCP-ECG", bytes(range(1, 17)) + b"SCPECG"),
    ("MFER", b"@ MFR Standard 12 leads ECG"),
    ("GDF", b"GDF 2.20" + bytes(248)),
    ("PDF", b"%PDF-1.7\n"),
    ("an image", b"\x89PNG\r\n\x1a\n"),
    ("an image", b"\xff\xd8\xff\xe0"),
    ("convert it to WAV", b"ID3\4\0"),
    ("pickle", pickle.dumps(COUNTS)),
    ("pickle", zipped("model/data.pkl")),
    ("SQLite", database()),
    ("a zip archive", zipped("ecg.csv")),
    ("OpenDocument", zipped("mimetype", "content.xml")),
    ("an archive", bz2.compress(ROWS.encode())),
    ("an archive", lzma.compress(ROWS.encode())),
    ("an archive", tarred()),
]
MARKUP = [
    ("XML", f'<?xml version="1.0"?>\n<RestingECG><Name>{writing.PATIENT}</Name>\n{ROWS}</RestingECG>'),
    ("XML", f'<!-- exported -->\n<AnnotatedECG xmlns="urn:hl7-org:v3"><digits>\n{ROWS}'),
    ("XML", f"\n  <ecg>\n{ROWS}</ecg>"),
    ("HTML", f"<!DOCTYPE html>\n<pre>\n{ROWS}"),
    ("JSON", json.dumps({"name": writing.PATIENT, "ecg": COUNTS.ravel().tolist()}, indent=1)),
    ("JSON", "// exported\n" + json.dumps({"ecg": counts(30_000).ravel().tolist()}, indent=1)),
    ("JSON", json.dumps([{"t": 4 * at, "v": at % 7} for at in range(500)])),
    ("JSON", json.dumps(counts(500, 2).tolist())),
    ("JSON", "ready\n" + "".join(f'{{"t": {4 * at}, "v": {at % 7}}}\n' for at in range(500))),
]


@pytest.mark.parametrize(("name", "content"), BINARY, ids=[name for name, _ in BINARY])
def test_other_formats_are_refused_by_name(saved, name, content):
    message = refused(saved(content + (b"" if content.startswith(b"PK") else ROWS.encode())), fs=250)
    assert name in message and "Doe" not in message


def test_a_format_with_no_signature_is_refused_by_its_suffix(saved):
    assert "export it as text from LabChart" in refused(saved(bytes(range(256)) * 9, "run.adicht"), fs=250)


@pytest.mark.parametrize(("name", "text"), MARKUP, ids=[name for name, _ in MARKUP])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_markup_is_never_a_table(saved, name, text, encoding, pack):
    message = refused(saved(pack(text.encode(encoding))), fs=250)
    assert name in message and "Doe" not in message


@pytest.mark.parametrize(
    "text",
    [
        str(COUNTS.ravel().tolist()),
        table([f"[12:00:{at / 250:06.3f}]" for at in range(1000)], COUNTS, delimiter=" "),
        "<Arduino is ready>\n" + ROWS,
        "<ecg>\n" + ROWS,
        '{"device": "strap"}\n' + ROWS,
        "".join(f"{at * 4:<8}{value:<8}\n" for at, value in enumerate(COUNTS.ravel())),
        "MATLAB export\n" + ROWS,
    ],
    ids=["list", "stamps", "banner", "header", "JSON header", "starts as EDF", "starts as MATLAB"],
)
def test_text_that_starts_like_another_format_is_read(saved, text):
    assert_array_equal(read(saved(text), fs=250).samples, COUNTS)


def test_a_folder_gives_each_recording_once(originals, tmp_path, saved):
    folder = shutil.copytree(originals["edf.edf"][0].parent, tmp_path / "study")
    (folder / "dicom.dcm").rename(folder / "IM0001")
    writing.fif(folder / "long_raw.fif", counts(300_000), {"ECG": "ecg"}, split_size="2MB")
    assert (folder / "long_raw-1.fif") in files_of(folder / "long_raw.fif")
    for name in ("edf.jsonl", "edf.events.csv", "edf.html", "edf.summary.json", "notes.pdf", "~$xlsx.xlsx"):
        saved("{}", f"study/{name}")
    found = [path.name for path in find_recordings([folder, folder / "vhdr.eeg", folder / "vhdr.vmrk"])]
    assert sorted(found) == sorted({*NAMES, "IM0001", "long_raw.fif"} - {"dicom.dcm"})


@pytest.mark.parametrize("suffix", [".acq", ".dcm", ".fif", ".vhdr", ".edf", ".xml"])
def test_a_recording_may_not_take_another_formats_suffix(tmp_path, suffix):
    with pytest.raises(InputError, match="a recording is CSV"):
        Recording(tmp_path / f"run{suffix}")
