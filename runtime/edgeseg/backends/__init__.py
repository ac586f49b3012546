"""Runtimes that execute a model file. A new one is a file here and a line in the table."""

import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol, get_args

from edgeseg import compiled
from edgeseg.arrays import Floats
from edgeseg.errors import CannotHold, InputError
from edgeseg.models import INCREMENTAL_MODELS, SEGMENTERS, shipped_path
from edgeseg.models.description import ModelDescription, Task

Model = str | os.PathLike[str]
BackendName = Literal["auto", "core", "onnxruntime", "litert"]


class Backend(Protocol):
    name: str
    description: ModelDescription

    def run(self, inputs: Floats) -> Floats:
        """Float32 logits for a batch of float32 inputs, with the classes on the last axis."""


class _Runtime(NamedTuple):
    suffix: str
    backend: str
    libraries: tuple[str, ...]
    """Any one of them will do."""
    remedy: str


_RUNTIMES = {
    "core": _Runtime(".tflite", "core:CoreBackend", (), "install a C compiler, and then edgeseg again"),
    "onnxruntime": _Runtime(".onnx", "onnx:OnnxBackend", ("onnxruntime",), "run: pip install onnxruntime"),
    "litert": _Runtime(
        ".tflite",
        "tflite:TfliteBackend",
        ("ai_edge_litert", "tflite_runtime"),
        "install the 'tflite' extra: in the edgeseg checkout, run: pip install \".[tflite]\"",
    ),
}
_BY_SUFFIX: dict[str, list[BackendName]] = {".onnx": ["onnxruntime"], ".tflite": ["litert", "core"]}


def is_installed(runtime: str) -> bool:
    return bool(compiled.core) if runtime == "core" else any(map(find_spec, _RUNTIMES[runtime].libraries))


def runtimes_for(model: Model) -> list[BackendName]:
    """Those that could run it if they were installed, the preferred one first."""
    if model in INCREMENTAL_MODELS:
        return ["core", "onnxruntime", "litert"]
    if model in SEGMENTERS:
        # Without vector kernels the core is ten times as slow as the others.
        is_fast = not compiled.core or compiled.core.usable_kernels()
        return ["core", "onnxruntime", "litert"] if is_fast else ["onnxruntime", "litert", "core"]
    if isinstance(model, str) and shipped_path(model, ""):
        return ["onnxruntime", "litert"]
    return _BY_SUFFIX.get(Path(model).suffix.lower(), [])


def _lacking(model: Model, runtime: str) -> str:
    return f"running {model} needs the backend {runtime}, which is missing; {_RUNTIMES[runtime].remedy}"


def _plugged_in(path: Path) -> Any:
    from importlib.metadata import entry_points

    for entry in entry_points(group="edgeseg.backends", name=path.suffix.lower()):
        return entry.load()(path)
    raise InputError(f"{path} is not a model that edgeseg runs; give an .onnx, .tflite or .ckpt file")


def _open(model: Model, choice: BackendName) -> Any:
    runtimes = runtimes_for(model)
    if choice != "auto":
        if choice not in runtimes:
            able = " or ".join(runtimes or ["auto"])
            raise InputError(f"the backend {choice} cannot run {model}; choose {able}")
        runtimes = [choice]
    if not runtimes:
        return _plugged_in(Path(model))
    name = next(filter(is_installed, runtimes), None)
    if name is None:
        raise InputError(_lacking(model, runtimes[0]))
    runtime = _RUNTIMES[name]
    path = (shipped_path(model, f".int8{runtime.suffix}") if isinstance(model, str) else None) or Path(model)
    module, kind = runtime.backend.split(":")
    try:
        return getattr(import_module(f"{__name__}.{module}"), kind)(path)
    except CannotHold as error:
        if not is_installed("litert"):
            raise InputError(_lacking(model, "litert")) from error
        cause = str(error).partition(";")[0]
        raise CannotHold(f"{cause}; choose the backend litert") from error


def load_model(model: Model, task: Task | None = "segment", backend: BackendName = "auto") -> Backend:
    """Open a shipped model by name or a model file by path, which must be for `task` unless that is None."""
    if backend not in get_args(BackendName):
        raise InputError(f"the backend is {backend!r}; give one of: {', '.join(get_args(BackendName))}")
    if not (isinstance(model, str) and shipped_path(model, "")) and not Path(model).is_file():
        raise InputError(f"no model {model}; give a model file or one of: {', '.join(SEGMENTERS)}")
    opened: Backend = _open(model, backend)
    if task is not None and opened.description.task != task:
        raise InputError(f"{model} is a {opened.description.task} model; give a {task} model here")
    return opened
