"""Keeps the stream apart from the drawing, so that a slow terminal only lowers the frame rate."""

import os
import signal
import threading
import time
from contextlib import ExitStack, suppress
from typing import TextIO

from edgeseg.cli.messages import note
from edgeseg.events import Event
from edgeseg.limits import Subject
from edgeseg.sinks.dashboard.keyboard import KeyReader, keyboard
from edgeseg.sinks.dashboard.look import ASCII, UNICODE
from edgeseg.sinks.dashboard.picture import Picture
from edgeseg.sinks.dashboard.screen import Notes, Screen
from edgeseg.sinks.sink import Sink
from edgeseg.sinks.state import State
from edgeseg.sinks.table import TableSink
from edgeseg.sources.source import Block, Source

_FRAME_S = 0.1
_IDLE_RATIO = 12  # times as long as a frame took to compute, so drawing stays under 8 % of a core
_LAST_PICTURE_ROWS = 23


class DashboardSink(Sink):
    def __init__(self, out: TextIO, source: Source, subject: Subject = "human") -> None:
        super().__init__(out, source)
        self._table: Sink | None = None
        if not out.isatty() or os.environ.get("TERM") in ("dumb", "unknown"):
            note("the dashboard needs a terminal that can move its cursor; showing a table instead")
            self._table = TableSink(out, source)
        self._state, self._screen = State(source.fs, source.channels, subject), Screen(out)
        self._picture = Picture(source, self._state, UNICODE if self._screen.unicode else ASCII)
        self._notes = Notes()
        self._open: ExitStack | None = None
        self._done = threading.Event()

    def write(self, block: Block | None, events: list[Event]) -> None:
        if self._table:
            self._table.write(block, events)
            return
        self._state.add(block, events)
        if self._open is None:  # only now, so that a refusal of the settings stands alone
            self._start()

    def _start(self) -> None:
        self._open = stack = ExitStack()
        stack.enter_context(self._notes.caught())
        stack.callback(self._leave_last_picture)
        stack.enter_context(self._screen.alternate())
        drawing = threading.Thread(target=self._draw, args=[stack.enter_context(keyboard())], daemon=True)
        drawing.start()
        stack.callback(drawing.join)
        stack.callback(self._done.set)

    def _draw(self, read_keys: KeyReader) -> None:
        quitting = False
        with suppress(OSError):  # the terminal has gone
            while not self._done.is_set():
                started, size = time.thread_time(), self._screen.size()
                self._screen.show(self._picture.draw(*size, self._notes.latest()), size)
                for key in read_keys(max(_FRAME_S, _IDLE_RATIO * (time.thread_time() - started))):
                    self._picture.press(key)
                    if key == "quit" and not quitting:
                        quitting = True
                        os.kill(os.getpid(), signal.SIGINT)

    def _leave_last_picture(self) -> None:
        with suppress(OSError):
            width, height = self._screen.size()
            self._screen.print(self._picture.draw(width, min(height - 2, _LAST_PICTURE_ROWS), ended=True))

    def close(self) -> None:
        if self._open is not None:
            self._open.close()
