"""Recordings on disk. A new format is a file here and a line in the table."""

from importlib import import_module
from pathlib import Path

from edgeseg.errors import InputError, needs_library
from edgeseg.sources.files.base import NO_SAMPLES, STANDARD_INPUT, FileSource
from edgeseg.sources.files.options import FileOptions
from edgeseg.sources.files.recording_format import SIGNATURE
from edgeseg.sources.source import Source

__all__ = ["READERS", "STANDARD_INPUT", "FileOptions", "files_of", "format_suffix", "main_file", "open_file"]

_TEXT = "text.source:TextSource"
READERS = {
    ".hea": "wfdb.record:WfdbSource",
    ".edf": "edf:EdfSource",
    ".bdf": "edf:EdfSource",
    ".tdms": "tdms:TdmsSource",
    ".npy": "npy:NpySource",
    ".mat": "mat:MatSource",
    ".csv": _TEXT,
    ".tsv": _TEXT,
    ".txt": _TEXT,
    ".log": _TEXT,
    ".lvm": _TEXT,
}
"""By suffix. Any other file is tried as text, whose dialects are told apart by content."""


def format_suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _is_recording(path: Path) -> bool:
    """Whether `--record` wrote the file, which may have any name."""
    if path == STANDARD_INPUT or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(SIGNATURE)) == SIGNATURE.encode()


def main_file(path: Path) -> Path:
    """The file to open: for a WFDB record's bare name, signal file or annotations, that is its header."""
    if path == STANDARD_INPUT or not path.name:
        return path
    if not path.is_file():
        header = path.with_name(f"{path.name}.hea")
    elif format_suffix(path) == ".mat" or format_suffix(path) not in READERS:
        header = path.with_suffix(".hea")
    else:
        return path
    return header if header.is_file() and not _is_recording(path) else path


def _reader_of(path: Path) -> type[FileSource]:
    reader = _TEXT if _is_recording(path) else READERS.get(format_suffix(path), _TEXT)
    if reader != _TEXT and path.suffix.lower() == ".gz":
        raise InputError(f"{path}: only text can be read gzipped; unpack it with gunzip")
    module, class_name = reader.split(":")
    with needs_library(f"{path}: reading it"):
        reader_class: type[FileSource] = getattr(import_module(f"{__name__}.{module}"), class_name)
    return reader_class


def files_of(path: Path) -> list[Path]:
    """Every file that `open_file` may read for this recording, its main file first."""
    path = main_file(path)
    return _reader_of(path).files_of(path)


def open_file(path: Path, options: FileOptions) -> Source:
    """Open a recording in any format. The path `-` is standard input."""
    path = main_file(path)
    if path != STANDARD_INPUT and not path.exists():
        raise InputError(f"{path}: no such file; check the path")
    if path != STANDARD_INPUT and path.is_dir():
        raise InputError(f"{path} is a folder; give one recording in it")
    source = _reader_of(path)(path, options)
    if source.length == 0:
        source.close()
        raise InputError(f"{path}: {NO_SAMPLES}")
    return source
