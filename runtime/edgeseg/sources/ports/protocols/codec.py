"""What every wire format offers. Codecs are pure: no I/O, no clock, bounded memory."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from edgeseg.arrays import Floats
from edgeseg.sources.source import Block


@dataclass(frozen=True)
class Layout:
    """What a device sends."""

    channels: tuple[str, ...]
    units: tuple[str, ...] = ()
    """One for each channel, or none if unknown."""
    fs: float | None = None
    clocked: bool = True
    """False if boards are known to stray from `fs`, so that it is measured with care."""
    stated: bool = False
    """True if the board itself states `fs`. Any other rate is only what such boards usually have."""
    stamped: bool = False
    """True if the last channel is each sample's time, in seconds."""


class Decoder(ABC):
    layout: Layout | None = None
    """Set once the bytes are surely in this format, and before any sample is returned."""
    bad_frames: int = 0
    counter_period: int = 0
    """Samples after which the format's counter wraps; 0 if it has none."""
    complaint: str = ""
    """Something wrong with the bytes that the user should hear of."""
    remark: str = ""
    """A choice that it has made, which the user should hear of."""
    group: str | None = None
    """Which stream to read, if the format has several."""
    is_recognised: bool = False
    """True if the bytes are surely in this format, though the `layout` has yet to be asked for."""

    @abstractmethod
    def feed(self, data: bytes) -> list[Block]:
        """The samples that these bytes complete, with NaN rows for those known to be lost. Never raises."""

    def finish(self) -> list[Block]:
        """The device has ended: return what was being held back."""
        return []

    def to_send(self) -> bytes:
        """What the host should write now. It is asked about every 50 ms, if the protocol `talks`."""
        return b""

    def resync(self) -> None:  # noqa: B027 - not every format keeps such state
        """The cable was out: forget the unfinished frame and the counter, and keep the layout."""


class Encoder(ABC):
    """A device's side of the format, for the simulator."""

    span: tuple[float, float] | None = None
    """The lowest and highest value that fit, or None if any number does."""
    greeting: bytes = b""
    """Sent once, when the port is opened."""
    lead_off: bytes = b""
    """The frame that says so, if there is one."""
    replies: Mapping[bytes, bytes] = {}
    """Answers to the host's commands."""

    def __init__(self, offered: Layout) -> None:
        self.layout = offered
        """What will be sent. A board with a fixed rate or channel count replaces the offer."""

    def answer(self, data: bytes) -> bytes:
        """To bytes from the host, where `replies` will not do."""
        return b""

    @abstractmethod
    def encode(self, samples: Floats) -> list[bytes]:
        """Whole frames for samples × channels, in the units that the decoder returns."""


@dataclass(frozen=True)
class Command:
    send: bytes
    reply: bytes = b""
    """How the answer ends, if one is to be awaited."""


@dataclass(frozen=True)
class Protocol:
    decoder: Callable[[], Decoder]
    encoder: Callable[[Layout], Encoder] | None = None
    """None if it cannot be had on a serial port."""
    bauds: tuple[int, ...] = ()
    """Most likely first; empty if it may be any."""
    start: tuple[Command, ...] = ()
    """Sent to a board that is not streaming; the last one starts it."""
    stop: bytes = b""
    banner: bytes = b""
    """Text by which a board that is not streaming can be recognised."""
    talks: bool = False
    """True if the host must keep writing what the decoder gives it."""
    named_only: bool = False
    """True if listening must not choose it."""
