"""What only torch and the converters can tell about a shipped model, stored so that an export needs neither.

After a change to a shipped model, store them again: python -m edgeseg_export.shipped.refresh
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.atomic import atomic_path, write_json

STORED_EVERY = 8
"""Logits are stored for one calibration input in so many, as the install must stay small."""

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Facts:
    parameters: int
    multiply_adds: int
    onnx_ram_bytes: int
    tflite_operators: list[str]
    """In the graph's order. Without LiteRT, the runtime can name only those of the segmenters."""
    float_logits: Floats
    """For some of the checkpoint's calibration inputs. They are stored in half precision."""

    @classmethod
    def load(cls, name: str) -> "Facts":
        fields = json.loads((_FOLDER / f"{name}.json").read_text(encoding="utf-8"))
        return cls(**fields, float_logits=np.load(_FOLDER / f"{name}.logits.npy").astype(np.float32))

    def save(self, name: str) -> None:
        fields = asdict(self)
        with atomic_path(_FOLDER / f"{name}.logits.npy") as scratch:
            np.save(scratch, fields.pop("float_logits").astype(np.float16))
        write_json(_FOLDER / f"{name}.json", fields)
