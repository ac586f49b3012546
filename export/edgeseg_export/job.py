"""What the writer of each format is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edgeseg.arrays import Floats
from edgeseg.models.description import ModelDescription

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
class Output:
    path: Path
    size_bytes: int
    ram_bytes: int
    """Working memory of the network for one window."""
    run: Callable[[Floats], Floats] | None
    """From inputs to logits, through the written file; None if this machine cannot run it."""
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def format(self) -> str:
        return self.path.name.rpartition(".")[2]
