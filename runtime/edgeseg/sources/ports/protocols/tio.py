"""Twinleaf's TIO as a source of samples: one stream of one sensor, read by the metadata that it gives."""

import struct
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from edgeseg.sources.lost import gap_block
from edgeseg.sources.names import listed
from edgeseg.sources.ports.protocols.codec import Decoder, Layout, Protocol
from edgeseg.sources.ports.protocols.framing import DROPPED
from edgeseg.sources.ports.protocols.tio_metadata import Kind, Stream
from edgeseg.sources.ports.protocols.tio_packets import (
    FIRST_STREAM,
    Packet,
    ProxyReader,
    SerialReader,
    Type,
    metadata_request,
)
from edgeseg.sources.ports.protocols.tio_sensor import TioEncoder
from edgeseg.sources.source import Block

Reader = type[SerialReader | ProxyReader]

_REQUEST_ID = 0xED6E
_MOST_ASKED = 16
_TURNS_BETWEEN_REQUESTS, _TURNS_OF_PATIENCE = 4, 60
_PACKETS_TO_CHOOSE = 8
_MOST_HELD, _MOST_STREAMS = 2048, 256
_NUMBER_PERIOD, _LONGEST_LOSS = 2**24, 2**20


class _Address(NamedTuple):
    route: bytes
    number: int

    @classmethod
    def of(cls, packet: Packet) -> "_Address":
        return cls(packet.route, packet.type - FIRST_STREAM)

    @property
    def path(self) -> str:
        """Of the sensor, as Twinleaf's tools write it."""
        return "/" + "/".join(map(str, reversed(self.route)))


class TioDecoder(Decoder):
    def __init__(self, reader: Reader) -> None:
        self._reader = reader()
        self._streams: dict[_Address, Stream] = {}
        self._segments: dict[_Address, int] = {}
        """The latest of each stream that has sent samples."""
        self._held: deque[Packet] = deque(maxlen=_MOST_HELD)
        self._chosen: _Address | None = None
        self._last_segment: int | None = None
        self._next: float | None = None
        """The number of the next sample, counted from the epoch of the sensor's clock."""
        self._sound_in_a_row = self._bad_before = self._malformed = self._turns = 0

    def feed(self, data: bytes) -> list[Block]:
        blocks: list[Block] = []
        for packet in self._reader.feed(data):
            self._sound_in_a_row = 1 + self._sound_in_a_row * (self._reader.bad_frames == self._bad_before)
            self._bad_before = self._reader.bad_frames
            self.is_recognised |= self._sound_in_a_row >= self._reader.PACKETS_TO_BE_SURE
            self._take(packet)
            self._chosen = self._chosen or self._choice()
            blocks += self._released()
        self.bad_frames = self._reader.bad_frames + self._malformed
        return blocks

    def _take(self, packet: Packet) -> None:
        payload, address = packet.payload, _Address.of(packet)
        if packet.type > FIRST_STREAM and len(payload) > 4 and self._chosen in (None, address):
            if address in self._segments or len(self._segments) < _MOST_STREAMS:
                self._segments[address] = payload[3]
                self._held.append(packet)
        elif packet.type == Type.METADATA and payload:
            self._learn(packet.route, payload[0], payload[2:])
        elif packet.type == Type.REPLY and payload[:2] == _REQUEST_ID.to_bytes(2, "little"):
            records = payload[2:]
            while len(records) >= 2:
                self._learn(packet.route, records[0], records[2 : 2 + records[1]])
                records = records[2 + records[1] :]
        elif packet.type == FIRST_STREAM and not self._segments:
            self.complaint = "it sends TIO's legacy stream, which is not read; update the sensor's firmware"

    def _learn(self, route: bytes, kind: int, record: bytes) -> None:
        if kind not in (Kind.STREAM, Kind.SEGMENT, Kind.COLUMN) or len(record) < 2:
            return
        address = _Address(route, record[1])
        if address in self._streams or len(self._streams) < _MOST_STREAMS:
            try:
                self._streams.setdefault(address, Stream()).learn(kind, record)
            except (ValueError, struct.error):
                self._malformed += 1

    def _lacking(self, address: _Address) -> list[tuple[Kind, int, int]]:
        segment = self._held[0].payload[3] if self._chosen and self._held else self._segments[address]
        return self._streams.get(address, Stream()).lacking(address.number, segment)

    def _names_of(self, address: _Address) -> tuple[str, str, str]:
        """The whole name comes first."""
        name = self._streams[address].name
        return f"{address.path.rstrip('/')}/{name}", address.path, name

    def _choice(self) -> _Address | None:
        """The fastest stream in a unit of field, or else the fastest; once any other has had time to show."""
        if len(self._held) < _PACKETS_TO_CHOOSE * len(self._segments) and self._turns < _TURNS_OF_PATIENCE:
            return None
        known = [address for address in sorted(self._segments) if not self._lacking(address)]
        if not known or (len(known) < len(self._segments) and self._turns < _TURNS_OF_PATIENCE):
            return None
        wanted = [each for each in known if not self.group or self.group in self._names_of(each)]
        if not wanted:
            self.complaint = f"it has no stream {self.group}; give --group from: {self._listed(known)}"
            return None

        def merit(address: _Address) -> tuple[bool, float]:
            stream = self._streams[address]
            has_field = any(column.unit.endswith("T") for column in stream.in_order())
            return has_field, stream.segments[self._segments[address]].fs

        chosen = max(wanted, key=merit)
        if (others := [each for each in known if each != chosen]) and not self.group:
            self.remark = (
                f"reading {self._listed([chosen])} and not {self._listed(others)}; --group chooses otherwise"
            )
        self._held = deque((packet for packet in self._held if _Address.of(packet) == chosen), _MOST_HELD)
        return chosen

    def _listed(self, addresses: list[_Address]) -> str:
        return listed([self._names_of(each)[0] for each in addresses])

    def _released(self) -> Iterator[Block]:
        while self._chosen and self._held and not self._lacking(self._chosen):
            yield from self._samples(self._streams[self._chosen], self._held.popleft().payload)

    def _samples(self, stream: Stream, payload: bytes) -> Iterator[Block]:
        columns, segment = stream.in_order(), stream.segments[payload[3]]
        ends = list(accumulate(column.size for column in columns))
        if ends[-1:] != [stream.sample_size] or (len(payload) - 4) % stream.sample_size:
            self._malformed += 1
            return
        if self._last_segment not in (None, payload[3]):  # its number will be used again, for another start
            stream.segments.pop(self._last_segment or 0, None)
        self._last_segment = payload[3]
        names, units, _ = zip(*columns, strict=True)
        self.layout = Layout(names, units, segment.fs, stated=True)
        cells = np.frombuffer(payload, np.uint8, offset=4).reshape(-1, stream.sample_size)
        first = segment.start_s * segment.fs + int.from_bytes(payload[:3], "little")
        lost = 0 if self._next is None else round(first - self._next)
        self._next = first + len(cells)
        if 0 < lost <= _LONGEST_LOSS:
            yield gap_block(lost, len(columns), DROPPED)
        elif lost % _NUMBER_PERIOD:
            yield gap_block(1, len(columns), "restarted")
        yield Block(
            np.array(
                [
                    each.values(cells[:, end - each.size : end])
                    for each, end in zip(columns, ends, strict=True)
                ]
            ).T
        )

    def to_send(self) -> bytes:
        """A sensor that hears nothing for a while takes its host to be gone."""
        self._turns += bool(self._segments)
        packets = [Packet(Type.HEARTBEAT)]
        if self._turns % _TURNS_BETWEEN_REQUESTS == 1:
            for address in [self._chosen] if self._chosen else self._segments:
                if lacking := self._lacking(address):
                    wanted = [(Kind.DEVICE, 0, 0), *lacking][:_MOST_ASKED]
                    packets.append(metadata_request(_REQUEST_ID, wanted, address.route))
        return b"".join(map(self._reader.pack, packets))

    def resync(self) -> None:
        """The sensor may have been restarted, at another rate."""
        self._reader.resync()
        self._next = self._last_segment = None
        if self._chosen:
            self._held.clear()
            self._streams[self._chosen].segments.clear()


TIO = Protocol(partial(TioDecoder, SerialReader), partial(TioEncoder, SerialReader), (115200,), talks=True)
TIO_PROXY = Protocol(
    partial(TioDecoder, ProxyReader), partial(TioEncoder, ProxyReader), talks=True, named_only=True
)
