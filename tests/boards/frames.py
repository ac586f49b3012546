"""Frames written out from the vendors' tables, without our encoders."""

import struct


def cyton(counter, values, end=0xC0):
    return (
        bytes([0xA0, counter % 256])
        + b"".join(v.to_bytes(3, signed=True) for v in values)
        + bytes(6)
        + bytes([end])
    )


def olimex(counter, values):
    return b"\xa5\x5a\x02" + struct.pack(">B6HB", counter % 256, *values, 1)


def chords(counter, values):
    return b"\xc7\x7c" + struct.pack(f">B{len(values)}HB", counter % 256, *values, 1)


def envelope(kind, payload):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), kind) + payload + b"\x00\x0b"


def ads1292r(value):
    return envelope(2, struct.pack("<hhHHB", value, 77, 15, 72, 0))


CYTON_MICROVOLTS = 0.022351744

# For each format: the frame whose first channel reads `value`, and what one count is worth.
SPOKEN = {
    "cyton": (lambda index, value: cyton(index, [value] * 8), CYTON_MICROVOLTS),
    "olimex": (lambda index, value: olimex(index, [value] * 6), 1),
    "chords": (lambda index, value: chords(index, [value] * 3), 1),
    "protocentral": (lambda index, value: ads1292r(value), 1),
    "qzfm": (lambda index, value: b"!%d\r\n" % (8388608 + value), 0.01),
    "text": (lambda index, value: b"%d\r\n" % value, 1),
}


def ramp(name, count):
    """Frames of a triangle wave, and the first channel's true values."""
    frame, scale = SPOKEN[name]
    values = [300 + abs(index % 100 - 50) for index in range(count)]
    return [frame(index, value) for index, value in enumerate(values)], [value * scale for value in values]
