"""Compiles C with a given compiler, and runs a generated network on this machine."""

import ctypes
import os
import shutil
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from edgeseg.arrays import Ints
from edgeseg.backends.int8.graph import Graph
from edgeseg.errors import EdgesegError
from edgeseg_export.c.library import STRICT

_WHOLE_WINDOW = 0


def host_compiler() -> str | None:
    return next(filter(None, map(shutil.which, (os.environ.get("CC", "cc"), "cc", "gcc", "clang"))), None)


def compile_c(compiler: str, library: Path, arguments: Sequence[str | Path]) -> None:
    """Build the sources of a generated folder, with further sources and flags."""
    sources = sorted((library / "src").glob("*.c"))
    command = [compiler, *STRICT, "-I", library / "src", *sources, *arguments]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if result.returncode:
        lines = result.stderr.splitlines() or [f"exit code {result.returncode}"]
        signs = ("error", "undefined", "cannot", "overflow")
        cause = next((line for line in lines if any(sign in line for sign in signs)), lines[-1])
        raise EdgesegError(
            f"{Path(compiler).name} failed ({cause.strip()}); check it and the source it names"
        )


def load_network(shared_library: Path, graph: Graph, working_bytes: int) -> Callable[[Ints], Ints]:
    """Int8 windows to int8 logits."""
    library = ctypes.CDLL(str(shared_library))
    library.edgeseg_network_input.restype = library.edgeseg_network_run.restype = ctypes.c_void_p
    arena = ctypes.create_string_buffer(working_bytes)

    def one(window: Ints) -> Ints:
        ctypes.memmove(library.edgeseg_network_input(arena), window.tobytes(), graph.input.size)
        logits = ctypes.string_at(library.edgeseg_network_run(arena, _WHOLE_WINDOW), graph.output.size)
        return np.frombuffer(logits, np.int8).reshape(graph.output.shape[1:])

    return lambda windows: np.stack([one(window) for window in windows])
