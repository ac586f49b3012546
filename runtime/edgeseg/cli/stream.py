"""`edgeseg stream`."""

import os
import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from edgeseg.cli.file_options import GroupOption
from edgeseg.cli.messages import note
from edgeseg.cli.options import (
    BackendOption,
    ChannelsOption,
    ClassifierOption,
    ClassifyOption,
    FsOption,
    LatencyOption,
    MainsOption,
    ModelOption,
    SubjectOption,
    TriggersOption,
    split_names,
)
from edgeseg.cli.port_options import (
    BOARD_PANEL,
    DurationOption,
    RawChannelsOption,
    RawSyncOption,
    RawTypeOption,
    chosen_protocols,
)
from edgeseg.cli.rig_options import LayoutOption, NoiseChannelsOption
from edgeseg.cli.session import Extras, Origin, run_session
from edgeseg.errors import InputError
from edgeseg.limits import DEFAULT_LATENCY, checked_rate
from edgeseg.measure.study import RigOptions
from edgeseg.models import DEFAULT_MODEL, INCREMENTAL_MODELS
from edgeseg.pipeline.schedule import live_schedule
from edgeseg.sources.demo import DemoSource
from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.ports.options import PortOptions
from edgeseg.sources.ports.protocols import NAMES
from edgeseg.sources.source import Roles
from edgeseg.stream import Settings

_FASTEST_BAUD = 100_000_000

app = typer.Typer()


@app.command()
def stream(
    port: Annotated[
        str | None,
        typer.Option(
            "--port",
            metavar="PORT",
            help="Such as /dev/ttyUSB0, ble://NAME, lsl://NAME or socket://HOST:PORT.",
        ),
    ] = None,
    file: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A recording; - reads standard input.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="A simulated heart.")] = False,
    fs: FsOption = None,
    channels: ChannelsOption = None,
    group: GroupOption = None,
    model: ModelOption = DEFAULT_MODEL,
    backend: BackendOption = "auto",
    latency: LatencyOption = DEFAULT_LATENCY,
    triggers: TriggersOption = False,
    mains: MainsOption = "auto",
    subject: SubjectOption = "human",
    classify: ClassifyOption = False,
    classifiers: ClassifierOption = None,
    projection: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Clean an array with what `analyze --ica` saved.")
    ] = None,
    noise_channels: NoiseChannelsOption = None,
    duration: DurationOption = None,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Play a file at the pace it was recorded.")
    ] = False,
    record: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Keep the raw samples in a new CSV file, which --file replays."),
    ] = None,
    output: Annotated[
        Literal["jsonl", "csv", "table", "dashboard"] | None,
        typer.Option(
            "--format", help="How to show events.", show_default="dashboard on a terminal, else jsonl"
        ),
    ] = None,
    web: Annotated[
        str | None,
        typer.Option(metavar="[HOST:]PORT", help="Also serve a live page, and the events for programs."),
    ] = None,
    layout: LayoutOption = None,
    lsl_out: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Also publish beats, triggers and quality on Lab Streaming Layer."),
    ] = None,
    protocol: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"{NAMES}.", show_default="detected", rich_help_panel=BOARD_PANEL),
    ] = None,
    baud: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Speed of the port.", show_default="detected", rich_help_panel=BOARD_PANEL
        ),
    ] = None,
    dtr: Annotated[
        bool,
        typer.Option(
            help="Raise DTR and RTS. That restarts most Arduinos; some boards are silent without.",
            rich_help_panel=BOARD_PANEL,
        ),
    ] = True,
    raw_type: RawTypeOption = None,
    raw_channels: RawChannelsOption = None,
    raw_sync: RawSyncOption = None,
) -> None:
    """Report R-peaks, waves and channel quality as they happen."""
    if (port is not None) + (file is not None) + demo != 1:
        raise InputError("give one source: --port PORT, --file PATH or --demo")
    if port is None and (protocol or baud or not dtr or raw_type or raw_channels or raw_sync):
        raise InputError("--protocol, --baud, --no-dtr and --raw-* describe a board; use them with --port")
    scheme = (port or "").lower().partition("://")[0]
    if (scheme in ("ble", "lsl") and (baud or not dtr)) or (scheme == "lsl" and protocol):
        raise InputError(f"--protocol, --baud and --no-dtr describe a serial port; leave them out for {port}")
    if baud is not None and not 0 < baud <= _FASTEST_BAUD:
        raise InputError(f"--baud is {baud}; give the board's speed, such as 115200")
    if demo and subject != "human":
        raise InputError(
            f"the demo is a human heart; drop --subject, or give a {subject}'s with --file or --port"
        )
    # Both refuse a bad value before a board is touched.
    live_schedule(latency, subject)
    if fs is not None:
        checked_rate(fs, subject)
    if layout and web is None:
        raise InputError("--layout draws a map on the live page; use it with --web PORT")
    rig = RigOptions(layout=layout)
    rig.check(classifies=False)
    placed = rig.read_layout()
    names, roles = tuple(split_names(channels)), Roles((), tuple(split_names(noise_channels)), tuple(placed))
    if demo and roles.noise:
        raise InputError("the demo has no reference sensors; use --noise-channels with --port or --file")
    origin: Origin
    if port is not None:
        protocols = chosen_protocols(protocol, raw_type, raw_channels, raw_sync, port)
        is_urgent = triggers or model in INCREMENTAL_MODELS
        origin = PortOptions(port, protocols, fs, names, baud, dtr, is_urgent, roles, group)
    elif file is not None:
        if web is not None and not realtime and file.is_file():
            note("the file is read as fast as can be; give --realtime to watch it on the page")
        origin = partial(
            open_file, file, FileOptions(fs, names, group, roles=roles, wants_array=roles != Roles())
        )
    else:
        origin = partial(DemoSource, fs, names)
        # The demo has no end of its own, so it is paced unless a program asked for a set length of it.
        realtime = realtime or sys.stdout.isatty() or duration is None or web is not None
    extras = Extras(
        duration,
        realtime,
        record,
        projection,
        web,
        placed,
        port or (file.name if file else "A simulated heart"),
        lsl_out,
    )
    settings = Settings(model, latency, mains, classifiers or classify, backend, subject, triggers)
    run_session(origin, extras, settings, output or _default_format())


def _default_format() -> str:
    if not sys.stdout.isatty():
        return "jsonl"
    return "table" if os.environ.get("TERM") == "dumb" else "dashboard"
