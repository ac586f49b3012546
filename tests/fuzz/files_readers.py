"""Fuzzes the file readers: any bytes must give samples or an `InputError`, with no warning.

    python tests/fuzz/files_readers.py -max_total_time=60 [-seed=N]

The first byte of an input picks the suffix, and the rest is the file. It starts from one small sound file of
each kind, as random bytes would never get past a header.
"""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris
import edfio
import numpy as np
from scipy.io import savemat

with atheris.instrument_imports(include=["edgeseg"]):
    from edgeseg.errors import InputError
    from edgeseg.sources.files import FileOptions, open_file
    from edgeseg.sources.files.formats import FORMATS
    from edgeseg.sources.files.recording_format import header_text

    for kind in FORMATS:
        if kind.reader:
            import_module(f"edgeseg.sources.files.{kind.reader.partition(':')[0]}")

sys.path.insert(0, str(Path(__file__).parents[1]))
from files import writing

SUFFIXES = [suffix for kind in FORMATS if kind.reader for suffix in kind.suffixes.split()]
VALUES = np.random.default_rng(0).integers(100, 900, 70)
TABLES = {
    "time,ecg\n": "{ms},{value}",
    "Title\nn;t [s];I\n": "{row};0,{ms:03};{value},5",
    "": "12:00:00.{ms:03} -> a:{value},b:1",
    "ready\n!\n": "12:00:00.{ms:03} -> {value}",
    "#status\n": "!8388{value}",
    "%OpenBCI\n%Number of channels = 1\n%Sample Rate = 250 Hz\n": "{row}, {value}, 0",
    "Name,X\nSample Rate,512 hertz\nLead,Lead I\nUnit,µV\n": "{value}",
    "LabVIEW Measurement\nDelta_X\t0.004000\nX_Value\ta\tComment\n": "0.{ms:03}\t{value}",
    '# OpenSignals\n# {"a":{"sampling rate":100,"column":["nSeq","A1"],"label":["A1"],"sensor":["RAW"]}}\n': (
        "{row}\t{value}\t"
    ),
    header_text(250, ["a"], ["mV"]) + "# missing = x\n": "{value}",
}


def binary_seeds(folder: Path) -> Iterator[tuple[str, bytes]]:
    """They are written in `folder`, so that a BrainVision header finds its samples there."""
    for path in writing.every_format(folder, np.resize(VALUES, (500, 1))):
        yield path.suffix, path.read_bytes()
    edf, mat = io.BytesIO(), io.BytesIO()
    edfio.Edf([edfio.EdfSignal(np.resize(VALUES, 200) * 1.0, 100)], annotations=[]).write(edf)
    yield ".edf", edf.getvalue().replace(b"EDF+C", b"EDF+D")
    savemat(mat, {"run": {"ecg": VALUES.astype("i2"), "fs": 250}})
    yield ".mat", mat.getvalue()


def seeds(folder: Path) -> Iterator[tuple[str, bytes]]:
    yield from binary_seeds(folder)
    for header, line in TABLES.items():
        rows = (line.format(row=row, ms=4 * row, value=value) for row, value in enumerate(VALUES[:20]))
        yield ".csv", (header + "\n".join(rows)).encode()
    yield ".csv", " ".join(map(str, VALUES)).encode()
    yield ".hea", b"input 2 360 30\npart.dat 212x2:1+3 200(0)/mV 12 0 0 0 0 I\npart.dat 212\n"
    yield ".hea", b"input/3 1 360\npart 0\n~ 5\npart 20\n"


def read(folder: Path, data: bytes) -> None:
    choice = data[0] if data else 0
    path = folder / f"input{SUFFIXES[choice % 128 % len(SUFFIXES)]}"
    path.write_bytes(data[1:])
    options = FileOptions(250 if choice >= 128 else None, notify=lambda _: None)
    with suppress(InputError), open_file(path, options) as opened:
        assert all(opened.channels) and len(set(opened.channels)) == len(opened.channels)
        assert len(opened.units) in (0, len(opened.channels))
        for block in islice(opened.blocks(), 50):
            assert block.samples.dtype == np.float64 and block.samples.shape[1] == len(opened.channels)


def main() -> None:
    warnings.simplefilter("error")
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        inputs = list(seeds(folder))
        (folder / "part.dat").write_bytes(VALUES.tobytes())
        (folder / "part.hea").write_text("part 1 360 20\npart.dat 16\n")
        (corpus := folder / "corpus").mkdir()
        for number, (suffix, content) in enumerate(inputs):
            for with_rate in (0, 128):
                choice = bytes([SUFFIXES.index(suffix) + with_rate])
                (corpus / f"{number}-{with_rate}").write_bytes(choice + content)
        atheris.Setup([*sys.argv, "-timeout=20", str(corpus)], lambda data: read(folder, data))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
