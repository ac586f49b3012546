"""What the user may say about a port."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edgeseg.sources.channels import NO_ROLES
from edgeseg.sources.ports.protocols.codec import Protocol
from edgeseg.sources.source import Roles


@dataclass(frozen=True)
class PortOptions:
    port: str
    """A device, a pyserial URL, or one that starts with ble:// or lsl://."""
    protocols: Mapping[str, Protocol]
    """Those to listen for. A single one counts as named, so it may be written to at once."""
    fs: float | None = None
    channels: Sequence[str] = ()
    baud: int | None = None
    dtr: bool = True
    is_urgent: bool = False
    """Whether every sample is wanted at once, and not only by the time of the next window."""
    roles: Roles = NO_ROLES
    group: str | None = None
    """Of a device with several streams."""
