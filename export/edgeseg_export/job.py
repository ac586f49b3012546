"""What a converter is given, and what the writer of each format hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edgeseg.arrays import Floats
from edgeseg.models.description import ModelDescription
from edgeseg_export.checks import Check

if TYPE_CHECKING:
    from torch import nn


@dataclass(frozen=True)
class Job:
    network: "nn.Module"
    description: ModelDescription
    calibration: Floats
    quantize: bool
    folder: Path
    scratch: Path
    """For files that are not to be published."""

    def path(self, suffix: str) -> Path:
        return self.folder / f"model{'.int8' if self.quantize else ''}{suffix}"


@dataclass(frozen=True)
class NotRun:
    reason: str
    """What this machine lacks to run an output, and the remedy."""


@dataclass(frozen=True)
class Output:
    path: Path
    size_bytes: int
    ram_bytes: int
    """Working memory of the network for one window."""
    run: Callable[[Floats], Floats] | NotRun
    """From inputs to logits, through the written file."""
    details: dict[str, Any] = field(default_factory=dict)
    checks: Sequence[Check] = ()
    """Those that only this format has."""

    @property
    def format(self) -> str:
        return self.path.name.rpartition(".")[2]
