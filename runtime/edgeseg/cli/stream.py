"""`edgeseg stream`."""

import math
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from edgeseg.cli.file_options import GroupOption
from edgeseg.cli.options import (
    ChannelsOption,
    ClassifyOption,
    FsOption,
    LatencyOption,
    MainsOption,
    ModelOption,
    split_names,
)
from edgeseg.errors import InputError
from edgeseg.limits import DEFAULT_LATENCY, checked_rate
from edgeseg.models import DEFAULT_MODEL
from edgeseg.runner import run
from edgeseg.signals import stop_requests
from edgeseg.sinks import open_sink
from edgeseg.sources.demo import DemoSource
from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.paced import PacedSource
from edgeseg.sources.source import Source
from edgeseg.stream import Settings

app = typer.Typer()


@app.command()
def stream(
    port: Annotated[str | None, typer.Option(help="Serial port, such as /dev/ttyUSB0.")] = None,
    file: Annotated[Path | None, typer.Option(help="A recording; - reads standard input.")] = None,
    demo: Annotated[bool, typer.Option("--demo", help="A simulated heart.")] = False,
    fs: FsOption = None,
    channels: ChannelsOption = None,
    group: GroupOption = None,
    model: ModelOption = DEFAULT_MODEL,
    latency: LatencyOption = DEFAULT_LATENCY,
    mains: MainsOption = "auto",
    classify: ClassifyOption = False,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Stop after this much signal.")] = None,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Play a file at the pace it was recorded.")
    ] = False,
    output: Annotated[
        Literal["jsonl", "csv", "table", "dashboard"] | None,
        typer.Option("--format", help="How to show events.", show_default="table on a terminal, else jsonl"),
    ] = None,
) -> None:
    """Report R-peaks, waves and channel quality as they happen."""
    if (port is not None) + (file is not None) + demo != 1:
        raise InputError("give one source: --port PORT, --file PATH or --demo")
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"--duration is {duration:g}; give a positive number of seconds")
    if fs is not None:
        checked_rate(fs)
    settings = Settings(Settings(model).backend(), latency, mains, classify)
    on_terminal = sys.stdout.isatty()
    names = tuple(split_names(channels))
    source: Source = open_file(file, FileOptions(fs, names, group)) if file else DemoSource(fs, names)
    # The demo has no end of its own, so it is paced unless a program asked for a set length of it.
    if realtime or (demo and (on_terminal or duration is None)):
        source = PacedSource(source)
    with (
        suppress(BrokenPipeError),
        source,
        stop_requests() as stop,
        open_sink(output or ("table" if on_terminal else "jsonl"), sys.stdout, source) as sink,
    ):
        for block, events in run(source, settings, duration, stop.is_set):
            sink.write(block, events)
