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


def _sign_extended(values: Ints, bits: int) -> Ints:
    return (values << (32 - bits)) >> (32 - bits)


def _columns(data: bytes, dtype: str, count: int) -> Ints:
    return np.frombuffer(data, dtype).reshape(-1, count).T.astype(np.int32, order="C")


def _decode_212(data: bytes) -> Ints:
    """Two 12-bit samples in three bytes. The middle byte has the top four bits of each."""
    # One word for each pair, worked on whole, takes half the time that three columns of bytes would.
    words = np.ndarray(len(data) // 3, "<u4", data + b"\0", strides=3).copy()
    # The second sample's top bits move up to join its low byte, so that each half of the word has a sample.
    pairs = (words & 0x00F000) << 12
    words &= 0xFF0FFF
    pairs |= words
    samples: Ints = pairs.astype("<u4", copy=False).view("<i2")
    samples <<= 4  # and back, which extends the sign
    samples >>= 4
    return samples


def _decode_24(data: bytes) -> Ints:
    low, middle, high = _columns(data, "u1", 3)
    return _sign_extended(low | (middle << 8) | (high << 16), 24)


def _decode_310(data: bytes) -> Ints:
    """Three 10-bit samples in two words: one in bits 1 to 10 of each, and the third in their top five."""
    first, second = _columns(data, "<u2", 2)
    third_low, third_high = first >> 11, second >> 11
    third = third_low | (third_high << 5)
    return _sign_extended(np.column_stack([first >> 1, second >> 1, third]).ravel(), 10)


def _decode_311(data: bytes) -> Ints:
    (word,) = _columns(data, "<i4", 1)
    return _sign_extended(np.column_stack([word, word >> 10, word >> 20]).ravel(), 10)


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
