"""Olimex SHIELD-EKG-EMG, which speaks OpenEEG's packet format 2."""

from itertools import count

from edgeseg.arrays import Floats
from edgeseg.sources.ports.protocols.codec import Encoder, Layout, Protocol
from edgeseg.sources.ports.protocols.framing import CountedDecoder, Framing
from edgeseg.sources.ports.protocols.numbers import NumberType
from edgeseg.sources.source import numbered_channels

_FRAMING = Framing(b"\xa5\x5a\x02", rb".(?:[\x00-\x03].){6}.", 17)
_NUMBER = NumberType.named("u16be")
# The vendor states 256 Hz, but its sketch sets a timer of 4 ms.
_LAYOUT = Layout(tuple(numbered_channels(6)), fs=250.0, clocked=False)


class OlimexDecoder(CountedDecoder):
    def __init__(self) -> None:
        super().__init__(_FRAMING, counter_offset=3)

    def _values(self, frames: bytes) -> Floats:
        self.layout = _LAYOUT
        return _NUMBER.unpack(frames, _FRAMING.longest, 4, 6)


class OlimexEncoder(Encoder):
    span = (0, 1023)

    def __init__(self, offered: Layout) -> None:
        super().__init__(_LAYOUT)
        self._counter = count()

    def encode(self, samples: Floats) -> list[bytes]:
        return [
            _FRAMING.start + bytes([next(self._counter) % 256]) + values + b"\x01"
            for values in _NUMBER.pack(samples.clip(*self.span))
        ]


OLIMEX = Protocol(OlimexDecoder, OlimexEncoder, (57600,))
