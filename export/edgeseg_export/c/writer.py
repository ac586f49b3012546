"""Writes C for `edgeseg export`, compiles it, and holds it against TensorFlow Lite Micro."""

from importlib.util import find_spec

import numpy as np

from edgeseg.backends.int8.graph import read_graph
from edgeseg.cli.messages import note
from edgeseg.errors import CannotHold, EdgesegError
from edgeseg_export.c.library import write_library
from edgeseg_export.c.native import compile_c, host_compiler, load_network
from edgeseg_export.job import Job, Output
from edgeseg_export.tflite.micro import micro_network
from edgeseg_export.tflite.writer import converted


def write_c(job: Job) -> list[Output]:
    if not job.quantize:
        raise CannotHold("C is for int8 models; add --quantize")
    model, folder = converted(job), job.folder / "c"
    graph = read_graph(model)
    flash, ram = write_library(graph, folder)
    compiler = host_compiler()
    if compiler is None:
        note("the C was not run, since there is no compiler; install gcc or clang to have it checked")
        return [Output(folder, flash, ram, None)]
    shared_library = job.scratch / "network.so"
    compile_c(compiler, folder, ["-O3", "-shared", "-fPIC", "-o", shared_library])
    network = load_network(shared_library, graph, ram)
    details = {}
    if find_spec("tflite_micro"):
        windows = graph.input.quantisation.to_int8(job.calibration)
        if not np.array_equal(network(windows), micro_network(graph, model.read_bytes())(windows)):
            raise EdgesegError(
                "the C differs from TensorFlow Lite Micro, so nothing was written; "
                "use --format tflite, and report this"
            )
        details["bit_exact_with_tflite_micro"] = True
    return [Output(folder, flash, ram, graph.on_floats(network), details)]
