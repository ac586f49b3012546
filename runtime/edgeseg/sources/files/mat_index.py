"""Finds where a MATLAB file keeps its numeric arrays, since SciPy can only load them whole.

Text variables, where personal details would stand, are passed over, but for those that describe channels.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np

from edgeseg.errors import InputError
from edgeseg.sources.files.libraries import check_unpacked
from edgeseg.sources.files.stored import StoredArray

Variables = Iterator[tuple[str, StoredArray | list[str]]]

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _TEXT_CLASS, _NUMERIC_CLASSES = 2, 4, range(6, 16)
_UTF8, _UTF16 = 16, 17
_CHANNEL_TEXTS = ("titles", "labels", "units", "isi_units")
_COMPLEX_OR_LOGICAL = 0x0A00
_CHUNK = 2**18
_LONGEST_FIELD = 2**20


def _array(file: IO[bytes], offset: int, dtype: str, shape: list[int]) -> StoredArray | None:
    sides = [side for side in shape if side != 1] or [1]
    return StoredArray(file, offset, np.dtype(dtype), *sides) if len(sides) <= 2 and min(sides) > 0 else None


def _lines(data: bytes, dtype: str | None, rows: int) -> list[str]:
    """The rows of a matrix of characters, which is stored by columns. With no `dtype` they are UTF-8."""
    codes = np.frombuffer(data, dtype) if dtype else ()
    text = "".join(chr(int(code)) for code in codes) if dtype else data.decode(errors="replace")
    return [text[row::rows].strip(" \0") for row in range(min(rows, len(text)))]


def _version_4(file: IO[bytes]) -> Variables:
    while len(header := file.read(20)) == 20:
        order = "<" if struct.unpack("<I", header[:4])[0] < 1000 else ">"
        code, rows, columns, imaginary, length = struct.unpack(f"{order}5I", header)
        if code >= 2000 or not 0 < length < 256:
            raise ValueError("not a version 4 matrix")
        name = file.read(length).rstrip(b"\0").decode("ascii")
        precision, matrix_kind = divmod(code % 100, 10)  # the code's last two decimal digits
        dtype, offset = order + _VERSION_4_TYPES[precision], file.tell()
        is_real_and_numeric = not imaginary and matrix_kind == 0
        if is_real_and_numeric and (array := _array(file, offset, dtype, [rows, columns])):
            yield name, array
        size = rows * columns * np.dtype(dtype).itemsize
        if matrix_kind == 1 and name in _CHANNEL_TEXTS:
            yield name, _lines(file.read(min(size, _LONGEST_FIELD)), dtype, rows)
        file.seek(offset + size * (2 if imaginary else 1))


class _Elements:
    """The tagged elements of version 5 to 7, from a position on."""

    def __init__(self, file: IO[bytes], order: str, position: int) -> None:
        self.file, self.order, self.position = file, order, position

    def next(self) -> tuple[int, int, int]:
        """The type, offset and size of the next element's data."""
        self.file.seek(self.position)
        kind, size = struct.unpack(f"{self.order}II", self.file.read(8))
        if kind >> 16:  # a small element shares its eight bytes with its tag
            self.position += 8
            return kind & 0xFFFF, self.position - 4, kind >> 16
        offset = self.position + 8
        padding = 0 if kind == _COMPRESSED else -size % 8
        self.position = offset + size + padding
        return kind, offset, size

    def next_bytes(self) -> bytes:
        _, offset, size = self.next()
        self.file.seek(offset)
        return self.file.read(min(size, _LONGEST_FIELD))

    def next_integers(self) -> list[int]:
        integers: list[int] = np.frombuffer(self.next_bytes(), f"{self.order}i4").tolist()
        return integers

    def matrix(self, name: str = "") -> Variables:
        """The numeric arrays in the matrix that comes next: itself, or its fields if it is one struct."""
        kind, offset, size = self.next()
        if kind != _MATRIX or not size:
            return
        parts = _Elements(self.file, self.order, offset)
        flags = parts.next_integers()[0]
        if flags & 0xFF not in (_STRUCT_CLASS, _TEXT_CLASS, *_NUMERIC_CLASSES) or flags & _COMPLEX_OR_LOGICAL:
            return
        shape = parts.next_integers()
        name = parts.next_bytes().decode("latin-1") or name
        if flags & 0xFF == _TEXT_CLASS:
            if name in _CHANNEL_TEXTS:
                kind, offset, size = parts.next()
                self.file.seek(offset)
                dtype = (
                    None
                    if kind == _UTF8
                    else self.order + ("u2" if kind == _UTF16 else _TYPES.get(kind, "u4"))
                )
                yield name, _lines(self.file.read(min(size, _LONGEST_FIELD)), dtype, shape[0])
        elif flags & 0xFF != _STRUCT_CLASS:
            kind, offset, size = parts.next()
            array = _array(self.file, offset, self.order + _TYPES[kind], shape)
            if array and name and size == math.prod(shape) * array.dtype.itemsize:
                yield name, array
        elif math.prod(shape) == 1:
            length, fields = parts.next_integers()[0], parts.next_bytes()
            for start in range(0, len(fields), length):
                field = fields[start : start + length].partition(b"\0")[0].decode("latin-1")
                yield from parts.matrix(f"{name}.{field}")


def _inflate(file: IO[bytes], offset: int, size: int, order: str, scratch: IO[bytes]) -> int:
    """Append a compressed element to `scratch`, and return where it starts there."""
    start, inflater = scratch.seek(0, 2), zlib.decompressobj()
    file.seek(offset)
    tag = zlib.decompressobj().decompress(file.read(min(_CHUNK, size)), 8)
    check_unpacked(start + struct.unpack(f"{order}II", tag)[1])
    file.seek(offset)
    for done in range(0, size, _CHUNK):
        data = file.read(min(_CHUNK, size - done))
        while data and not inflater.eof:
            scratch.write(inflater.decompress(data, _CHUNK))
            data = inflater.unconsumed_tail
        check_unpacked(scratch.tell())
    scratch.write(inflater.flush())
    return start


def variables_in(file: IO[bytes], scratch: IO[bytes]) -> Variables:
    """Compressed variables are unpacked into `scratch`."""
    header, end = file.read(128), file.seek(0, 2)
    if 0 in header[:4]:
        file.seek(0)
        yield from _version_4(file)
        return
    elements = _Elements(file, {b"IM": "<", b"MI": ">"}[header[126:]], len(header))
    while (start := elements.position) < end:
        kind, offset, size = elements.next()
        if offset + size > end:
            raise InputError("it is cut short; copy it again")
        if kind == _COMPRESSED:
            unpacked_at = _inflate(file, offset, size, elements.order, scratch)
            yield from _Elements(scratch, elements.order, unpacked_at).matrix()
        else:
            yield from _Elements(file, elements.order, start).matrix()
