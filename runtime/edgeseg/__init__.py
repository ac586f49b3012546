"""Live P, QRS and T segmentation of ECG and MCG signals.

The names listed here are the whole public interface. Every submodule is internal.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from edgeseg._version import __version__
from edgeseg.errors import EdgesegError, InputError
from edgeseg.events import (
    Beat,
    BeatClass,
    Consensus,
    End,
    Episode,
    Event,
    Gap,
    Quality,
    Rhythm,
    Start,
    Trigger,
    Wave,
)

if TYPE_CHECKING:
    from edgeseg.reading import Recording, read
    from edgeseg.segmentation import Segmentation, segment
    from edgeseg.stream import Stream

__all__ = [
    "Beat",
    "BeatClass",
    "Consensus",
    "EdgesegError",
    "End",
    "Episode",
    "Event",
    "Gap",
    "InputError",
    "Quality",
    "Recording",
    "Rhythm",
    "Segmentation",
    "Start",
    "Stream",
    "Trigger",
    "Wave",
    "__version__",
    "read",
    "segment",
]

# ONNX Runtime would otherwise keep a device identifier, and a thread that reports its use over the network.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

# These load NumPy, which the command line must be able to configure first.
_LAZY = {
    "Recording": "reading",
    "read": "reading",
    "Segmentation": "segmentation",
    "segment": "segmentation",
    "Stream": "stream",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'edgeseg' has no attribute '{name}'")
    return getattr(import_module(f"edgeseg.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
