"""What a Twinleaf sensor says of its streams: their columns, units and rates."""

import struct
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats

_STREAM = struct.Struct("<BBBBHHB")
_SEGMENT = struct.Struct("<BBBBBBIIIIfB")
_COLUMN = struct.Struct("<BBBBBBB")
_DEVICE = struct.Struct("<BBIBBB")
_VALID, _ACTIVE = 1, 2
_UNSIGNED, _SIGNED, _FLOAT = range(3)
_DATA_TYPES = {size << 4 | kind for size in (1, 2, 3, 4, 8) for kind in (_UNSIGNED, _SIGNED)} | {0x42, 0x82}
FLOAT32 = 0x42


class Kind(IntEnum):
    DEVICE = 1
    STREAM = 2
    SEGMENT = 3
    COLUMN = 4


class Column(NamedTuple):
    name: str
    unit: str
    data_type: int

    @property
    def size(self) -> int:
        return self.data_type >> 4

    def values(self, cells: np.ndarray) -> Floats:
        """From samples × its bytes."""
        kind, size = self.data_type & 0xF, self.size
        if size == 3:  # widened at the low end, so that the sign stays
            cells, size = np.pad(cells, ((0, 0), (1, 0))), 4
        with np.errstate(invalid="ignore"):  # a signalling NaN is a missing sample like any other
            numbers = np.ascontiguousarray(cells).view(f"<{'uif'[kind]}{size}")[:, 0].astype(np.float64)
        return numbers / 256 if self.size == 3 else numbers


class Segment(NamedTuple):
    """A stretch of a stream, within which its samples are numbered from 0."""

    start_s: int
    fs: float


@dataclass
class Stream:
    """As far as it is known."""

    name: str = ""
    column_count: int | None = None
    sample_size: int = 0
    columns: dict[int, Column] = field(default_factory=dict)
    segments: dict[int, Segment] = field(default_factory=dict)

    def learn(self, kind: int, record: bytes) -> None:
        """A record's first byte is the length of its fixed part, which later firmware may have added to."""
        form = {Kind.STREAM: _STREAM, Kind.SEGMENT: _SEGMENT, Kind.COLUMN: _COLUMN}[Kind(kind)]
        if not form.size <= record[0] <= len(record):
            raise ValueError("the record is cut short")
        fields, strings = form.unpack_from(record), record[record[0] :]
        if kind == Kind.STREAM:
            _, _, self.column_count, _, self.sample_size, _, length = fields
            self.name = strings[:length].decode(errors="replace")
        elif kind == Kind.COLUMN:
            _, _, index, data_type, name_length, unit_length, _ = fields
            if data_type not in _DATA_TYPES:
                raise ValueError(f"a column has the unknown type {data_type:#x}")
            name, unit = strings[:name_length], strings[name_length : name_length + unit_length]
            self.columns[index] = Column(
                name.decode(errors="replace"), unit.decode(errors="replace"), data_type
            )
        elif fields[3] & _VALID and fields[8] and fields[9]:
            self.segments[fields[2]] = Segment(fields[7], fields[8] / fields[9])

    def lacking(self, number: int, segment: int) -> list[tuple[Kind, int, int]]:
        """The records to ask for, before a packet of this segment can be read."""
        wanted = [(Kind.STREAM, number, 0)] * (self.column_count is None)
        wanted += [(Kind.SEGMENT, number, segment)] * (segment not in self.segments)
        return wanted + [
            (Kind.COLUMN, number, at) for at in range(self.column_count or 0) if at not in self.columns
        ]

    def in_order(self) -> list[Column]:
        return [self.columns[at] for at in range(self.column_count or 0)]


def device_record(name: str) -> bytes:
    return _DEVICE.pack(_DEVICE.size, len(name), 1, 0, 0, 1) + name.encode()


def stream_record(number: int, name: str, columns: int) -> bytes:
    """Of 32-bit floats."""
    return _STREAM.pack(_STREAM.size, number, columns, 255, 4 * columns, 0, len(name)) + name.encode()


def segment_record(number: int, segment: int, start_s: int, rate: int, decimation: int) -> bytes:
    return _SEGMENT.pack(
        _SEGMENT.size, number, segment, _VALID | _ACTIVE, 1, 0, 1, start_s, rate, decimation, 0.0, 0
    )


def column_record(number: int, index: int, name: str, unit: str) -> bytes:
    strings = name.encode()[:100], unit.encode()[:100]
    return _COLUMN.pack(_COLUMN.size, number, index, FLOAT32, *map(len, strings), 0) + b"".join(strings)
