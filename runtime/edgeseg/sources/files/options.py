"""What the user may say about a file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edgeseg.cli.messages import note
from edgeseg.sources.channels import NO_ROLES
from edgeseg.sources.source import Roles


@dataclass(frozen=True)
class FileOptions:
    fs: float | None = None
    """Overrides the file's own rate."""
    channels: Sequence[str] = ()
    """Names or positions. By default, all that may hold a heartbeat."""
    group: str | None = None
    """The TDMS group or MATLAB variable to read."""
    notify: Callable[[str], None] = note
    """Takes notes and warnings."""
    roles: Roles = NO_ROLES
    wants_array: bool = False
    """Whether magnetometers are read beside an ECG, even if each alone shows no heart."""
