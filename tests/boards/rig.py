"""A board on a pseudo-terminal, and the command or source that reads it."""

import os
import select
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from edgeseg.cli.port_options import chosen_protocols
from edgeseg.sources.ports.options import PortOptions
from edgeseg.sources.ports.source import PortSource
from edgeseg_firmware.virtual.terminal import Terminal
from support import EDGESEG, parse_events

PATIENCE_S = 90


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def as_lines(signal):
    return [",".join(map(repr, row)).encode() + b"\r\n" for row in signal.tolist()]


def decode(decoder, data, size=None):
    """All samples in `data`, fed `size` bytes at a time."""
    size = size or len(data)
    blocks = [block for at in range(0, len(data), size) for block in decoder.feed(data[at : at + size])]
    return joined(blocks + decoder.finish())


def joined(blocks):
    return np.concatenate([block.samples for block in blocks]) if blocks else np.empty((0, 0))


def missing(blocks, reason):
    return sum(int(np.isnan(b.samples).all(axis=1).sum()) for b in blocks if b.missing == reason)


class Board(Terminal):
    def send(self, data):
        wait_until(lambda: self.has_reader)
        deadline = time.monotonic() + PATIENCE_S
        self.write(data, lambda: time.monotonic() > deadline)
        assert time.monotonic() < deadline, "the port was not being read"

    def play(self, frames, fs, began=None):
        """In real time. None is a frame that is lost."""
        wait_until(lambda: self.has_reader)
        began, step = began or time.monotonic(), max(round(fs / 100), 1)
        for at in range(0, len(frames), step):
            time.sleep(max(began + (at + step) / fs - time.monotonic(), 0))
            self.write(b"".join(filter(None, frames[at : at + step])), lambda: False)

    def hang_up(self):
        self.drain(lambda: False)
        self.unplug()

    def expect(self, command):
        """All that the host sends up to and including `command`."""
        heard = bytearray()
        wait_until(lambda: heard.extend(self.read()) or command in heard)
        return bytes(heard)


class Reading:
    """A port source that is read in a thread, with its notes."""

    def __init__(self, port, protocol=None, **options):
        self.blocks, self.notes, self.source, self._error = [], [], None, None
        self._stop = threading.Event()
        options = PortOptions(port, chosen_protocols(protocol, None, None, None), **options)
        self._thread = threading.Thread(target=self._read, args=[options], daemon=True)
        self._thread.start()

    def _read(self, options):
        try:
            with PortSource(options, self._stop.is_set, self.notes.append) as self.source:
                for block in self.source.blocks():
                    self.blocks.append(block)
        except Exception as error:
            self._error = error

    def noted(self, text):
        return any(text in note for note in self.notes)

    def result(self, stop=False):
        if stop:
            self._stop.set()
        self._thread.join(PATIENCE_S)
        assert not self._thread.is_alive()
        if self._error:
            raise self._error
        return joined(self.blocks)


class Command:
    """The installed command, with its outputs in files unless a pipe is asked for."""

    def __init__(self, folder, arguments, options):
        self._out, self._err = (folder / f"{arguments[0]}.{name}" for name in ("out", "err"))
        with self._out.open("wb") as out, self._err.open("wb") as err:
            options = {"stdout": out, "stderr": err} | options
            self.process = subprocess.Popen([EDGESEG, *map(str, arguments)], **options)

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def finish(self, code=0, signal=None):
        if signal:
            self.process.send_signal(signal)
        assert self.process.wait(PATIENCE_S) == code, self.stderr
        assert "Traceback" not in self.stderr
        return self

    def events(self, kind=None):
        return parse_events(self.stdout, kind)

    def first_line(self):
        wait_until(lambda: "\n" in self.stdout or self.process.poll() is not None)
        return self.stdout.splitlines()[0]

    def proc(self, name):
        return Path("/proc", str(self.process.pid), name).read_text()

    def peak_megabytes(self):
        return int(self.proc("status").split("VmHWM:")[1].split()[0]) / 1024

    def cpu_seconds(self):
        return sum(map(int, self.proc("stat").split()[13:15])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def running(folder, *arguments, **options):
    command = Command(folder, arguments, options)
    with command.process:
        try:
            yield command
        finally:
            with suppress(ProcessLookupError):
                command.process.kill()


@contextmanager
def full_pipe():
    """Both ends of a pipe that takes no more until it is read."""
    reader, writer = os.pipe()
    while select.select([], [writer], [], 0)[1]:
        os.write(writer, b" " * 4096)
    with os.fdopen(reader, "rb") as read_end, os.fdopen(writer, "wb") as write_end:
        yield read_end, write_end
