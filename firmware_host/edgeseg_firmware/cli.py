"""`edgeseg firmware`."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from edgeseg.cli.file_options import GroupOption
from edgeseg.cli.messages import note, printable
from edgeseg.cli.options import (
    ChannelsOption,
    FsOption,
    LatencyOption,
    MainsOption,
    SubjectOption,
    TriggersOption,
    split_names,
)
from edgeseg.cli.port_options import DurationOption
from edgeseg.errors import InputError
from edgeseg.limits import DEFAULT_LATENCY, TIME_SCALES, checked_rate
from edgeseg.models import DEFAULT_MODEL
from edgeseg.pipeline.schedule import check_triggers, live_schedule
from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.ports.protocols.link_frames import Flags
from edgeseg_export.staging import staged
from edgeseg_firmware import build as builder
from edgeseg_firmware import session
from edgeseg_firmware.boards import Board, board_path
from edgeseg_firmware.cpus import DEFAULT_CPU, CpuName
from edgeseg_firmware.link_load import shortfall

app = typer.Typer(help="Build the firmware, and run it in an emulator or on a board.")

_MODEL_HELP = "edge, nano, flow, pico, or an int8 .tflite file."
_SENDS = {"samples": Flags.SAMPLES, "events": Flags.EVENTS, "both": Flags.SAMPLES | Flags.EVENTS}
_CPU_HELP = "The processor."
_FASTEST_BAUD = 2**31 - 1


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
    baud: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=300,
            max=_FASTEST_BAUD,
            help="Speed of the link.",
            show_default=str(builder.DEFAULT_BAUD),
        ),
    ] = None,
    triggers: TriggersOption = False,
    cpu: Annotated[CpuName, typer.Option(help=_CPU_HELP)] = DEFAULT_CPU,
    board: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="stm32f405, or your board layer in C.",
            show_default="the one that QEMU runs",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the files.")] = Path("build/firmware"),
) -> None:
    """Build the reference firmware, and print its flash and RAM."""
    fs = checked_rate(builder.Options.fs * TIME_SCALES[subject] if fs is None else fs, subject)
    layer = Board.read(board_path(board, cpu))
    options = builder.Options(
        fs, channels, _SENDS[send], layer.path, subject, cpu, baud or builder.DEFAULT_BAUD, triggers
    )
    graph = builder.model_graph(model)
    check_triggers(graph.description, triggers)
    layer.check(channels, options.baud, triggers)
    if too_slow := shortfall(options):
        if baud or layer.takes_baud:
            raise InputError(too_slow)
        note(f"warning: unless {layer.path.name} sets a higher speed, {too_slow}")
    with staged(out) as folder:
        image = builder.build(graph, options, folder)
    signal = f"{channels} channel{'s' * (channels > 1)} at {fs:g} Hz"
    print(printable(f"{graph.description.name}, {signal}: {image.summary()}"))
    if baud and not layer.takes_baud:
        note(f"warning: {layer.path.name} does not use FIRMWARE_BAUD; see that it sets {baud} baud itself")
    if not layer.has_lengths:
        print(printable(f"{layer.path.name} has no BOARD_FLASH_LENGTH or BOARD_RAM_LENGTH to check them by."))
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
    cpu: Annotated[CpuName | None, typer.Option(help=_CPU_HELP, show_default=DEFAULT_CPU)] = None,
    latency: LatencyOption = DEFAULT_LATENCY,
    triggers: TriggersOption = False,
    mains: MainsOption = "auto",
    subject: SubjectOption = "human",
    duration: DurationOption = None,
    baud: Annotated[
        int, typer.Option(metavar="N", min=1, max=_FASTEST_BAUD, help="Speed of the port.")
    ] = builder.DEFAULT_BAUD,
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
    if port is not None and cpu is not None:
        raise InputError("--cpu chooses what is emulated; for a board, give it to `edgeseg firmware build`")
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
        output or ("table" if sys.stdout.isatty() else "jsonl"), duration, mains, latency, subject, triggers
    )
    opener: session.Opener
    if port is None:
        graph = builder.model_graph(model or DEFAULT_MODEL)
        check_triggers(graph.description, triggers)
        opener = partial(session.in_emulator, graph, builder.Options(subject=subject, cpu=cpu or DEFAULT_CPU))
    else:
        opener = partial(session.on_port, port, baud)
    if file is None:
        session.listen(opener, settings)
        return
    with open_file(file, FileOptions(fs, split_names(channels), group)) as source:
        session.feed(source, opener, settings)
