"""Options for magnetometers, which several commands share."""

from pathlib import Path
from typing import Annotated

import typer

_PANEL = "Magnetometers"

WeakOption = Annotated[
    bool,
    typer.Option(
        "--weak",
        help="Track a heart that is lost in noise, from the whole recording.",
        rich_help_panel=_PANEL,
    ),
]
TimingFromOption = Annotated[
    str | None,
    typer.Option(
        metavar="CHANNEL",
        help="Average every channel on the beats of this one, such as an ECG lead.",
        rich_help_panel=_PANEL,
    ),
]
NoiseChannelsOption = Annotated[
    str | None,
    typer.Option(
        metavar="A,B",
        help="Reference sensors. What they see is subtracted from the rest.",
        rich_help_panel=_PANEL,
    ),
]
LayoutOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="CSV of channel,x,y,z,nx,ny,nz in metres, for field maps and loops.",
        rich_help_panel=_PANEL,
    ),
]
