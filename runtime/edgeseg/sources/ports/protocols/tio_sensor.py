"""A Twinleaf sensor's side of TIO, for the simulator."""

from fractions import Fraction

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.ports.protocols.codec import Encoder, Layout
from edgeseg.sources.ports.protocols.tio_metadata import (
    Kind,
    column_record,
    device_record,
    segment_record,
    stream_record,
)
from edgeseg.sources.ports.protocols.tio_packets import (
    FIRST_STREAM,
    LONGEST_PAYLOAD,
    Packet,
    ProxyReader,
    SerialReader,
    Type,
    records_asked_for,
)

_STREAM = 1
_SEGMENT_S = 60
_PACKETS_A_SECOND = 50
_MOST_VALUES = (LONGEST_PAYLOAD - 4) // 4


class TioEncoder(Encoder):
    def __init__(self, reader: type[SerialReader | ProxyReader], offered: Layout) -> None:
        super().__init__(offered)
        if len(offered.channels) > _MOST_VALUES:
            raise InputError(f"a TIO packet holds up to {_MOST_VALUES} channels; choose with --channels")
        assert offered.fs
        self._reader, self._rate = reader(), Fraction(offered.fs).limit_denominator(1000)
        self._rows = max(min(int(offered.fs // _PACKETS_A_SECOND), _MOST_VALUES // len(offered.channels)), 1)
        self._segment_s = _SEGMENT_S * self._rate.denominator  # so that it holds a whole number of samples
        self._segment = self._number = 0
        wanted = [
            (Kind.DEVICE, 0),
            (Kind.STREAM, 0),
            (Kind.SEGMENT, 0),
            *((Kind.COLUMN, at) for at in range(len(offered.channels))),
        ]
        self.greeting = b"".join(self._announced(*each) for each in wanted)

    def _record(self, kind: int, index: int) -> bytes:
        """Empty if there is none."""
        names, units = self.layout.channels, self.layout.units
        if kind == Kind.COLUMN:
            return (
                column_record(_STREAM, index, names[index], units[index] if units else "")
                if index < len(names)
                else b""
            )
        if kind == Kind.SEGMENT:
            start_s = max(self._segment - (self._segment - index) % 255, 0) * self._segment_s
            return segment_record(_STREAM, index, start_s, *self._rate.as_integer_ratio())
        return {
            Kind.DEVICE.value: device_record("simulated"),
            Kind.STREAM.value: stream_record(_STREAM, "field", len(names)),
        }.get(kind, b"")

    def _announced(self, kind: Kind, index: int) -> bytes:
        return self._reader.pack(Packet(Type.METADATA, bytes([kind, 0]) + self._record(kind, index)))

    def answer(self, data: bytes) -> bytes:
        replies = []
        for request in (packet for packet in self._reader.feed(data) if packet.type == Type.REQUEST):
            payload = request.payload[:2]
            for kind, _, index in records_asked_for(request):
                record = self._record(kind, index)
                if record and len(payload) + 2 + len(record) <= LONGEST_PAYLOAD:
                    payload += bytes([kind, len(record)]) + record
            replies.append(self._reader.pack(Packet(Type.REPLY, payload)))
        return b"".join(replies)

    def encode(self, samples: Floats) -> list[bytes]:
        frames, length = [], int(self._segment_s * self._rate)
        with np.errstate(over="ignore"):
            rows = samples.astype("<f4")
        while len(rows):
            if self._number == length:
                self._segment, self._number = self._segment + 1, 0
            part, rows = np.split(rows, [min(self._rows, length - self._number)])
            header = (self._number % 2**24).to_bytes(3, "little") + bytes([self._segment % 255])
            news = (
                self._announced(Kind.SEGMENT, self._segment % 255)
                if self._segment and not self._number
                else b""
            )
            frames.append(news + self._reader.pack(Packet(FIRST_STREAM + _STREAM, header + part.tobytes())))
            self._number += len(part)
        return frames
