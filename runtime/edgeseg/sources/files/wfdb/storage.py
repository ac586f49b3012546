"""How WFDB's storage formats pack samples into bytes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Ints


class Storage(NamedTuple):
    """`samples` are packed into `size` bytes. The lowest value of `bits` bits marks an invalid sample."""

    samples: int
    size: int
    bits: int
    decode: Callable[[bytes], Ints]


def _plain(dtype: str, zero: int = 0) -> Callable[[bytes], Ints]:
    return lambda data: np.frombuffer(data, dtype).astype(np.int32) - zero


def _signed(values: Ints, bits: int) -> Ints:
    return (values << (32 - bits)) >> (32 - bits)


def _columns(data: bytes, dtype: str, count: int) -> Ints:
    return np.frombuffer(data, dtype).reshape(-1, count).T.astype(np.int32, order="C")


def _decode_212(data: bytes) -> Ints:
    low, shared, last = np.frombuffer(data, "u1").reshape(-1, 3).T.astype(np.int16, order="C")
    return np.column_stack([(low << 4 | shared << 12) >> 4, shared << 8 >> 12 << 8 | last]).ravel()


def _decode_24(data: bytes) -> Ints:
    low, middle, high = _columns(data, "u1", 3)
    return _signed(low | middle << 8 | high << 16, 24)


def _decode_310(data: bytes) -> Ints:
    first, second = _columns(data, "<u2", 2)
    return _signed(np.column_stack([first >> 1, second >> 1, first >> 11 | second >> 11 << 5]).ravel(), 10)


def _decode_311(data: bytes) -> Ints:
    (word,) = _columns(data, "<i4", 1)
    return _signed(np.column_stack([word, word >> 10, word >> 20]).ravel(), 10)


DIFFERENCES = 8
STORAGES = {
    DIFFERENCES: Storage(1, 1, 32, _plain("i1")),
    16: Storage(1, 2, 16, _plain("<i2")),
    24: Storage(1, 3, 24, _decode_24),
    32: Storage(1, 4, 32, _plain("<i4")),
    61: Storage(1, 2, 16, _plain(">i2")),
    80: Storage(1, 1, 8, _plain("u1", 2**7)),
    160: Storage(1, 2, 16, _plain("<u2", 2**15)),
    212: Storage(2, 3, 12, _decode_212),
    310: Storage(3, 4, 10, _decode_310),
    311: Storage(3, 4, 10, _decode_311),
}
