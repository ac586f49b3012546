"""The terminal's alternate screen, and the notes that must wait until it is gone."""

import io
import os
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from typing import TextIO

from rich.console import Console
from rich.text import Text

from edgeseg.cli.messages import note, printable

_ENTER, _LEAVE = "\x1b[?1049h\x1b[?25l\x1b[?7l", "\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l"
_REPAINT_S = 5.0  # mends whatever another program has written over the picture
_NOTE_SHOWN_S = 10.0
_MOST_NOTES = 1000


class Screen:
    """Sends only the lines that changed, which keeps a slow link usable."""

    def __init__(self, out: TextIO) -> None:
        self._out = out
        self._encoding = out.encoding or "ascii"
        self._console = Console(file=io.StringIO(), force_terminal=True, width=10_000, highlight=False)
        self._shown: list[str] = []
        self._size, self._repainted = (0, 0), 0.0

    @property
    def unicode(self) -> bool:
        """The Linux console speaks UTF-8, but its fonts have no braille."""
        return self._encoding.lower().startswith("utf") and os.environ.get("TERM") != "linux"

    def size(self) -> tuple[int, int]:
        columns, rows = os.get_terminal_size(self._out.fileno())
        return columns or 80, rows or 24

    def _with_ansi_codes(self, line: Text) -> str:
        line.rstrip()
        with self._console.capture() as captured:
            self._console.print(line, end="", soft_wrap=True)
        return captured.get()

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a terminal that has gone is no reason to lose a recording
            self._out.write(text.encode(self._encoding, "replace").decode(self._encoding))
            self._out.flush()

    @contextmanager
    def alternate(self) -> Iterator[None]:
        self._write(_ENTER)
        try:
            yield
        finally:
            self._write(_LEAVE)

    def show(self, lines: list[Text], size: tuple[int, int]) -> None:
        coded, before = [self._with_ansi_codes(line) for line in lines], self._shown
        if size != self._size or time.monotonic() - self._repainted > _REPAINT_S:
            before, self._size, self._repainted = [], size, time.monotonic()
        changed = (row for row, line in enumerate(coded) if [line] != before[row : row + 1])
        self._write("".join(f"\x1b[{row + 1};1H\x1b[K{coded[row]}" for row in changed))
        self._shown = coded

    def print(self, lines: list[Text]) -> None:
        self._write("".join(f"{self._with_ansi_codes(line)}\n" for line in lines))


class Notes(io.StringIO):
    """Stands in for standard error. If that is the terminal, its lines are held back until the end."""

    def __init__(self) -> None:
        super().__init__()
        self._real, self._holding = sys.stderr, sys.stderr.isatty()
        self._held: deque[str] = deque(maxlen=_MOST_NOTES)
        self._count, self._unfinished = 0, ""
        self._latest, self._arrived = "", 0.0

    def write(self, text: str) -> int:
        if not self._holding:
            self._real.write(text)
            self._real.flush()
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        if lines:
            self._held.extend(lines)
            self._count += len(lines)
            self._latest, self._arrived = lines[-1], time.monotonic()
        return len(text)

    def latest(self) -> str:
        fresh = time.monotonic() - self._arrived < _NOTE_SHOWN_S
        return printable(self._latest.removeprefix("edgeseg: ")) if fresh else ""

    @contextmanager
    def caught(self) -> Iterator[None]:
        try:
            with redirect_stderr(self):
                yield
        finally:
            if self._holding:
                self._release()

    def _release(self) -> None:
        if self._count > len(self._held):
            note(f"{self._count - len(self._held)} earlier notes are left out; 2>FILE keeps them all")
        with suppress(OSError):
            self._real.write("".join(f"{line}\n" for line in self._held) + self._unfinished)
            self._real.flush()
