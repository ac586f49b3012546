"""What the exporter needs of a model, whether it is converted now or was shipped converted."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Literal

from edgeseg.arrays import Floats
from edgeseg.models.description import ModelDescription
from edgeseg_export.job import Output
from edgeseg_train.timing import Network

FORMATS = ("onnx", "tflite", "c")
"""A new format is a name here and in the command's `Format`, and a case in each model's `write`."""


class ExportableModel(ABC):
    origin: Literal["converted", "shipped"]
    description: ModelDescription
    calibration: Floats
    float_logits: Floats
    """What the float model gives for `calibration`."""
    parameters: int
    multiply_adds: int

    @abstractmethod
    def float_network(self) -> Network:
        """Raises ModuleNotFoundError if torch, or another part of the `train` extra, is missing."""

    @abstractmethod
    def write(self, format_name: str, folder: Path, scratch: Path) -> list[Output]:
        """Write one of `FORMATS` into `folder`. Files in `scratch` are not published."""
