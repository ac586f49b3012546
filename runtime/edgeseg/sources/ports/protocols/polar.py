"""The ECG of a Polar H10, from the notifications of its measurement service.

Bluetooth keeps them apart, which a stream of bytes does not. So each comes after its length, in two bytes.
"""

import struct

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.lost import gap_block
from edgeseg.sources.ports.protocols.codec import Command, Decoder, Layout, Protocol
from edgeseg.sources.ports.protocols.framing import DROPPED
from edgeseg.sources.source import Block

NOMINAL_RATE = 130.0
START = bytes.fromhex("02 00 00 01 82 00 01 01 0E 00")
"""The ECG, at 130 Hz and 14 bits."""
STOP = bytes.fromhex("03 00")

_HEADER = struct.Struct("<BQB")
_ECG, _REPLY, _UNCOMPRESSED = 0, 0xF0, 0
_HARMLESS_STATUSES = (0, 6)  # success, and "already in that state"
_SMALL_MTU = 10
_RATE_RANGE = (124.0, 136.0)
_MOST_HELD = 8
_LEAST_LOSS, _LONGEST_LOSS = 4, 2**20  # samples; less is the stamps' jitter, and more a reset of the clock


def delimited(notification: bytes) -> bytes:
    return len(notification).to_bytes(2, "little") + notification


class PolarDecoder(Decoder):
    def __init__(self) -> None:
        self._tail = b""
        self._held: list[tuple[float, Floats]] = []
        """Until two frames in a row have shown this strap's own rate, which may be 1 % off."""
        self._last_stamp: float | None = None

    def feed(self, data: bytes) -> list[Block]:
        self._tail += data
        while len(self._tail) >= (end := 2 + int.from_bytes(self._tail[:2], "little")):
            notification, self._tail = self._tail[2:end], self._tail[end:]
            self._read(notification)
        if not (self.layout and self.layout.fs):
            return []
        held, self._held = self._held, []
        return [block for frame in held for block in self._placed(*frame, self.layout.fs)]

    def _read(self, notification: bytes) -> None:
        count, spare = divmod(len(notification) - _HEADER.size, 3)
        if notification[:3] == bytes([_REPLY, START[0], _ECG]) and len(notification) > 3:
            self._note_status(notification[3])
        elif notification[:1] == bytes([_ECG]):
            if count < 1 or spare or notification[_HEADER.size - 1] != _UNCOMPRESSED:
                self.bad_frames += 1
                return
            parts = np.frombuffer(notification, np.uint8, offset=_HEADER.size).reshape(-1, 3)
            microvolts = parts[:, :2] @ [1.0, 2.0**8] + parts[:, 2].view(np.int8) * 2.0**16
            self._held.append((_HEADER.unpack_from(notification)[1] / 1e9, microvolts[:, None]))
            self.layout = self.layout or self._measured_layout()

    def _note_status(self, status: int) -> None:
        if status not in _HARMLESS_STATUSES:
            remedy = "update the adapter's driver" if status == _SMALL_MTU else "close other apps that use it"
            self.complaint = f"the strap will not send its ECG (status {status}); {remedy}"

    def _measured_layout(self) -> Layout | None:
        if len(self._held) < 2:
            return None
        (before, _), (stamp, samples) = self._held[-2:]
        rate = len(samples) / (stamp - before) if stamp > before else 0.0
        if not _RATE_RANGE[0] < rate < _RATE_RANGE[1]:
            if len(self._held) < _MOST_HELD:
                return None
            rate = NOMINAL_RATE
        return Layout(("ecg",), ("uV",), round(rate, 2), stated=True)

    def _placed(self, stamp: float, samples: Floats, fs: float) -> list[Block]:
        """A stamp is that of the frame's last sample."""
        before, self._last_stamp = self._last_stamp, stamp
        lost = 0 if before is None else round((stamp - before) * fs) - len(samples)
        if abs(lost) < _LEAST_LOSS:
            return [Block(samples)]
        gap = gap_block(lost, 1, DROPPED) if 0 < lost <= _LONGEST_LOSS else gap_block(1, 1, "restarted")
        return [gap, Block(samples)]

    def resync(self) -> None:
        self._tail, self._last_stamp = b"", None


POLAR = Protocol(PolarDecoder, start=(Command(START),), stop=STOP)
