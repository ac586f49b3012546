"""Writes C for `edgeseg export`, compiles it, and compares it with TensorFlow Lite Micro."""

from pathlib import Path

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.backends.int8.graph import Graph
from edgeseg.errors import EdgesegError
from edgeseg_export.c.library import write_library
from edgeseg_export.c.native import compile_c, host_compiler, load_network
from edgeseg_export.checks import Check
from edgeseg_export.job import NotRun, Output
from edgeseg_export.tflite import micro

_NO_COMPILER = "there is no C compiler; install gcc or clang"


def write_c(model: Path, graph: Graph, calibration: Floats, folder: Path, scratch: Path) -> list[Output]:
    """`graph` is that of the int8 TFLite file `model`."""
    library = folder / "c"
    footprint = write_library(graph, library)
    flash, ram = footprint.weights, footprint.working_memory + footprint.state
    compiler = host_compiler()
    if compiler is None:
        skipped = Check("bit_exact", "c", _NO_COMPILER)
        return [Output(library, flash, ram, NotRun(_NO_COMPILER), checks=[skipped])]
    shared_library = scratch / "network.so"
    compile_c(compiler, library, ["-O3", "-shared", "-fPIC", "-o", shared_library])
    run = load_network(shared_library, graph, footprint)
    if not micro.is_installed():
        return [Output(library, flash, ram, run, checks=[Check("bit_exact", "c", micro.NOT_INSTALLED)])]
    if not np.array_equal(run(calibration), micro.micro_on_floats(graph, model.read_bytes())(calibration)):
        raise EdgesegError(
            "the C differs from TensorFlow Lite Micro, so nothing was written; "
            "use --format tflite, and report this"
        )
    details = {"bit_exact_with_tflite_micro": True}
    return [Output(library, flash, ram, run, details, [Check("bit_exact", "c")])]
