"""What the user may say about a file."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class FileOptions:
    fs: float | None = None
    """Overrides the file's own rate."""
    channels: Sequence[str] = ()
    """Names or positions. By default, all that may hold a heartbeat."""
    group: str | None = None
    """The TDMS group or MATLAB variable to read."""
    quiet: bool = False
    """Give no notes or warnings: for a file that has been read once already."""
