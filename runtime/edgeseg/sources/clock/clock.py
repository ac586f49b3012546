"""A steady sample clock, and how far stamps stray from it."""

from dataclasses import dataclass

BURST_SHARE = 0.5
"""Samples that come in less than this share of their own time are one burst with those before them."""
LONGEST_BURST_S = 2.5
SUREST_TOLERANCE_S = 0.1  # where stamps jitter, smaller losses than this are not worth a false gap


@dataclass(frozen=True)
class Clock:
    """All in seconds."""

    period: float
    error: float
    """Of the period, as a share: about two standard errors."""
    tolerance: float
    """A lasting deficit beyond this is a loss."""
    lateness: float = 0.0
    """How far above the envelope nine in ten bursts end."""
    memory: float = 0.0
    """How long it takes for the envelope to show. 0 for stamps on a grid, as a device's own are."""

    @property
    def is_even(self) -> bool:
        return not self.memory
