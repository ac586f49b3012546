"""The packets of Twinleaf's TIO: framed for a serial line, or bare as its proxy sends them."""

import re
import struct
import zlib
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

LONGEST_PAYLOAD, LONGEST_ROUTE = 500, 8
FIRST_STREAM = 128
"""The type of a packet of samples is this plus its stream's number."""

_HEADER = struct.Struct("<BBH")
_END, _ESCAPED_END, _ESCAPE, _ESCAPED_ESCAPE = b"\xc0", b"\xdb\xdc", b"\xdb", b"\xdb\xdd"
_LONGEST_FRAME = 2 * (_HEADER.size + LONGEST_PAYLOAD + LONGEST_ROUTE + 4)
_UNUSED_TYPES = (0, 9, 10, 13)
_LAST_PLAIN_TYPE = 15
_METADATA_CALL = (0x8000 | len("dev.metadata")).to_bytes(2, "little") + b"dev.metadata"
_TEXT_LINES = re.compile(rb"(?:[ -~\t\r]*\n)+")


class Type(IntEnum):
    REQUEST = 2
    REPLY = 3
    HEARTBEAT = 5
    METADATA = 11


class Packet(NamedTuple):
    type: int
    payload: bytes = b""
    route: bytes = b""
    """The hops to a sensor behind a hub, the last first."""

    def bare(self) -> bytes:
        return _HEADER.pack(self.type, len(self.route), len(self.payload)) + self.payload + self.route

    def framed(self) -> bytes:
        """With its CRC, by SLIP. An end mark before it too cuts off any noise."""
        checked = self.bare() + zlib.crc32(self.bare()).to_bytes(4, "little")
        return _END + checked.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


def metadata_request(identifier: int, wanted: Iterable[tuple[int, int, int]], route: bytes) -> Packet:
    """For records, each named by its kind, its stream and its index."""
    triples = bytes(part for each in wanted for part in each)
    return Packet(Type.REQUEST, identifier.to_bytes(2, "little") + _METADATA_CALL + triples, route)


def records_asked_for(request: Packet) -> list[bytes]:
    triples = (
        request.payload[2 + len(_METADATA_CALL) :] if request.payload[2:].startswith(_METADATA_CALL) else b""
    )
    return [triples[at : at + 3] for at in range(0, len(triples) - 2, 3)]


def _length_at(data: bytes, at: int) -> int:
    """Of the whole packet whose header is there; 0 if that is no header."""
    kind, routing, payload = _HEADER.unpack_from(data, at)
    is_known = kind not in _UNUSED_TYPES and not _LAST_PLAIN_TYPE < kind < FIRST_STREAM
    fits = payload <= LONGEST_PAYLOAD and routing & 0xF <= LONGEST_ROUTE
    return _HEADER.size + payload + (routing & 0xF) if is_known and fits else 0


def _unpacked(data: bytes) -> Packet:
    end = _HEADER.size + _HEADER.unpack_from(data)[2]
    return Packet(data[0], data[_HEADER.size : end], data[end:])


class SerialReader:
    PACKETS_TO_BE_SURE = 1
    pack = staticmethod(Packet.framed)

    def __init__(self) -> None:
        self._tail = b""
        self.bad_frames = 0

    def feed(self, data: bytes) -> Iterator[Packet]:
        *frames, tail = (self._tail + data).split(_END)
        self._tail = tail[-_LONGEST_FRAME:]
        for frame in filter(None, frames):
            if packet := self._checked(frame) or self._after_text(frame):
                yield packet
            elif not frame.isascii() or not frame.endswith(b"\n"):
                self.bad_frames += 1

    def _checked(self, frame: bytes) -> Packet | None:
        whole = frame.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
        bare, crc = whole[:-4], int.from_bytes(whole[-4:], "little")
        is_sound = len(bare) >= _HEADER.size and _length_at(bare, 0) == len(bare) and zlib.crc32(bare) == crc
        return _unpacked(bare) if is_sound else None

    def _after_text(self, frame: bytes) -> Packet | None:
        """A sensor may print lines between its frames, with no end mark."""
        text = _TEXT_LINES.match(frame)
        return self._checked(frame[text.end() :]) if text else None

    def resync(self) -> None:
        self._tail = b""


class ProxyReader:
    PACKETS_TO_BE_SURE = 4
    """In a row, since they have no checksum."""
    pack = staticmethod(Packet.bare)

    def __init__(self) -> None:
        self._tail = b""
        self.bad_frames = 0

    def feed(self, data: bytes) -> Iterator[Packet]:
        data, at, is_astray = self._tail + data, 0, False
        while at + _HEADER.size <= len(data) and at + (length := _length_at(data, at)) <= len(data):
            self.bad_frames += not length and not is_astray
            if not (is_astray := not length):
                yield _unpacked(data[at : at + length])
            at += length or 1
        self._tail = data[at:]

    def resync(self) -> None:
        self._tail = b""
