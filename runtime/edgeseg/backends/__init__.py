"""Runtimes that execute a model file. A new one is a file here and a line in the table."""

import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.models import SEGMENTERS, shipped_path
from edgeseg.models.description import ModelDescription, Task

Model = str | os.PathLike[str]

_BY_SUFFIX = {".onnx": ("onnx", "OnnxBackend"), ".tflite": ("tflite", "TfliteBackend")}


class Backend(Protocol):
    name: str
    description: ModelDescription

    def run(self, inputs: Floats) -> Floats:
        """Float32 logits for a batch of float32 inputs, with the classes on the last axis."""


def _backend_for(path: Path) -> Any:
    suffix = path.suffix.lower()
    if suffix in _BY_SUFFIX:
        module, name = _BY_SUFFIX[suffix]
        return getattr(import_module(f"{__name__}.{module}"), name)
    from importlib.metadata import entry_points

    for entry in entry_points(group="edgeseg.backends", name=suffix):
        return entry.load()
    raise InputError(f"{path} is not a model that edgeseg runs; give an .onnx, .tflite or .ckpt file")


def load_model(model: Model, task: Task | None = "segment") -> Backend:
    """Open a shipped model by name or a model file by path, which must be for `task` unless that is None."""
    suffix = ".int8.onnx" if find_spec("onnxruntime") else ".int8.tflite"
    path = (shipped_path(model, suffix) if isinstance(model, str) else None) or Path(model)
    if not path.is_file():
        raise InputError(f"no model {model}; give a model file or one of: {', '.join(SEGMENTERS)}")
    backend: Backend = _backend_for(path)(path)
    if task is not None and backend.description.task != task:
        raise InputError(f"{model} is a {backend.description.task} model; give a {task} model here")
    return backend
