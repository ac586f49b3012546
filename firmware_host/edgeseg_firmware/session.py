"""One `edgeseg firmware run`: opens the board or the emulator, and sends the chip's events to an output."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from edgeseg.backends.int8.graph import Graph
from edgeseg.cli.interrupts import stop_requests
from edgeseg.cli.messages import note
from edgeseg.errors import InputError
from edgeseg.events import Event
from edgeseg.limits import TIME_SCALES, Subject, checked_rate
from edgeseg.pipeline.mains import Mains
from edgeseg.sinks import open_sink
from edgeseg.sources.plausibility import coarse_note
from edgeseg.sources.ports.protocols.link_frames import Kind
from edgeseg.sources.ports.wire import Wire
from edgeseg.sources.source import Source
from edgeseg.sources.wrapped import LimitedSource
from edgeseg_firmware import build
from edgeseg_firmware.connection import Connection
from edgeseg_firmware.cpus import CPUS
from edgeseg_firmware.emulator import PipedBoard, qemu_command
from edgeseg_firmware.feeding import Feeder
from edgeseg_firmware.listening import BoardInput

Opener = Callable[[Source | None], AbstractContextManager[Connection]]
"""Connects to firmware that is to be fed that source, or else to analyse its own input."""

_BOARD_TIMEOUT_S, _EMULATOR_TIMEOUT_S = 8.0, 60.0


@dataclass(frozen=True)
class Settings:
    output: str
    duration: float | None
    mains: Mains
    latency: float
    subject: Subject
    triggers: bool


@contextmanager
def on_port(port: str, baud: int, _source: Source | None) -> Iterator[Connection]:
    with closing(Wire(port, baud, dtr=True)) as wire:
        connection = Connection(wire, _BOARD_TIMEOUT_S)
        try:
            yield connection
        finally:
            connection.send(Kind.RESUME, bytes(1))


@contextmanager
def in_emulator(graph: Graph, options: build.Options, source: Source | None) -> Iterator[Connection]:
    if source:  # a faster recording needs no faster input, whose queue would only take memory
        fs = min(source.fs, options.fs * TIME_SCALES[options.subject])
        options = replace(options, fs=fs, channels=len(source.channels))
    with TemporaryDirectory() as scratch:
        command = qemu_command(Path(scratch, "firmware.elf"), cpu=options.cpu)
        image = build.build(graph, options, Path(scratch))
        note(f"running in an emulated {CPUS[options.cpu].title}: {image.summary()}")
        with closing(PipedBoard(command)) as board:
            yield Connection(board, _EMULATOR_TIMEOUT_S)


def feed(source: Source, opener: Opener, settings: Settings) -> None:
    if len(source.channels) > build.MOST_CHANNELS:
        raise InputError(
            f"the recording has {len(source.channels)} channels and the firmware takes up to "
            f"{build.MOST_CHANNELS}; choose with --channels"
        )
    checked_rate(source.fs, settings.subject)
    if settings.subject != "human" and (coarse := coarse_note(source.fs, TIME_SCALES[settings.subject])):
        source.warn(coarse)
    if settings.duration is not None:
        source = LimitedSource(source, settings.duration)
    with suppress(BrokenPipeError), opener(source) as connection:
        feeder = Feeder(
            connection, source, settings.mains, settings.latency, settings.subject, settings.triggers
        )
        with stop_requests() as stop:
            _show(feeder.events(stop.is_set), source, settings.output)


def listen(opener: Opener, settings: Settings) -> None:
    with suppress(BrokenPipeError), opener(None) as connection:
        board = BoardInput(connection, settings.triggers)
        with stop_requests() as stop:
            _show(board.events(settings.duration, stop.is_set), board, settings.output)


def _show(batches: Iterator[list[Event]], source: Source, output: str) -> None:
    first = next(batches)  # a refusal comes before any output
    with open_sink(output, sys.stdout, source) as sink:
        for events in chain([first], batches):
            sink.write(None, events)
