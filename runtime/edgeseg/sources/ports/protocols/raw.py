"""Interleaved binary samples, with or without sync bytes before each frame."""

from dataclasses import dataclass, replace
from functools import partial

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.limits import check_channel_count
from edgeseg.sources.lost import lost_blocks
from edgeseg.sources.ports.protocols.codec import Decoder, Encoder, Layout, Protocol
from edgeseg.sources.ports.protocols.framing import DROPPED, FramedDecoder, Framing
from edgeseg.sources.ports.protocols.numbers import NumberType
from edgeseg.sources.source import Block, numbered_channels


@dataclass(frozen=True)
class _Shape:
    number: NumberType
    channels: int
    sync: bytes

    @property
    def size(self) -> int:
        return len(self.sync) + self.channels * self.number.size

    @property
    def layout(self) -> Layout:
        return Layout(tuple(numbered_channels(self.channels)))

    def blocks(self, frames: bytes) -> list[Block]:
        return [Block(self.number.unpack(frames, self.size, len(self.sync), self.channels))] if frames else []


class _BareDecoder(Decoder):
    """Without sync bytes, the first byte heard has to be the first of a frame."""

    def __init__(self, shape: _Shape) -> None:
        self._shape, self._tail = shape, b""

    def feed(self, data: bytes) -> list[Block]:
        data = self._tail + data
        whole = len(data) - len(data) % self._shape.size
        self._tail = data[whole:]
        if whole:
            self.layout = self._shape.layout
        return self._shape.blocks(data[:whole])

    def resync(self) -> None:
        self._tail = b""


class _SyncedDecoder(FramedDecoder):
    """Stray bytes are taken for as many damaged frames as they would fill."""

    def __init__(self, shape: _Shape) -> None:
        super().__init__(
            Framing(shape.sync, b".{%d}" % (shape.size - len(shape.sync)), shape.size, confirm=2)
        )
        self._shape = shape

    def _decode(self, skipped: bytes, frames: list[bytes]) -> list[Block]:
        lost = round(len(skipped) / self._shape.size) if self.layout else 0
        self.layout = self.layout or self._shape.layout
        return [*lost_blocks(lost, self._shape.channels, DROPPED), *self._shape.blocks(b"".join(frames))]


class _RawEncoder(Encoder):
    def __init__(self, shape: _Shape, offered: Layout) -> None:
        super().__init__(replace(shape.layout, fs=offered.fs))
        self._shape, self.span = shape, shape.number.span

    def encode(self, samples: Floats) -> list[bytes]:
        return [self._shape.sync + values for values in self._shape.number.pack(samples)]


def raw_protocol(number: str, channels: int, sync: str = "") -> Protocol:
    """`number` is a name such as i16le, and `sync` is hexadecimal."""
    check_channel_count(channels)
    try:
        marks = bytes.fromhex(sync.lower().replace("0x", ""))
    except ValueError:
        raise InputError(f"--raw-sync is {sync}; give whole bytes in hexadecimal, such as A55A") from None
    shape = _Shape(NumberType.named(number), channels, marks)
    decoder = partial(_SyncedDecoder, shape) if marks else partial(_BareDecoder, shape)
    return Protocol(decoder, partial(_RawEncoder, shape), named_only=True)
