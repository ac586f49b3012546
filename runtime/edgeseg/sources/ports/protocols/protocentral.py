"""ProtoCentral's boards, which share one envelope. Only the ECG is taken."""

import re
import struct
from dataclasses import dataclass, replace

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.lost import lost_blocks
from edgeseg.sources.ports.protocols.codec import Encoder, Layout, Protocol
from edgeseg.sources.ports.protocols.framing import DROPPED, FIRST_RUN, FramedDecoder, Framing
from edgeseg.sources.ports.protocols.numbers import NumberType
from edgeseg.sources.source import Block

_START, _END = b"\x0a\xfa", b"\x00\x0b"
_PAYLOAD_AT = 5
_I16, _I32 = NumberType.named("i16le"), NumberType.named("i32le")
_AT_125, _AT_128 = Layout(("ecg",), fs=125.0), Layout(("ecg",), fs=128.0)
_LEAD_OFF_ZEROS = 64  # half a second: a live signal crosses zero too
_LEAD_OFF_BITS = 0x1F  # of the ADS1292R's status: one for each electrode


@dataclass(frozen=True)
class _Board:
    layout: Layout
    number: NumberType
    samples: int = 1
    zero_is_lead_off: bool = False
    status_at: int | None = None
    """Where in the payload the front end's status is."""


def _header(kind: int, length: int) -> bytes:
    return _START + struct.pack("<HB", length, kind)


_BOARDS = {
    _header(2, 6): _Board(Layout(("ecg",)), _I16),  # MAX86150
    _header(2, 8): _Board(_AT_125, _I16, zero_is_lead_off=True),  # ADS1292R
    _header(2, 9): _Board(_AT_125, _I16, zero_is_lead_off=True),
    _header(2, 12): _Board(replace(_AT_125, clocked=False), _I32),  # MAX30003, paced by an 8 ms delay
    _header(2, 20): _Board(_AT_125, _I16, status_at=19),  # HealthyPi 4
    _header(2, 22): _Board(_AT_128, _I32),  # HealthyPi 5
    _header(3, 50): _Board(_AT_128, _I32, samples=8),
}
_ADS1293 = _Board(Layout(("ecg", "ecg2", "ecg3")), _I32)
"""It has the MAX30003's header. Its rate differs between the vendor's sketches."""
_NO_ECG = _header(4, 19)
_FRAMING = Framing(
    _START,
    b"|".join(b"%b.{%d}%b" % (re.escape(header[2:]), header[2], _END) for header in (*_BOARDS, _NO_ECG)),
    longest=57,
)


def _board_of(frames: list[bytes]) -> _Board:
    """From the first frames, which all have one header.

    Where an ADS1293 has two more leads, a MAX30003 has the RR interval and the heart rate. Those fit in
    16 bits without a sign, and hold still from one beat to the next.
    """
    header = frames[0][:_PAYLOAD_AT]
    if header == _header(2, 12):
        others = _I32.unpack(b"".join(frames), len(frames[0]), _PAYLOAD_AT, 3)[:, 1:]
        out_of_range = ((others < 0) | (others >= 2**16)).any(axis=1).sum()
        changes = np.diff(others, axis=0).any(axis=1).sum()
        if max(out_of_range, changes) >= max(len(frames) / 2, 2):
            return _ADS1293
    return _BOARDS[header]


class ProtoCentralDecoder(FramedDecoder):
    def __init__(self) -> None:
        super().__init__(_FRAMING)
        self._header = b""
        self._board: _Board | None = None
        self._zeros = 0

    def _decode(self, skipped: bytes, frames: list[bytes]) -> list[Block]:
        if not self._header:
            self._header = next(
                (frame[:_PAYLOAD_AT] for frame in frames if not frame.startswith(_NO_ECG)), b""
            )
            skipped = b""
        if not self._header:
            return []
        own = [frame for frame in frames if frame.startswith(self._header)]
        board = self._board = self._board or _board_of(own[:FIRST_RUN])
        self.layout, leads = board.layout, len(board.layout.channels)
        # With no counter, only the remains of a frame show that one was lost.
        remains = max(skipped.count(self._header), skipped.count(_END) - skipped.count(_NO_ECG))
        blocks = list(lost_blocks(remains * board.samples, leads, DROPPED))
        if own:
            by_frame = board.number.unpack(b"".join(own), len(own[0]), _PAYLOAD_AT, board.samples * leads)
            values = by_frame.reshape(-1, leads)
            if board.zero_is_lead_off:
                self._mark_lead_off(values[:, 0])
            if board.status_at is not None:
                statuses = np.array([frame[_PAYLOAD_AT + board.status_at] for frame in own])
                values[(statuses & _LEAD_OFF_BITS > 0) & (values[:, 0] == 0)] = np.nan
            blocks.append(Block(values, "lead_off"))
        return blocks

    def _mark_lead_off(self, values: Floats) -> None:
        for index, value in enumerate(values.tolist()):
            self._zeros = 0 if value else self._zeros + 1
            if self._zeros > _LEAD_OFF_ZEROS:
                values[index] = np.nan


class ProtoCentralEncoder(Encoder):
    """The ADS1292R board."""

    span = _I16.span
    greeting = b"Initialisation is done\r\n"

    def __init__(self, offered: Layout) -> None:
        super().__init__(_AT_125)

    def encode(self, samples: Floats) -> list[bytes]:
        return [_header(2, 9) + value + bytes(7) + _END for value in _I16.pack(samples)]


PROTOCENTRAL = Protocol(ProtoCentralDecoder, ProtoCentralEncoder, (57600, 115200))
