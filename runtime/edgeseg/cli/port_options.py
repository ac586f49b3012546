"""Options that `stream` and `simulate` share."""

import math
from typing import Annotated

import typer

from edgeseg.errors import InputError
from edgeseg.sources.ports.protocols import PROTOCOLS, RAW, load_protocol
from edgeseg.sources.ports.protocols.codec import Protocol

BOARD_PANEL = "Board"


def _checked_duration(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"--duration is {seconds:g}; give a positive number of seconds")
    return seconds


DurationOption = Annotated[
    float | None, typer.Option(metavar="S", callback=_checked_duration, help="Stop after this much signal.")
]
RawTypeOption = Annotated[
    str | None,
    typer.Option(
        metavar="TYPE",
        help="For --protocol raw: each number, such as u8, i16le, i24be or f32le.",
        rich_help_panel=BOARD_PANEL,
    ),
]
RawChannelsOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="For --protocol raw: numbers in a frame.", rich_help_panel=BOARD_PANEL),
]
RawSyncOption = Annotated[
    str | None,
    typer.Option(
        metavar="HEX",
        help="For --protocol raw: bytes before each frame, such as A55A.",
        rich_help_panel=BOARD_PANEL,
    ),
]


def chosen_protocols(
    name: str | None, raw_type: str | None, raw_channels: int | None, raw_sync: str | None, port: str = ""
) -> dict[str, Protocol]:
    """The protocol that the flags name, or else all that listening can recognise."""
    name = name and name.lower().replace("twinleaf", "tio")
    is_socket = port.lower().startswith("socket://")  # where Twinleaf's proxy may be
    if name == "tio" and is_socket:
        name = "tio-proxy"
    if name == RAW:
        from edgeseg.sources.ports.protocols.raw import raw_protocol

        if raw_type is None or raw_channels is None:
            raise InputError(
                "raw frames do not describe themselves; give --raw-type TYPE and --raw-channels N"
            )
        return {RAW: raw_protocol(raw_type, raw_channels, raw_sync or "")}
    if (raw_type, raw_channels, raw_sync) != (None, None, None):
        raise InputError("--raw-type, --raw-channels and --raw-sync describe raw frames; add --protocol raw")
    if name not in (None, "auto"):
        return {str(name): load_protocol(str(name))}
    candidates = {known: load_protocol(known) for known in PROTOCOLS}
    return {
        known: each
        for known, each in candidates.items()
        if not each.named_only or (is_socket and known == "tio-proxy")
    }
