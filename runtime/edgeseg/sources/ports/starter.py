"""Sends a board its start commands, without ever blocking the reading."""

from collections import deque
from collections.abc import Sequence

from edgeseg.sources.ports.protocols.codec import Command
from edgeseg.sources.ports.wire import Carrier

_QUIET_S = 0.3  # a board that is streaming must not be disturbed
_RETRY_S = 2.0  # an Arduino restarts when its port is opened, and is deaf for about this long
_REPLY_S = 1.0


class Starter:
    def __init__(self, wire: Carrier, commands: Sequence[Command], now: float) -> None:
        self._wire, self._commands = wire, commands
        self._pending: deque[Command] = deque()
        self._awaited = self._heard = b""
        self._quiet_since = self._idle_since = self._sent_at = now
        self.attempts = 0

    def due(self, now: float) -> bool:
        """Whether it is time to send the commands from the beginning."""
        quiet = not self.attempts and now - self._quiet_since > _QUIET_S
        return bool(self._commands) and not self._pending and (quiet or now - self._idle_since > _RETRY_S)

    def begin(self) -> None:
        self._pending, self._awaited = deque(self._commands), b""
        self.attempts += 1

    def step(self, now: float, data: bytes, streaming: bool) -> None:
        if data:
            self._quiet_since = now
        if streaming:
            self._idle_since, self.attempts = now, max(self.attempts, 1)
        # A sequence is always finished, since its first command may have halted the board.
        if self._pending:
            self._heard = self._heard[-len(self._awaited) :] + data
            if self._awaited in self._heard or now - self._sent_at > _REPLY_S:
                command = self._pending.popleft()
                self._wire.write(command.send)
                self._awaited, self._heard = command.reply, b""
                self._sent_at = self._idle_since = now
