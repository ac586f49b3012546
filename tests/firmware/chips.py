"""One model's C, built for the emulator and for this machine, and ways to run it. Benchmarks use it too."""

import time
from contextlib import closing
from functools import cache
from pathlib import Path

import numpy as np

from edgeseg.backends.int8.graph import read_graph
from edgeseg.events import Beat
from edgeseg.sources.source import Block, Source, numbered_channels
from edgeseg.stream import Settings
from edgeseg_export.c.library import write_library
from edgeseg_export.c.native import compile_c, host_compiler
from edgeseg_export.tflite.micro import micro_network
from edgeseg_firmware.build import MOST_CHANNELS, PROGRAM, Options, link_image
from edgeseg_firmware.connection import Connection
from edgeseg_firmware.cpus import DEFAULT_CPU, REFERENCE
from edgeseg_firmware.emulator import PipedBoard, qemu_command
from edgeseg_firmware.feeding import Feeder
from edgeseg_train.scoring.databases import pipeline

HERE = Path(__file__).parent
PROBE = (HERE / "probe.c",)
SANITIZERS = ("-O1", "-g", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all")
WARNINGS = ("-Wpedantic", "-Wshadow", "-Wconversion", "-Wno-sign-conversion", "-Wdouble-promotion")
PATIENCE_S = 120
BUDGETS = {"edge": (118.8, 21.46, 7e6), "nano": (47.2, 15.03, 2.2e6)}
"""Kilobytes of flash and of RAM, which are those of release 0.1.0, and instructions a window."""


class ArraySource(Source):
    def __init__(self, signal, fs):
        self._signal = np.reshape(signal, (len(signal), -1))
        self.fs, self.channels = fs, numbered_channels(self._signal.shape[1])

    def blocks(self):
        yield Block(self._signal)


class Chip:
    """Each build is made once. `native` and `emulated` return the command that runs it."""

    def __init__(self, model, folder):
        self.model, self.graph, self._folder = model, read_graph(model), folder
        self.library = folder / "c"
        write_library(self.graph, self.library)
        self.native, self.image = cache(self._native), cache(self._image)
        self._builds = 0

    def _target(self, suffix=""):
        self._builds += 1
        return self._folder / f"build-{self._builds}{suffix}"

    def _native(self, program=PROGRAM, flags=("-O3",), **options):
        target, defines = self._target(), Options(channels=MOST_CHANNELS, **options).defines()
        sources = [*program, HERE / "board_posix.c"]
        compile_c(
            host_compiler(),
            self.library,
            [*WARNINGS, *flags, *defines, "-I", REFERENCE, *sources, "-o", target],
        )
        return [target]

    def _image(self, program=PROGRAM, flags=(), **options):
        return link_image(self.library, program, Options(**options), self._target(".elf"), flags)

    def emulated(self, program=PROGRAM, **options):
        elf = self.image(program, **options).elf
        return qemu_command(elf, count_instructions=True, cpu=options.get("cpu", DEFAULT_CPU))

    def micro(self, windows):
        return micro_network(self.graph, self.model.read_bytes())(windows)

    def probe(self, command, windows, live_end=False):
        """The logits of int8 windows, and the instructions that the last one took."""
        logits = []
        with closing(PipedBoard(command)) as board:
            _read(board, 1)
            for window in windows:
                board.write(bytes([live_end]) + window.tobytes())
                answer = _read(board, 4 + self.graph.output.size)
                logits.append(np.frombuffer(answer[4:], np.int8).reshape(self.graph.output.shape[1:]))
        return np.stack(logits), int.from_bytes(answer[:4], "little")


def _read(board, length):
    data, deadline = b"", time.monotonic() + PATIENCE_S
    while len(data) < length:
        assert time.monotonic() < deadline
        data += board.read()
    return data


def feed(command, signal, fs, **settings):
    """The firmware's events, and what it measured of itself."""
    with closing(PipedBoard(command)) as board:
        feeder = Feeder(Connection(board, PATIENCE_S), ArraySource(signal, fs), **settings)
        return [event for batch in feeder.events() for event in batch], feeder.load


def on_host(model, signal, fs, **settings):
    return list(pipeline(Settings(model, **settings))(np.reshape(signal, (len(signal), -1)), fs))


def of_kind(events, kind):
    return sorted(
        (event for event in events if isinstance(event, kind)), key=lambda event: event.channel or ""
    )


def beat_agreement(ours, theirs, tolerance_s=0.02):
    """Beats that both found on one channel within the tolerance, and the beats of each."""
    ours, theirs = of_kind(ours, Beat), of_kind(theirs, Beat)
    times = {
        name: np.array([b.time for b in theirs if b.channel == name]) for name in {b.channel for b in ours}
    }
    shared = sum(np.any(np.abs(times[beat.channel] - beat.time) <= tolerance_s) for beat in ours)
    return np.array([shared, len(ours), len(theirs)])


def f1(counts):
    shared, ours, theirs = counts
    return 200 * shared / (ours + theirs)
