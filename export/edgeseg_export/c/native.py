"""Compiles C with a given compiler, and runs a generated network on this machine."""

import ctypes
import os
import shutil
import subprocess
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.backends.incremental import State
from edgeseg.backends.int8.graph import Graph
from edgeseg.errors import EdgesegError
from edgeseg.models.description import BLOCK, STEP
from edgeseg_export.c.library import STRICT
from edgeseg_export.c.model_source import Footprint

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
        signs = ("overflowed by", "undefined", "error", "cannot")
        cause = next((line for sign in signs for line in lines if sign in line), lines[-1])
        raise EdgesegError(
            f"{Path(compiler).name} failed ({cause.strip()}); check it and the source it names"
        )


def load_network(shared_library: Path, graph: Graph, footprint: Footprint) -> Callable[[Floats], Floats]:
    """From a model's inputs to its outputs."""
    library = ctypes.CDLL(str(shared_library))
    arena = ctypes.create_string_buffer(footprint.working_memory)
    if graph.description.is_incremental:
        return graph.on_signals(
            partial(_run_block, library, graph, arena), [np.zeros((1, footprint.state), np.int8)]
        )
    library.edgeseg_network_input.restype = library.edgeseg_network_run.restype = ctypes.c_void_p

    def one(window: Ints) -> Ints:
        ctypes.memmove(library.edgeseg_network_input(arena), window.tobytes(), graph.input.size)
        logits = ctypes.string_at(library.edgeseg_network_run(arena, _WHOLE_WINDOW), graph.output.size)
        return np.frombuffer(logits, np.int8).reshape(graph.output.shape[1:])

    return graph.on_floats(lambda windows: np.stack([one(window) for window in windows]))


def _run_block(library: ctypes.CDLL, graph: Graph, arena: Any, tensors: State) -> State:
    inputs, state = np.ascontiguousarray(tensors[0]), tensors[1].copy()
    logits, early = (np.empty(tensor.shape, np.int8) for tensor in graph.outputs[:2])
    for first in range(0, BLOCK, STEP):
        step = (each[0, first:].ctypes for each in (inputs, logits, early))
        library.edgeseg_network_step(state.ctypes, arena, *step)
    return [logits, early, state]
