"""A board that plays a signal in one protocol, and obeys that protocol's commands."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.cli.messages import note
from edgeseg.sources.ports.protocols.codec import Layout, Protocol
from edgeseg.sources.source import Source
from edgeseg_firmware.virtual.faults import Fault, Faults
from edgeseg_firmware.virtual.frontend import fitted
from edgeseg_firmware.virtual.terminal import Terminal

_TICK_S = 0.01
_IDLE_S = 0.03
_BOOT_S = 0.1  # time for a reader to finish opening, which usually discards what has arrived


@dataclass(frozen=True)
class Behaviour:
    faults: Faults
    speed: float = 1.0
    baud: int | None = None
    """If set, a reader at any other speed gets noise."""
    wait_for_start: bool = False


class VirtualBoard:
    """The signal waits while nobody listens, so a reader gets a recording from its first sample."""

    def __init__(self, source: Source, protocol: Protocol, behaviour: Behaviour) -> None:
        self._source, self._protocol, self._behaviour = source, protocol, behaviour
        assert protocol.encoder
        self._encoder = protocol.encoder(Layout(tuple(source.channels), tuple(source.units), source.fs))
        self.fs = self._encoder.layout.fs or source.fs
        self._connected = self._streaming = False
        self._heard = b""
        self._rng = np.random.default_rng(0)

    def play(self, terminal: Terminal, stop: threading.Event) -> None:
        faults, played, due = self._behaviour.faults, 0, time.monotonic()
        for samples in self._ticks():
            if faults.advance(played / self.fs):
                note(f"fault at {played / self.fs:.2f} s: {faults.current}")
            self._apply_unplug_fault(terminal)
            # After it was unplugged the heart goes on beating, whether or not the reader is back.
            runs_unheard = played > 0 and faults.unplugs
            while not self._serve_reader(terminal, stop) and not runs_unheard and not stop.is_set():
                time.sleep(_IDLE_S)
                due = time.monotonic()
            played += len(samples)
            due += len(samples) / self.fs / self._behaviour.speed
            time.sleep(max(due - time.monotonic(), 0))
            if stop.is_set():
                return
            data = faults.damage(self._frames(samples))
            if self._connected and self._streaming:
                self._send(terminal, data, stop)
        terminal.drain(stop.is_set)

    def _ticks(self) -> Iterator[Floats]:
        size = max(round(_TICK_S * self.fs), 1)
        for block in fitted(self._source, self._encoder):
            for start in range(0, len(block), size):
                yield block[start : start + size]

    def _frames(self, samples: Floats) -> list[bytes]:
        if self._behaviour.faults.current != Fault.LEAD_OFF:
            return self._encoder.encode(samples)
        if self._encoder.lead_off:
            return [self._encoder.lead_off] * len(samples)
        return self._encoder.encode(np.full_like(samples, np.nan))

    def _apply_unplug_fault(self, terminal: Terminal) -> None:
        if self._behaviour.faults.current == Fault.UNPLUG:
            terminal.unplug()
        elif not terminal.plugged_in:
            terminal.plug_in()

    def _serve_reader(self, terminal: Terminal, stop: threading.Event) -> bool:
        """Greet a new reader and carry out commands. True if samples are wanted."""
        if not terminal.has_reader:
            self._connected = False
            return False
        if not self._connected:
            time.sleep(_BOOT_S)
            self._connected, self._heard = True, b""
            self._streaming = not (self._behaviour.wait_for_start and self._protocol.start)
            self._send(terminal, self._encoder.greeting, stop)
        if (commands := terminal.read()) and self._baud_matches(terminal):
            self._send(
                terminal,
                b"".join(map(self._handle_command_byte, commands)) + self._encoder.answer(commands),
                stop,
            )
        return self._streaming

    def _handle_command_byte(self, byte: int) -> bytes:
        self._heard = self._heard[-64:] + bytes([byte])
        if self._protocol.stop and self._heard.endswith(self._protocol.stop):
            self._streaming = False
        if self._protocol.start and self._heard.endswith(self._protocol.start[-1].send):
            self._streaming = True
        return b"".join(
            reply for command, reply in self._encoder.replies.items() if self._heard.endswith(command)
        )

    def _baud_matches(self, terminal: Terminal) -> bool:
        return self._behaviour.baud is None or terminal.is_set_to(self._behaviour.baud)

    def _send(self, terminal: Terminal, data: bytes, stop: threading.Event) -> None:
        terminal.write(data if self._baud_matches(terminal) else self._rng.bytes(len(data)), stop.is_set)
