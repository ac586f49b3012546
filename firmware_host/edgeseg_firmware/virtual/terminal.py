"""The board's end of a pseudo-terminal."""

import os
import select
import termios
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from edgeseg.errors import InputError

_POLL_S = 0.02
_DRAIN_S = 5.0


class Terminal:
    """With a `link`, the port keeps its name when it is unplugged and plugged in again."""

    def __init__(self, link: Path | None = None) -> None:
        if link and link.is_symlink() and not link.exists():
            link.unlink()  # left by a simulator that was killed
        if link and link.exists():
            raise InputError(f"{link} already exists; give --link a new name, or remove it")
        self._link = link
        self._master: int | None = None
        self.plug_in()

    def plug_in(self) -> None:
        self._master, slave = os.openpty()
        self._device = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        if self._link:
            self._link.symlink_to(self._device)

    def unplug(self) -> None:
        if self._master is not None:
            if self._link:
                self._link.unlink(missing_ok=True)
            os.close(self._master)
            self._master = None

    @property
    def path(self) -> str:
        return str(self._link or self._device)

    @property
    def plugged_in(self) -> bool:
        return self._master is not None

    @property
    def has_reader(self) -> bool:
        if self._master is None:
            return False
        watcher = select.poll()
        watcher.register(self._master, select.POLLHUP)
        return not watcher.poll(0)

    def is_set_to(self, baud: int) -> bool:
        return self._master is not None and termios.tcgetattr(self._master)[tty.OSPEED] == baud_constant(baud)

    def read(self) -> bytes:
        with suppress(OSError):
            return b"" if self._master is None else os.read(self._master, 4096)
        return b""

    def write(self, data: bytes, should_stop: Callable[[], bool]) -> None:
        """Waits for a slow reader, but not for one that has gone."""
        while data and self._master is not None and self.has_reader and not should_stop():
            try:
                data = data[os.write(self._master, data) :]
            except BlockingIOError:
                select.select([], [self._master], [], _POLL_S)

    def drain(self, should_stop: Callable[[], bool]) -> None:
        """Wait until the reader has taken everything, since closing discards the rest."""
        deadline, empty_checks = time.monotonic() + _DRAIN_S, 0
        while empty_checks < 3 and self.has_reader and time.monotonic() < deadline and not should_stop():
            time.sleep(_POLL_S)
            slave = os.open(self._device, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
            empty_checks = 0 if select.select([slave], [], [], 0)[0] else empty_checks + 1
            os.close(slave)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()


def baud_constant(baud: int) -> int:
    if not hasattr(termios, f"B{baud}"):
        raise InputError(f"a pseudo-terminal has no speed of {baud} baud; give a standard one, such as 57600")
    return int(getattr(termios, f"B{baud}"))
