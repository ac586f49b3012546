"""Reads single keys from the terminal, even when standard input carries the samples."""

import os
import re
import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

_ARROWS = {b"A": "up", b"B": "down", b"C": "right", b"D": "left", b"Z": "up"}
_LETTERS = {b"k": "up", b"j": "down", b"\t": "down", b"l": "right", b"h": "left"}
_LETTERS |= {b"b": "best", b"+": "in", b"=": "in", b"-": "out", b"q": "quit"}
_LOCAL_FLAGS, _CONTROL_CHARACTERS = 3, 6  # places in what tcgetattr returns
_KEY = re.compile(rb"\x1b[\[O][\d;]*(.)|(.)", re.DOTALL)

KeyReader = Callable[[float], list[str]]
"""Waits at most so many seconds, and returns the actions that were asked for."""


def actions(typed: bytes) -> list[str]:
    named = (_ARROWS.get(arrow) or _LETTERS.get(letter.lower()) for arrow, letter in _KEY.findall(typed))
    return [action for action in named if action]


def _no_keys(timeout: float) -> list[str]:
    time.sleep(timeout)
    return []


@contextmanager
def keyboard() -> Iterator[KeyReader]:
    """Without a terminal to read from, no key is ever pressed."""
    with ExitStack() as stack:
        read: KeyReader = _no_keys
        if sys.platform != "win32":
            with suppress(OSError):
                terminal = os.dup(0) if os.isatty(0) else os.open("/dev/tty", os.O_RDONLY | os.O_NOCTTY)
                stack.callback(os.close, terminal)
                if not _in_background(terminal):
                    read = stack.enter_context(_single_keys(terminal))
        yield read


def _in_background(terminal: int) -> bool:
    """A background job that touched the terminal's settings would be stopped."""
    try:
        return os.tcgetpgrp(terminal) != os.getpgrp()
    except OSError:
        return False


@contextmanager
def _single_keys(terminal: int) -> Iterator[KeyReader]:
    import termios

    def read(timeout: float) -> list[str]:
        if not select.select([terminal], [], [], timeout)[0]:
            return []
        with suppress(OSError):
            if typed := os.read(terminal, 256):
                return actions(typed)
        return _no_keys(timeout)

    before, mode = termios.tcgetattr(terminal), termios.tcgetattr(terminal)
    mode[_LOCAL_FLAGS] &= ~(termios.ICANON | termios.ECHO)
    control = mode[_CONTROL_CHARACTERS]
    control[termios.VMIN] = control[termios.VTIME] = 0
    # Ctrl-Z and Ctrl-\ would hand the shell a terminal with no echo and no cursor.
    control[termios.VSUSP] = control[termios.VQUIT] = os.fpathconf(terminal, "PC_VDISABLE")
    termios.tcsetattr(terminal, termios.TCSANOW, mode)
    try:
        yield read
    finally:
        with suppress(termios.error):  # the terminal may have hung up
            termios.tcsetattr(terminal, termios.TCSANOW, before)
