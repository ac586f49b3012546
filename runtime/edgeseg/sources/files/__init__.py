"""Recordings on disk. A new format is a file here and a line in the table of `formats`."""

from contextlib import suppress
from importlib import import_module
from pathlib import Path

from edgeseg.errors import InputError, needs_extra, needs_library
from edgeseg.sources.files.base import NO_SAMPLES, STANDARD_INPUT, FileSource
from edgeseg.sources.files.formats import TEXT, Format, by_signature, by_suffix, format_of, start_of
from edgeseg.sources.files.options import FileOptions

__all__ = ["STANDARD_INPUT", "FileOptions", "files_of", "is_recording", "main_file", "open_file"]

_WFDB_SIGNALS = (".mat", ".wav")
"""Formats in their own right, which a WFDB header may also name as its signal file."""
_BRAINVISION_COMPANIONS = (".eeg", ".dat", ".vmrk")


def main_file(path: Path) -> Path:
    """The file to open: for the bare name of a WFDB or BrainVision record, or its other files, the header."""
    if path == STANDARD_INPUT or not path.name:
        return path
    suffix = path.suffix.lower()
    if not path.is_file():
        headers = [path.with_name(f"{path.name}.hea"), path.with_name(f"{path.name}.vhdr")]
    elif suffix in _BRAINVISION_COMPANIONS:
        headers = [path.with_suffix(".hea"), path.with_suffix(".vhdr")]
    elif suffix in _WFDB_SIGNALS or not _has_readable_suffix(path):
        headers = [path.with_suffix(".hea")]
    else:
        return path
    header = next(filter(Path.is_file, headers), None)
    # What --record writes may have any name.
    return path if header is None or (path.is_file() and by_signature(start_of(path)) is TEXT) else header


def _has_readable_suffix(path: Path) -> bool:
    named = by_suffix(path)
    return bool(named and named.reader)


def is_recording(path: Path) -> bool:
    """Whether a search of a folder takes the file, for its suffix or else for its signature."""
    if _has_readable_suffix(path):
        return True
    with suppress(OSError):
        kind = format_of(path)
        return kind is not TEXT and bool(kind.reader) and main_file(path) == path
    return False


def _format(path: Path) -> Format:
    return TEXT if path == STANDARD_INPUT else format_of(path)


def _reader_of(path: Path, kind: Format) -> type[FileSource]:
    if not kind.reader:
        raise InputError(f"{path}: {kind.refusal}")
    module, class_name = kind.reader.split(":")
    purpose = f"{path}: reading {kind.name}"
    with needs_extra("formats", purpose) if kind.needs_extra else needs_library(purpose):
        reader: type[FileSource] = getattr(import_module(f"{__name__}.{module}"), class_name)
    return reader


def files_of(path: Path) -> list[Path]:
    """Every file that `open_file` may read for this recording, its main file first."""
    path = main_file(path)
    kind = _format(path)
    return _reader_of(path, kind).files_of(path) if kind.has_companions else [path]


def open_file(path: Path, options: FileOptions) -> FileSource:
    """Open a recording in any format. The path `-` is standard input."""
    path = main_file(path)
    if path != STANDARD_INPUT and not path.exists():
        raise InputError(f"{path}: no such file; check the path")
    if path != STANDARD_INPUT and path.is_dir():
        raise InputError(f"{path} is a folder; give one recording in it")
    source = _reader_of(path, _format(path))(path, options)
    if source.length == 0:
        source.close()
        raise InputError(f"{path}: {NO_SAMPLES}")
    return source
