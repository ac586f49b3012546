"""OpenBCI Cyton, alone or with the Daisy module."""

from functools import partial
from itertools import count

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.ports.protocols.codec import Command, Encoder, Layout, Protocol
from edgeseg.sources.ports.protocols.framing import DROPPED, CountedDecoder, Framing
from edgeseg.sources.ports.protocols.numbers import NumberType
from edgeseg.sources.source import Block, numbered_channels

_FRAMING = Framing(b"\xa0", rb".{31}[\xc0-\xcf]", 33, confirm=2)
_NUMBER = NumberType.named("i24be")
_MICROVOLTS = 4.5e6 / 24 / (2**23 - 1)  # for a count, at the default gain
_DAISY_BANNER = b"On Daisy"
_FRAMES_TO_JUDGE = 64


def _layout(daisy: bool) -> Layout:
    channels = 16 if daisy else 8
    return Layout(tuple(numbered_channels(channels)), ("uV",) * channels, 125.0 if daisy else 250.0)


def _alternates(rows: Floats) -> bool:
    """Frames do not say whether a Daisy is fitted, but with one each is more like the next but one."""
    rows = np.lib.stride_tricks.sliding_window_view(rows, 3, axis=0)
    rows = rows[~np.isnan(rows).any(axis=(1, 2))]
    if not len(rows):
        return False
    next_one, next_but_one = np.median(np.abs(rows[:, :, 1:] - rows[:, :, :1]), axis=0).T
    return bool((next_one > 3 * (next_but_one + _MICROVOLTS)).any())


class CytonDecoder(CountedDecoder):
    def __init__(self, daisy: bool = False) -> None:
        super().__init__(_FRAMING, counter_offset=1)
        self._daisy = daisy
        self._held: Floats = np.empty((0, 8))
        self._starts_even: bool | None = None

    def _values(self, frames: bytes) -> Floats:
        return _NUMBER.unpack(frames, _FRAMING.longest, 2, 8) * _MICROVOLTS

    def _decode(self, skipped: bytes, frames: list[bytes]) -> list[Block]:
        if self._starts_even is None and frames:
            self._starts_even = frames[0][1] % 2 == 0
        self._held = np.concatenate([self._held, self._rows(frames)])
        if not self.layout:
            self._daisy |= _DAISY_BANNER in skipped
            if not self._daisy and len(self._held) < _FRAMES_TO_JUDGE:
                return []
        return self.finish()

    def finish(self) -> list[Block]:
        if not self.layout and len(self._held) >= 3:
            self._daisy = self._daisy or _alternates(self._held)
            self.layout = _layout(self._daisy)
            self.counter_period //= 2 if self._daisy else 1
        if not self.layout:
            return []
        rows = self._held
        if self._daisy and self._starts_even:  # a sample is an odd frame and the even one after it
            rows, self._starts_even = rows[1:], False
        whole = len(rows) - len(rows) % 2 if self._daisy else len(rows)
        self._held = rows[whole:]
        return [Block(rows[:whole].reshape(-1, len(self.layout.channels)), DROPPED)] if whole else []

    def resync(self) -> None:
        super().resync()
        self._held, self._starts_even = self._held[:0], None


class CytonEncoder(Encoder):
    span = (-(2**23) * _MICROVOLTS, (2**23 - 1) * _MICROVOLTS)

    def __init__(self, offered: Layout, daisy: bool = False) -> None:
        super().__init__(_layout(daisy))
        self._counter = count(1 if daisy else 0)
        banner = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
        if daisy:
            banner += _DAISY_BANNER + b" ADS1299 Device ID: 0x3E\n"
        self.replies = {b"v": banner + b"$$$"}

    def encode(self, samples: Floats) -> list[bytes]:
        return [
            bytes([0xA0, next(self._counter) % 256]) + values + bytes(6) + b"\xc0"
            for values in _NUMBER.pack(samples.reshape(-1, 8) / _MICROVOLTS)
        ]


_START = (Command(b"v", reply=b"$$$"), Command(b"b"))
CYTON = Protocol(CytonDecoder, CytonEncoder, (115200,), _START, stop=b"s", banner=b"OpenBCI V3")
CYTON_DAISY = Protocol(
    partial(CytonDecoder, daisy=True),
    partial(CytonEncoder, daisy=True),
    (115200,),
    _START,
    stop=b"s",
    named_only=True,
)
