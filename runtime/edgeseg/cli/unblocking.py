"""Keeps a reader of our output that has stopped reading from holding up the port, or the exit."""

import os
import queue
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from edgeseg.cli.messages import note

_STUCK_S = 1.5
_MOST_NOTES = 100


@contextmanager
def background_notes() -> Iterator[Callable[[str], None]]:
    """Yield a `note` that never waits for standard error, which Ctrl-S or a pager can block."""
    waiting: queue.Queue[str | None] = queue.Queue()

    def show() -> None:
        while (message := waiting.get()) is not None:
            note(message)

    def report(message: str) -> None:
        if waiting.qsize() < _MOST_NOTES:
            waiting.put(message)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield report
    finally:
        waiting.put(None)
        thread.join()


def _abandon_stuck_outputs() -> None:
    for descriptor in (2, 1):
        if not select.select([], [descriptor], [], _STUCK_S)[1]:
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, descriptor)
            os.close(nowhere)
            # Python repeats a write that a signal interrupts, and now it goes through.
            for thread in threading.enumerate():
                if thread.ident:
                    signal.pthread_kill(thread.ident, signal.SIGURG)
            if descriptor == 1:
                note("warning: nothing is reading the output, so the last events are lost")


@contextmanager
def unblocked_by(stop: threading.Event) -> Iterator[None]:
    """Once `stop` is set, give up on an output that takes nothing, so that the command can end in order."""
    if sys.platform == "win32":
        yield
        return
    done = threading.Event()

    def watch() -> None:
        stop.wait()
        while not done.is_set():
            _abandon_stuck_outputs()
            time.sleep(0.1)

    signal.signal(signal.SIGURG, lambda *_: None)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
