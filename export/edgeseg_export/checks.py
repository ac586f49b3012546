"""The record of which checks an export ran. One that fails stops the export, so all that ran have passed."""

from dataclasses import dataclass
from typing import Any, Literal

CheckName = Literal["agreement", "bit_exact", "f1_loss"]

TITLES: dict[CheckName, str] = {
    "agreement": "agreement with the float model",
    "bit_exact": "bit for bit against TensorFlow Lite Micro",
    "f1_loss": "loss of F1 against the float model",
}


@dataclass(frozen=True)
class Check:
    name: CheckName
    output: str
    """A key of the report's `outputs`."""
    skipped_because: str | None = None

    def to_dict(self) -> dict[str, Any]:
        ran = self.skipped_because is None
        return {"check": self.name, "output": self.output, "ran": ran, "reason": self.skipped_because}
