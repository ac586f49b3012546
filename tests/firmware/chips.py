"""One model's C, built for the emulator and for this machine, and ways to run it. Benchmarks use it too."""

import re
import subprocess
import time
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from edgeseg.backends.int8.graph import read_graph
from edgeseg.events import Beat
from edgeseg.models.description import BLOCK, RATE, STEP
from edgeseg.pipeline.resample import TILE
from edgeseg.pipeline.schedule import LIVE_SPAN
from edgeseg.sources.source import Block, Source, numbered_channels
from edgeseg.stream import Settings
from edgeseg_export.c.library import write_library
from edgeseg_export.c.native import compile_c, host_compiler
from edgeseg_export.tflite.micro import micro_network, micro_on_floats
from edgeseg_firmware.build import MOST_CHANNELS, PROGRAM, Options, link_image
from edgeseg_firmware.connection import Connection
from edgeseg_firmware.cpus import DEFAULT_CPU, REFERENCE
from edgeseg_firmware.emulator import PipedBoard, qemu_command
from edgeseg_firmware.feeding import Feeder
from edgeseg_train.scoring.databases import pipeline
from support import simulated_ecg

HERE = Path(__file__).parent
PROBE = (HERE / "probe.c",)
SANITIZERS = ("-O1", "-g", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all")
WARNINGS = ("-Wpedantic", "-Wshadow", "-Wconversion", "-Wno-sign-conversion", "-Wdouble-promotion")
PATIENCE_S = 120
BUDGETS = {
    "edge": (118.8, 22, 7e6),
    "nano": (47.2, 16, 2.2e6),
    "flow": (128, 16, 0.25e6),
    "pico": (48, 10, 0.1e6),
}
"""On a Cortex-M4: kilobytes of flash and of RAM, and instructions in the busiest step."""
PLAIN_KERNELS = ("-DEDGESEG_DSP=0", "-DEDGESEG_PORTABLE=0")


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

    def probe_signal(self, command, levels):
        """An incremental model's outputs for samples × 2 int8 inputs, as floats."""
        logits, early = (tensor.quantisation for tensor in self.graph.outputs[:2])
        steps = []
        with closing(PipedBoard(command)) as board:
            _read(board, 1)
            for part in np.split(levels, len(levels) // BLOCK):
                board.write(part.tobytes())
                steps.append(np.frombuffer(_read(board, 28 * BLOCK // STEP), np.int8).reshape(-1, 28))
        answers = np.concatenate(steps)
        return np.hstack(
            [logits.to_float(answers[:, 4:20].reshape(-1, 4)), early.to_float(answers[:, 20:].reshape(-1, 2))]
        )

    def is_bit_exact(self, command):
        """With TensorFlow Lite Micro, on a heart, on noise, and on the extremes of int8."""
        rng, features = np.random.default_rng(0), self.graph.description.features
        heart = np.repeat(np.clip(127 * simulated_ecg(2.048)[0], -128, 127), features, axis=1)
        windows = np.array(
            [heart, rng.integers(-128, 128, heart.shape), rng.choice([-128, 127], heart.shape)], np.int8
        )
        if self.graph.description.is_incremental:
            levels = windows.reshape(-1, features)
            expected = micro_on_floats(self.graph, self.model.read_bytes())(
                self.graph.input.quantisation.to_float(levels)[None]
            )
            return np.array_equal(self.probe_signal(command, levels), expected[0])
        expected, live = self.micro(windows), self.probe(command, windows, live_end=True)[0]
        return np.array_equal(self.probe(command, windows)[0], expected) and np.array_equal(
            live[:, -LIVE_SPAN:], expected[:, -LIVE_SPAN:]
        )


def _read(board, length):
    data, deadline = b"", time.monotonic() + PATIENCE_S
    while len(data) < length:
        assert time.monotonic() < deadline
        data += board.read()
    return data


@contextmanager
def behind_a_port(command):
    """The emulator behind a pseudo-terminal, as a board would be behind a serial port."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"/dev/pts/\d+", process.stdout.readline())[0]
        finally:
            process.kill()


def instructions_a_second(chip, load):
    return load.total_ns / load.windows * RATE / (STEP if chip.graph.description.is_incremental else TILE)


def with_hum_and_gaps(lead, fs):
    """What makes the most work: every harmonic of the mains, and holes both short and long."""
    phase = 2 * np.pi * 50.1 * np.arange(len(lead)) / fs
    spoilt = lead + np.ptp(lead) * (2 * np.sin(phase) + 0.3 * np.sin(2 * phase) + 0.6 * np.sin(3 * phase))
    spoilt[:: round(1.7 * fs)] = spoilt[round(3 * fs) : round(3.2 * fs)] = np.nan
    return spoilt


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
