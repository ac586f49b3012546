"""`edgeseg simulate`."""

import math
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from edgeseg.cli.file_options import GroupOption
from edgeseg.cli.interrupts import stop_requests
from edgeseg.cli.messages import note
from edgeseg.cli.options import split_names
from edgeseg.cli.port_options import (
    BOARD_PANEL,
    DurationOption,
    RawChannelsOption,
    RawSyncOption,
    RawTypeOption,
    chosen_protocols,
)
from edgeseg.errors import InputError
from edgeseg.limits import checked_rate
from edgeseg.sources.demo import DemoSource
from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.ports.protocols import NAMES
from edgeseg.sources.source import Source
from edgeseg.sources.wrapped import LimitedSource
from edgeseg_firmware.virtual.faults import Fault, Faults

_ARRAY_RATE = 1000.0
_FAULT_PANEL = "Faults"

app = typer.Typer()


@app.command()
def simulate(
    file: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A recording to play.", show_default="a simulated heart"),
    ] = None,
    array: Annotated[
        int | None, typer.Option(metavar="N", help="Simulate a magnetometer array of N channels, in tesla.")
    ] = None,
    references: Annotated[
        bool,
        typer.Option("--references", help="Add three reference sensors to the array, far from the heart."),
    ] = False,
    layout: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the array's layout, for `analyze` and `report`."),
    ] = None,
    fs: Annotated[
        float | None,
        typer.Option("--fs", metavar="HZ", help="Rate of the simulation, or of a file that states none."),
    ] = None,
    channels: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Channels to play, by name or position.", show_default="all"),
    ] = None,
    group: GroupOption = None,
    duration: DurationOption = None,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Play this many times faster than real time.")
    ] = 1.0,
    link: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Give the port this name, as a symbolic link.")
    ] = None,
    protocol: Annotated[
        str, typer.Option(metavar="NAME", help=f"{NAMES}.", rich_help_panel=BOARD_PANEL)
    ] = "text",
    baud: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Send noise unless the port is set to this speed.", rich_help_panel=BOARD_PANEL
        ),
    ] = None,
    wait_for_start: Annotated[
        bool,
        typer.Option(
            "--wait-for-start",
            help="Stay silent until the protocol's start command.",
            rich_help_panel=BOARD_PANEL,
        ),
    ] = False,
    raw_type: RawTypeOption = None,
    raw_channels: RawChannelsOption = None,
    raw_sync: RawSyncOption = None,
    fault: Annotated[
        list[Fault] | None,
        typer.Option(
            metavar="KIND", help=f"{', '.join(Fault)}. Repeat it for several.", rich_help_panel=_FAULT_PANEL
        ),
    ] = None,
    fault_every: Annotated[
        float, typer.Option(metavar="S", help="Good signal before each fault.", rich_help_panel=_FAULT_PANEL)
    ] = 5.0,
) -> None:
    """Be a board on a pseudo-terminal, and print its path. Playing begins when the port is opened."""
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals; use `edgeseg stream --demo`, or WSL")
    from edgeseg_firmware.virtual.board import Behaviour, VirtualBoard
    from edgeseg_firmware.virtual.terminal import Terminal, baud_constant

    if not (0.01 <= speed < math.inf and 0 < fault_every < math.inf):
        raise InputError("give --speed a number from 0.01 up, and --fault-every a positive number")
    if baud is not None:
        baud_constant(baud)
    spoken, *others = chosen_protocols(protocol, raw_type, raw_channels, raw_sync).values()
    if others:
        raise InputError(f"a board speaks one protocol; give --protocol one of: {NAMES}")
    if array is None and (references or layout):
        raise InputError("--references and --layout describe an array; use them with --array N")
    faults = Faults(fault or (), fault_every)
    with stop_requests() as stop, ExitStack() as stack:
        options = FileOptions(fs, tuple(split_names(channels)), group)
        source = stack.enter_context(_open(file, array, references, options))
        if layout:
            _save_layout(layout, source)
        source = LimitedSource(source, duration) if duration else source
        board = VirtualBoard(source, spoken, Behaviour(faults, speed, baud, wait_for_start))
        if faults.unplugs and not link:
            link = Path(stack.enter_context(TemporaryDirectory(prefix="edgeseg-")), "port")
        terminal = stack.enter_context(Terminal(link))
        print(terminal.path, flush=True)
        flags = f" --protocol {protocol}" if wait_for_start or spoken.named_only else ""
        flags += f" --raw-type {raw_type} --raw-channels {raw_channels}" if raw_type else ""
        flags += f" --raw-sync {raw_sync}" if raw_sync else ""
        note(f"playing {file or 'a simulated heart'} as {protocol} at {board.fs:g} Hz")
        note(f"in another terminal, run: edgeseg stream --port {terminal.path} --fs {board.fs:.12g}{flags}")
        board.play(terminal, stop)


def _save_layout(path: Path, source: Source) -> None:
    from edgeseg.array.layout import layout_from, write_layout

    # The same flag reads a layout in other commands, so it may well name one that was measured by hand.
    if path.exists() and f"\n{source.channels[0]},".encode() not in path.read_bytes():
        raise InputError(f"{path} already exists; give --layout a new name, or remove it")
    write_layout(path, layout_from(source.places))


def _open(file: Path | None, array: int | None, references: bool, options: FileOptions) -> Source:
    if array is not None:
        from edgeseg.simulate.array import ArraySource

        if file or options.channels:
            raise InputError("--array makes its own channels; leave out --file and --channels")
        return ArraySource(array, _ARRAY_RATE if options.fs is None else options.fs, references=references)
    if file:
        return open_file(file, options)
    return DemoSource(None if options.fs is None else checked_rate(options.fs), options.channels)
