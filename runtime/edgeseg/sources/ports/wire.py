"""The bytes of a port, across unplugging. All that is assumed of pyserial is here."""

import errno
import os
import re
import select
import sys
import time
import typing
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import serial

from edgeseg.errors import InputError
from edgeseg.sources.ports.protocols.codec import Protocol

_WAIT_S = 0.1
_GATHER_S = 0.004  # fewer, larger reads cost less CPU
_TERMINAL_READ = 3072  # a terminal holds and hands over 4 KB at most, so after this much there may be more
_BUSY_BYTES_PER_S, _RATE_MEMORY_S = 32_000, 0.5
_FLOOD, _LARGEST_READ = 8192, 65_536
# Once closed, its number goes to the next terminal that anyone opens, which must not be read.
_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/\d+|ttys\d{3,})")
# On Windows pyserial sets no errno, and only quotes the error: its errno, its words and Windows's own code.
_WINDOWS_ERROR = re.compile(r"Error\((\d+), (['\"])(.*?)\.?\2(?:, None, (\d+))?\)$")
_WINDOWS_ACCESS_DENIED, _WINDOWS_SHARING_VIOLATION = 5, 32


def permission_remedy() -> str:
    if sys.platform == "linux":
        return "join the dialout group (sudo usermod -aG dialout $USER), then log in again"
    return "ask an administrator for access to it"


def _open(name: str, baud: int, dtr: bool) -> Any:
    port = serial.serial_for_url(name, baudrate=baud, exclusive=True, do_not_open=True)
    port.dtr = port.rts = dtr  # RTS without DTR holds an ESP32 in reset
    # Every class inherits a `fileno` that only raises.
    selectable = type(port).fileno is not serial.SerialBase.fileno
    port.timeout = 0 if selectable else _WAIT_S
    if not name.lower().startswith("rfc2217://"):  # which refuses to open with one
        port.write_timeout = 0.5
    # `open` would discard what has arrived already, and those bytes are samples too.
    port.reset_input_buffer = port._reset_input_buffer = lambda: None
    port.open()
    return port


def _advice(name: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code is None and (quoted := _WINDOWS_ERROR.search(str(error))):
        code, own_code = int(quoted[1]), int(quoted[4] or _WINDOWS_ACCESS_DENIED)
        if code == errno.EACCES and own_code in (_WINDOWS_ACCESS_DENIED, _WINDOWS_SHARING_VIOLATION):
            code = errno.EBUSY  # any user may open a port there, but only one program at a time
        elif code != errno.ENOENT:
            return (
                f"cannot open {name} ({quoted[3]}); connect the board again, and check --baud and its driver"
            )
    if code == errno.ENOENT:
        return f"there is no port {name}; plug the board in, and see `edgeseg ports`"
    if code in (errno.EACCES, errno.EPERM):
        return f"no permission to open {name}; {permission_remedy()}"
    if code in (errno.EBUSY, errno.EAGAIN):
        return f"{name} is in use; close the serial monitor or other program that has it open"
    if "://" in name:
        return f"cannot open {name} ({error.__context__ or error}); check the URL and what it points to"
    if Path(name).exists() and (code == errno.EISDIR or "configure port" in str(error)):
        return f"{name} is not a serial port; see `edgeseg ports`, or read a recording with --file"
    return f"cannot open {name} ({os.strerror(code) if code else error}); see `edgeseg ports`"


class Stopped(Exception):
    """The user gave up before the board had been understood."""


class Carrier(typing.Protocol):
    """What carries a device's bytes. `Wire` says what each method does."""

    name: str
    baud: int
    ended: bool

    @property
    def protocols(self) -> Mapping[str, Protocol] | None:
        """The one that the device is known to speak, if it is."""

    @property
    def connected(self) -> bool: ...

    def read(self, unhurried_s: float = 0.0) -> bytes: ...

    def write(self, data: bytes) -> None: ...

    def set_baud(self, baud: int) -> None: ...

    def close(self) -> None: ...


class Wire:
    protocols = None

    def __init__(self, name: str, baud: int, dtr: bool) -> None:
        self.wait_s = _WAIT_S
        """For bytes, in one read."""
        self.name, self.baud, self._dtr = name, baud, dtr
        self.ended = False
        """The port has gone and cannot come back."""
        self._next_read = self._usual_size = self._bytes_per_s = 0.0
        self._is_flooded = False
        try:
            self._port = _open(name, baud, dtr)
        except Exception as error:  # termios, sockets and URL parsing each raise their own kind
            raise InputError(_advice(name, error)) from error

    @property
    def connected(self) -> bool:
        return self._port is not None

    def read(self, unhurried_s: float = 0.0) -> bytes:
        """What has arrived, after a tenth of a second at most. While unplugged, tries to reopen instead.

        A busy port is read on for up to `unhurried_s`, since decoding in larger lots takes far less CPU.
        """
        if self._port is None:
            time.sleep(_WAIT_S)
            with suppress(Exception):
                self._port = _open(self.name, self.baud, self._dtr)
            return b""
        began = time.monotonic()
        try:
            data = self._take_soon()
        except OSError:  # SerialException is one
            # Closing at once lets the board come back under the same name.
            self.close()
            self.ended = bool(_PSEUDO_TERMINAL.fullmatch(self.name))
            return b""
        if self._bytes_per_s > _BUSY_BYTES_PER_S and not self._is_flooded and self._has_descriptor():
            data += self._read_on(began + min(unhurried_s, self.wait_s))
        seconds = time.monotonic() - began
        self._bytes_per_s += (len(data) - self._bytes_per_s * seconds) / (_RATE_MEMORY_S + seconds)
        return data

    def _read_on(self, until: float) -> bytes:
        """In steps short enough that the terminal's buffer does not fill. pyserial would double the cost."""
        data = part = b""
        step_s = 0.9 * _TERMINAL_READ / self._bytes_per_s
        with suppress(OSError):  # the next read will tell
            while (left := until - time.monotonic()) > _GATHER_S and len(data) < _LARGEST_READ:
                if len(part) < _TERMINAL_READ:
                    time.sleep(min(step_s, left))
                part = os.read(self._port.fileno(), _LARGEST_READ)
                data += part
        return data

    def _has_descriptor(self) -> bool:
        return os.name == "posix" and type(self._port) is serial.Serial

    def _take_soon(self) -> bytes:
        """A sender that floods the port is not kept waiting at all."""
        if not self._is_flooded and (early := self._next_read - time.monotonic()) > 0:
            time.sleep(early)
        data = self._take()
        self._usual_size += (len(data) - self._usual_size) / 8
        self._is_flooded = max(len(data), self._usual_size) > _FLOOD
        self._next_read = time.monotonic() + _GATHER_S
        return data

    def _take(self) -> bytes:
        if self._port.timeout:
            if self._port.timeout != self.wait_s:
                self._port.timeout = self.wait_s
            return bytes(self._port.read(self._port.in_waiting or 1))
        # With no timeout, `read` makes one system call, so an error cannot swallow bytes read before it.
        select.select([self._port], [], [], self.wait_s)
        data = part = bytes(self._port.read(_LARGEST_READ))
        with suppress(OSError):  # the next read will tell
            while len(part) >= _TERMINAL_READ and len(data) < _LARGEST_READ:
                data += (part := self._port.read(_LARGEST_READ))
        return data

    def write(self, data: bytes) -> None:
        if self._port is not None:
            with suppress(OSError):  # the next read will tell
                self._port.write(data)

    def set_baud(self, baud: int) -> None:
        if self._port is not None and baud != self.baud:
            self.baud = baud
            with suppress(Exception):  # not every adapter has every speed
                self._port.baudrate = baud

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()
