"""Just enough of FlatBuffers to read a .tflite file, since `tflite-runtime` brings no reader."""

import struct
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

DAMAGE = (struct.error, ValueError, IndexError)
"""What reading a damaged file raises."""

_MODEL_BUFFERS, _MODEL_METADATA = 4, 6


class Table:
    """Fields are numbered in the order of the schema. One that is absent has its default, or is empty."""

    def __init__(self, data: bytes, position: int) -> None:
        self._data, self._position = data, position
        self._fields = position - self._read("i", position)

    def _read(self, kind: str, position: int) -> Any:
        return struct.unpack_from(f"<{kind}", self._data, position)[0]

    def _place(self, field: int) -> int:
        entry = 4 + 2 * field
        offset: int = self._read("H", self._fields + entry) if entry < self._read("H", self._fields) else 0
        return offset and self._position + offset

    def _follow(self, place: int) -> int:
        return place + int(self._read("I", place))

    def number(self, field: int, kind: str, default: int = 0) -> int:
        place = self._place(field)
        return int(self._read(kind, place)) if place else default

    def table(self, field: int) -> "Table | None":
        place = self._place(field)
        return Table(self._data, self._follow(place)) if place else None

    def array(self, field: int, kind: DTypeLike) -> NDArray[Any]:
        place = self._place(field)
        if not place:
            return np.empty(0, kind)
        start = self._follow(place)
        return np.frombuffer(self._data, kind, self._read("I", start), start + 4)

    def tables(self, field: int) -> list["Table"]:
        count = len(self.array(field, "<u4"))
        first = self._follow(self._place(field)) + 4
        return [Table(self._data, self._follow(first + 4 * index)) for index in range(count)]


def tflite_model(data: bytes) -> Table:
    if data[4:8] != b"TFL3":
        raise ValueError("not a TFLite file")
    return Table(data, struct.unpack_from("<I", data)[0])


def tflite_buffers(model: Table) -> list[bytes]:
    return [buffer.array(0, np.uint8).tobytes() for buffer in model.tables(_MODEL_BUFFERS)]


def tflite_metadata(model: Table, name: str) -> bytes | None:
    for entry in model.tables(_MODEL_METADATA):
        if entry.array(0, np.uint8).tobytes() == name.encode():
            return tflite_buffers(model)[entry.number(1, "I")]
    return None
