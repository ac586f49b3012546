"""`edgeseg firmware`."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from edgeseg.cli.file_options import GroupOption
from edgeseg.cli.messages import printable
from edgeseg.cli.options import (
    ChannelsOption,
    FsOption,
    LatencyOption,
    MainsOption,
    SubjectOption,
    split_names,
)
from edgeseg.cli.port_options import DurationOption
from edgeseg.errors import InputError
from edgeseg.limits import DEFAULT_LATENCY, TIME_SCALES, checked_rate
from edgeseg.models import DEFAULT_MODEL
from edgeseg.pipeline.schedule import live_schedule
from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.ports.protocols.link_frames import Flags
from edgeseg_export.staging import staged
from edgeseg_firmware import build as builder
from edgeseg_firmware import session

app = typer.Typer(help="Build the Cortex-M4 firmware, and run it in an emulator or on a board.")

_MODEL_HELP = "edge, nano, or an int8 .tflite file."
_SENDS = {"samples": Flags.SAMPLES, "events": Flags.EVENTS, "both": Flags.SAMPLES | Flags.EVENTS}
_BAUD = 115200


@app.command()
def build(
    model: Annotated[str, typer.Option(metavar="NAME|PATH", help=_MODEL_HELP)] = DEFAULT_MODEL,
    fs: Annotated[
        float | None,
        typer.Option(
            "--fs",
            metavar="HZ",
            help="Rate of the board's own input.",
            show_default="250, or more for an animal",
        ),
    ] = None,
    subject: SubjectOption = "human",
    channels: Annotated[
        int, typer.Option(metavar="N", min=1, max=builder.MOST_CHANNELS, help="Number of channels.")
    ] = 1,
    send: Annotated[
        Literal["samples", "events", "both"], typer.Option(help="What the link carries.")
    ] = "both",
    board: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your board layer, in C.", show_default="mps2-an386")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the files.")] = Path("build/firmware"),
) -> None:
    """Build the reference firmware, and print its flash and RAM."""
    fs = checked_rate(builder.Options.fs * TIME_SCALES[subject] if fs is None else fs, subject)
    options = builder.Options(fs, channels, _SENDS[send], board or builder.Options.board, subject=subject)
    graph = builder.model_graph(model)
    with staged(out) as folder:
        image = builder.build(graph, options, folder)
    signal = f"{channels} channel{'s' * (channels > 1)} at {fs:g} Hz"
    print(printable(f"{graph.description.name}, {signal}: {image.summary()}"))
    print(printable(f"Written to {out}: firmware.elf, firmware.bin and their sources."))


@app.command()
def run(
    file: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A recording to feed to the chip.")
    ] = None,
    port: Annotated[
        str | None,
        typer.Option(
            "--port", metavar="PORT", help="A real board. Without --file, it analyses its own input."
        ),
    ] = None,
    fs: FsOption = None,
    channels: ChannelsOption = None,
    group: GroupOption = None,
    model: Annotated[
        str | None, typer.Option(metavar="NAME|PATH", help=_MODEL_HELP, show_default=DEFAULT_MODEL)
    ] = None,
    latency: LatencyOption = DEFAULT_LATENCY,
    mains: MainsOption = "auto",
    subject: SubjectOption = "human",
    duration: DurationOption = None,
    baud: Annotated[int, typer.Option(metavar="N", min=1, max=2**31 - 1, help="Speed of the port.")] = _BAUD,
    output: Annotated[
        Literal["jsonl", "csv", "table"] | None,
        typer.Option("--format", help="How to show events.", show_default="table on a terminal, else jsonl"),
    ] = None,
) -> None:
    """Print the events that the chip finds, in QEMU or on a board."""
    if file is None and port is None:
        raise InputError("give a recording with --file PATH, a board with --port PORT, or both")
    if port is not None and model is not None:
        raise InputError(
            "a board runs the model it was flashed with; give --model to `edgeseg firmware build`"
        )
    if file is None and (fs, channels, group, latency, mains) != (None, None, None, DEFAULT_LATENCY, "auto"):
        raise InputError(
            "--fs, --channels, --group, --latency and --mains go with --file; give one, or drop them"
        )
    if file is None and subject != "human":
        raise InputError(
            "a board analyses its own input as it was built to; give --subject to `edgeseg firmware build`"
        )
    live_schedule(latency, subject)  # refuses a bad one
    settings = session.Settings(
        output or ("table" if sys.stdout.isatty() else "jsonl"), duration, mains, latency, subject
    )
    opener: session.Opener = partial(session.in_emulator, model or DEFAULT_MODEL, subject)
    if port is not None:
        opener = partial(session.on_port, port, baud)
    if file is None:
        session.listen(opener, settings)
        return
    with open_file(file, FileOptions(fs, split_names(channels), group)) as source:
        session.feed(source, opener, settings)
