"""Keeps a board talking, and tells the user when it is not."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from edgeseg.errors import needs_extra
from edgeseg.sources.ports.listener import Listener, bauds_to_try
from edgeseg.sources.ports.options import PortOptions
from edgeseg.sources.ports.protocols.codec import Protocol
from edgeseg.sources.ports.starter import Starter
from edgeseg.sources.ports.wire import Carrier, Wire
from edgeseg.sources.source import Block

_SILENCE_S, _TALK_S = 2.5, 0.04


class Arrival(NamedTuple):
    time: float
    blocks: list[Block]
    connected: bool = True

    @property
    def samples(self) -> int:
        return sum(len(block.samples) for block in self.blocks)


def _open_wire(options: PortOptions, should_stop: Callable[[], bool]) -> Carrier:
    scheme, is_url, _ = options.port.lower().partition("://")
    if is_url and scheme == "ble":
        with needs_extra("ble", "Bluetooth"):
            from edgeseg.sources.ports.bluetooth import BluetoothWire

        return BluetoothWire(options.port, should_stop)
    if is_url and scheme == "lsl":
        from edgeseg.sources.ports.lsl import LslWire

        return LslWire(options.port, should_stop)
    return Wire(options.port, bauds_to_try(options)[0], options.dtr)


class Receiver:
    def __init__(
        self,
        options: PortOptions,
        report: Callable[[str], None],
        should_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.wire = _open_wire(options, should_stop)
        options = replace(options, protocols=self.wire.protocols or options.protocols)
        self._protocols, self._report = options.protocols, report
        self.listener = Listener(options)
        self._talked_at = 0.0
        self._starter: Starter | None = None
        self._sampled_at = self._heard_at = time.monotonic()
        self._complaint = ""
        self.trouble = ""
        """Why no samples are coming, in a word or two."""

    @property
    def _protocol(self) -> Protocol | None:
        return self._protocols[self.listener.name] if self.listener.name else None

    def poll(self, unhurried_s: float = 0.0) -> Arrival:
        """Waits a tenth of a second at most."""
        was_connected = self.wire.connected
        data = self.wire.read(unhurried_s)
        now = time.monotonic()
        if self.wire.ended:
            return Arrival(now, self.listener.finish())
        if self.wire.connected != was_connected:
            self._connection_changed(now)
        if not self.wire.connected:
            return Arrival(now, [], connected=False)
        arrival = Arrival(now, self.listener.feed(data, now))
        self._start(now, data, arrival.samples > 0)
        self._talk(now)
        self.wire.set_baud(self.listener.baud)
        self._watch(now, data, arrival.samples > 0)
        return arrival

    def _connection_changed(self, now: float) -> None:
        self._starter, self._sampled_at, self._heard_at = None, now, now
        if self.wire.connected:
            self.trouble = ""
            self._report(f"{self.wire.name} is reconnected")
        else:
            self.trouble = "disconnected"
            self._report(f"{self.wire.name} is disconnected; waiting for it to come back (Ctrl-C stops)")
            for decoder in self.listener.decoders.values():
                decoder.resync()

    def _start(self, now: float, data: bytes, streaming: bool) -> None:
        if not (protocol := self._protocol):
            return
        self._starter = self._starter or Starter(self.wire, protocol.start, now)
        self._starter.step(now, data, streaming)
        if self._starter.due(now):
            if self._starter.attempts and not self.listener.decoder and now - self._heard_at > 1:
                self.listener.next_baud()
            self._starter.begin()

    def _talk(self, now: float) -> None:
        name = self.listener.name
        if name and self._protocols[name].talks and now - self._talked_at >= _TALK_S:
            self.wire.write(self.listener.decoders[name].to_send())
            self._talked_at = now
            if isinstance(self.wire, Wire):
                self.wire.wait_s = _TALK_S

    def _watch(self, now: float, data: bytes, streaming: bool) -> None:
        if data:
            self._heard_at = now
        if self.listener.complaint != self._complaint:
            self._complaint = self.listener.complaint
            self._report(f"warning: {self.wire.name}: {self._complaint}")
        if streaming:
            if self.trouble:
                self._report(f"{self.wire.name} is sending samples")
            self._sampled_at, self.trouble = now, ""
        elif not self.trouble and now - self._sampled_at > _SILENCE_S:
            self.trouble = "silent" if now - self._heard_at > _SILENCE_S / 2 else "unreadable"
            self._report(f"warning: {self.wire.name} {self._explanation()}")

    def _explanation(self) -> str:
        if self.trouble == "unreadable" and self.listener.is_recognised:
            return f"speaks {self.listener.name} but sends no samples that can be read; still listening"
        if self.trouble == "unreadable":
            heard = "" if self.listener.decoder else f" ({self.listener.glimpse()})"
            return f"sends bytes but no samples{heard}; still listening"
        advice = "check the board and its cable" if self.wire.baud else "check the device"
        if not self._protocol:
            waiting = ", ".join(name for name, protocol in self._protocols.items() if protocol.start)
            advice += f", or name it with --protocol if it needs a start command ({waiting})"
        return f"is silent: no data for {_SILENCE_S:g} s; still listening; {advice}"

    def close(self) -> None:
        if self._protocol and self._protocol.stop:
            self.wire.write(self._protocol.stop)
        self.wire.close()
