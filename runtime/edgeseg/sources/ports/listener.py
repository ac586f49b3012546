"""Finds the protocol and the baud rate by listening."""

import re
from collections.abc import Callable, Mapping
from itertools import cycle
from operator import methodcaller

from edgeseg.errors import InputError
from edgeseg.sources.ports.options import PortOptions
from edgeseg.sources.ports.protocols.codec import Decoder, Protocol
from edgeseg.sources.source import Block

_COMMON_BAUDS = (115200, 57600, 9600, 230400, 921600, 460800, 250000, 38400, 19200, 500000, 1000000, 2000000)
_DWELL_S = 0.5
_MOST_DWELLS = 2 * len(_COMMON_BAUDS)
_KEPT_BYTES = 512
_NOT_TEXT = re.compile(rb"[^ -~\t\r\n]")


def bauds_to_try(options: PortOptions) -> tuple[int, ...]:
    if options.baud:
        return (options.baud,)
    first, *others = options.protocols.values()
    return _COMMON_BAUDS if others or not first.bauds else first.bauds


class Listener:
    """Every candidate decodes all that is heard, so the one that recognises it has lost nothing."""

    def __init__(self, options: PortOptions) -> None:
        self._port, self._baud_given = options.port, options.baud is not None
        self._protocols: Mapping[str, Protocol] = options.protocols
        self.decoders = {name: protocol.decoder() for name, protocol in options.protocols.items()}
        for decoder in self.decoders.values():
            decoder.group = options.group
        self.name = next(iter(self.decoders)) if len(self.decoders) == 1 else None
        """The protocol, once it is named or recognised."""
        self._bauds = cycle(bauds_to_try(options))
        self.baud = next(self._bauds)
        self._recent = b""
        self._dwell_began: float | None = None
        self._dwells = self._heard = self._noise = 0

    @property
    def decoder(self) -> Decoder | None:
        """The decoder, once it has found samples."""
        return self.decoders[self.name] if self.name and self.decoders[self.name].layout else None

    @property
    def is_recognised(self) -> bool:
        return bool(self.name and self.decoders[self.name].is_recognised)

    def feed(self, data: bytes, now: float) -> list[Block]:
        searching = not self.decoder
        blocks = self._try_decoders(methodcaller("feed", data))
        if searching and not self.decoder and not self.is_recognised:
            self._look_for_banner(self._recent + data)
            self._recent = (self._recent + data)[-_KEPT_BYTES:]
            self._dwell(data, now)
        return blocks

    def finish(self) -> list[Block]:
        return self._try_decoders(methodcaller("finish"))

    def _try_decoders(self, act: Callable[[Decoder], list[Block]]) -> list[Block]:
        for name, decoder in self.decoders.items():
            blocks = act(decoder)
            if decoder.layout or decoder.is_recognised:
                self.name, self.decoders = name, {name: decoder}
                return blocks
        return []

    def _look_for_banner(self, heard: bytes) -> None:
        for name, protocol in self._protocols.items():
            if not self.name and protocol.banner and protocol.banner in heard:
                self.name = name

    def _dwell(self, data: bytes, now: float) -> None:
        """Silence says nothing about the baud rate, and readable text says that it is right."""
        if self._dwell_began is None:
            if not data:
                return
            self._dwell_began, self._heard, self._noise = now, 0, 0
        sample = data[:_KEPT_BYTES]
        self._heard += len(sample)
        self._noise += len(_NOT_TEXT.findall(sample))
        if now - self._dwell_began < _DWELL_S:
            return
        self._dwell_began = None
        garbled = self._noise > self._heard / 5
        # A board may print a line now and then for as long as it likes, such as while it warms up.
        if garbled or self._heard > _KEPT_BYTES / 2:
            self._dwells += 1
        if self._dwells >= _MOST_DWELLS:
            raise self.failure()
        if garbled:
            self.next_baud()

    def next_baud(self) -> None:
        self.baud = next(self._bauds)

    @property
    def complaint(self) -> str:
        return next((decoder.complaint for decoder in self.decoders.values() if decoder.complaint), "")

    def glimpse(self) -> str:
        """The last bytes heard, for a message."""
        return repr(self._recent[-32:])[1:]

    def failure(self) -> InputError:
        if self.complaint:
            return InputError(f"{self._port}: {self.complaint}")
        if self.is_recognised:
            return InputError(f"{self._port} closed before it had described its samples; start it again")
        if not self._recent:
            return InputError(f"{self._port} closed before it sent anything; check the program that feeds it")
        wanted = f"the {self.name} protocol" if self.name else "any known protocol"
        remedy = "check --baud and --protocol" if self._baud_given else "give --baud and --protocol"
        return InputError(f"{self._port} does not speak {wanted} (it sent {self.glimpse()}); {remedy}")
