"""Parses a `.hea` file. Comments, where personal details stand, are dropped unread."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from edgeseg.errors import InputError

NO_FILE = "~"

_LARGEST_HEADER = 2**23
_MOST_PER_FRAME = 2**16
_NULL_FORMAT = 0
"""A signal that is stored nowhere, whatever file its line names."""
_DEFAULT_GAIN = 200.0
_STORAGE = re.compile(r"(\d{1,3})(?:x(\d{1,5}))?(?::(\d{1,9}))?(?:\+(\d{1,12}))?", re.ASCII)
_SCALE = re.compile(r"([^(/]+)(?:\((-?\d{1,12})\))?(?:/(.*))?")
_INTEGER = re.compile(r"[-+]?\d{1,12}", re.ASCII)


@dataclass(frozen=True)
class Signal:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    initial: int
    name: str


@dataclass(frozen=True)
class Header:
    path: Path
    frame_rate: float | None
    frames: int | None
    signals: list[Signal]
    segments: list[tuple[str, int]]
    """For a multi-segment record, each segment's name and frames."""

    def signal_files(self) -> list[Path]:
        names = dict.fromkeys(signal.file for signal in self.signals if signal.file != NO_FILE)
        return [self.path.with_name(name) for name in names]

    def segment_path(self, name: str) -> Path:
        return self.path.with_name(f"{name}.hea")


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        content = file.read(_LARGEST_HEADER)
    lines = [line.strip() for line in content.decode("utf-8-sig", "replace").splitlines()]
    try:
        return _parse(path, [line for line in lines if line and not line.startswith("#")])
    except (ValueError, IndexError):
        raise InputError(f"{path.name} is damaged, or not a WFDB header; copy it again") from None


def _parse(path: Path, lines: list[str]) -> Header:
    name, signals, *rest = lines[0].split()
    rate = float(rest[0].partition("/")[0]) if rest else None
    frames = _count(rest[1]) if len(rest) > 1 else 0
    _, multi_segment, segments = name.partition("/")
    count = _count(segments if multi_segment else signals)
    body = lines[1 : count + 1]
    if not 0 < len(body) == count:
        raise ValueError("lines are missing")
    if multi_segment:
        parts = [(_file_name(line.split()[0]), _count(line.split()[1])) for line in body]
        return Header(path, rate, frames or None, [], parts)
    return Header(path, rate, frames or None, [_parse_signal(line) for line in body], [])


def _count(text: str) -> int:
    if not 0 <= int(text) < 2**48:
        raise ValueError("not a count")
    return int(text)


def _file_name(text: str) -> str:
    if "/" in text or "\\" in text or not text.isprintable() or len(text.encode()) > 250:
        raise ValueError("a record's files lie beside its header")
    return text


def _parse_signal(line: str) -> Signal:
    file, storage_text, *rest = line.split()
    storage, scale = _STORAGE.fullmatch(storage_text), _SCALE.fullmatch(rest[0] if rest else "0")
    if not storage or not scale or not math.isfinite(float(scale[1])):
        raise ValueError("not a signal line")
    numbers: list[int] = []  # resolution, zero, initial value, checksum, block size: each may end the list
    for field in rest[1:6]:
        if not _INTEGER.fullmatch(field):
            break
        numbers.append(int(field))
    zero = numbers[1] if len(numbers) > 1 else 0
    per_frame = int(storage[2] or 1) or 1
    if per_frame > _MOST_PER_FRAME:
        raise ValueError("too many samples in a frame")
    return Signal(
        file=_file_name(file) if int(storage[1]) != _NULL_FORMAT else NO_FILE,
        format=int(storage[1]),
        per_frame=per_frame,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=float(scale[1]) or _DEFAULT_GAIN,
        baseline=int(scale[2] or zero),
        unit=scale[3] or "mV",
        initial=numbers[2] if len(numbers) > 2 else zero,
        name=" ".join(rest[1 + len(numbers) :]),
    )
