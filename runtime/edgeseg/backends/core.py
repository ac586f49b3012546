"""The C core's own kernels, for the int8 segmenters that it can hold."""

from pathlib import Path

import numpy as np

from edgeseg import compiled
from edgeseg.arrays import Floats
from edgeseg.backends.int8.graph import read_graph
from edgeseg.backends.int8.program import compile_program
from edgeseg.models.description import WINDOW


class CoreBackend:
    name = "core"

    def __init__(self, path: Path, kernels: str | None = None) -> None:
        """Unless `kernels` names others, it takes the fastest that this processor has."""
        graph = read_graph(path)
        program = compile_program(graph)
        self.description = graph.description
        self.kernels = kernels or [*compiled.core.usable_kernels(), "plain"][0]
        self.network = compiled.core.Network(
            compiled.signature_of(graph.description),
            graph.input.quantisation,
            graph.output.quantisation,
            program.layers,
            program.input_offset,
            program.arena_bytes,
            self.kernels,
        )

    def run(self, inputs: Floats) -> Floats:
        logits = np.empty((len(inputs), WINDOW, len(self.description.classes)), np.float32)
        self.network.run(np.ascontiguousarray(inputs, np.float32), logits)
        return logits
