"""Frames of the edgeseg link: kind, sequence number, payload and CRC-32, in COBS. See docs/link.md."""

import struct
import zlib
from enum import IntEnum, IntFlag
from typing import NamedTuple

VERSION = 1
MOST_CHANNELS = 255

_HEADER = struct.Struct("<BH")
_HELLO = struct.Struct("<BBBd")
_CHECKSUM_BYTES = 4
_LONGEST = 16_384
_FULL_BLOCK = 254


class Kind(IntEnum):
    HELLO, SAMPLES, BEAT, WAVE, QUALITY, GAP, ACK, END, TRIGGER = range(1, 10)
    START, FEED, FINISH, RESUME = range(0x81, 0x85)


class Flags(IntFlag):
    SAMPLES = 1
    EVENTS = 2
    FED = 4
    BEGINS = 8
    ANIMAL = 16
    TRIGGERS = 32


class Frame(NamedTuple):
    kind: int
    payload: bytes = b""
    sequence: int = 0

    def encoded(self) -> bytes:
        """With a zero after it, and one before it if it may follow a frame that was cut short."""
        body = _HEADER.pack(self.kind, self.sequence % 2**16) + self.payload
        body += zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little")
        may_follow_cut_frame = self.kind == Kind.HELLO or self.kind >= Kind.START
        leading_zero = b"\0" if may_follow_cut_frame else b""
        return leading_zero + _cobs_encoded(body) + b"\0"


def _cobs_encoded(body: bytes) -> bytes:
    runs = body.split(b"\0")
    blocks = (run[at : at + _FULL_BLOCK] for run in runs for at in range(0, len(run) + 1, _FULL_BLOCK))
    return b"".join(bytes([len(block) + 1]) + block for block in blocks)


def _decoded(stuffed: bytes) -> Frame | None:
    body, at = bytearray(), 0
    while at < len(stuffed):
        size = stuffed[at]
        body += stuffed[at + 1 : at + size]
        at += size
        if size <= _FULL_BLOCK and at < len(stuffed):
            body.append(0)
    content, checksum = bytes(body[:-_CHECKSUM_BYTES]), int.from_bytes(body[-_CHECKSUM_BYTES:], "little")
    if at != len(stuffed) or len(content) < _HEADER.size or zlib.crc32(content) != checksum:
        return None
    kind, sequence = _HEADER.unpack_from(content)
    return Frame(kind, content[_HEADER.size :], sequence)


class FrameReader:
    def __init__(self) -> None:
        self._tail = b""
        self._expected: int | None = None
        self._damaged = 0
        self.bad_frames = 0
        """Damaged or lost since the first valid one."""

    def feed(self, data: bytes) -> list[Frame]:
        *pieces, tail = (self._tail + data).split(b"\0")
        self._tail = tail[: _LONGEST + 1]
        frames = []
        for piece in filter(None, pieces):
            frame = _decoded(piece) if len(piece) <= _LONGEST else None
            if frame:
                self._count_lost(frame)
                frames.append(frame)
            elif self._expected is not None:
                self._damaged += 1
                self.bad_frames += 1
        return frames

    def _count_lost(self, frame: Frame) -> None:
        has_restarted = frame.kind == Kind.HELLO and frame.sequence == 0
        if self._expected is not None and not has_restarted:
            skipped = (frame.sequence - self._expected) % 2**16
            self.bad_frames += max(skipped - self._damaged, 0) if skipped < 2**15 else 1
        self._expected, self._damaged = frame.sequence + 1, 0

    def resync(self) -> None:
        self._tail, self._expected = b"", None


class Hello(NamedTuple):
    flags: Flags
    fs: float
    model: str
    channels: tuple[str, ...]
    units: tuple[str, ...]

    def payload(self) -> bytes:
        texts = [self.model, *(text for pair in zip(self.channels, self.units, strict=True) for text in pair)]
        ended = b"".join(text.replace("\0", "").encode(errors="replace")[:30] + b"\0" for text in texts)
        return _HELLO.pack(VERSION, self.flags, len(self.channels), self.fs) + ended

    @classmethod
    def parse(cls, payload: bytes) -> "Hello":
        """Raises ValueError, with a message for the user, if this version cannot read it."""
        if payload[:1] > bytes([VERSION]):
            raise ValueError(
                f"the board speaks version {payload[0]} of the edgeseg link and this edgeseg reads up to "
                f"{VERSION}; upgrade edgeseg"
            )
        if len(payload) > _HELLO.size:
            _, flags, count, fs = _HELLO.unpack_from(payload)
            model, *texts = payload[_HELLO.size :].decode(errors="replace").split("\0")
            if len(texts) > 2 * count and fs > 0:
                names = tuple(name or f"ch{index}" for index, name in enumerate(texts[: 2 * count : 2]))
                return cls(Flags(flags), fs, model, names, tuple(texts[1 : 2 * count : 2]))
        raise ValueError("the board's hello does not follow the edgeseg link; correct its firmware")


def resume_command(also: Flags) -> bytes:
    """Makes a board start anew on its own input, sending what it was built to send and `also` this."""
    return Frame(Kind.RESUME, bytes([also])).encoded()
