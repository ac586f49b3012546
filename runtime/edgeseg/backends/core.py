"""The C core's own kernels, for the int8 segmenters that it can hold."""

from pathlib import Path

import numpy as np

from edgeseg import compiled
from edgeseg.arrays import Floats
from edgeseg.backends.incremental import Session
from edgeseg.backends.int8.graph import read_graph
from edgeseg.backends.int8.program import compile_program
from edgeseg.models.description import EARLY_OUTPUTS, WINDOW


class CoreBackend:
    name = "core"

    def __init__(self, path: Path, kernels: str | None = None) -> None:
        """Unless `kernels` names others, it takes the fastest that this processor has."""
        graph = read_graph(path)
        program = compile_program(graph)
        self.description = graph.description
        self.kernels = kernels or [*compiled.core.usable_kernels(), "plain"][0]
        rings = (program.state, graph.outputs[1].quantisation.scale) if program.state else ()
        self.network = compiled.core.Network(
            compiled.signature_of(graph.description),
            graph.input.quantisation,
            graph.output.quantisation,
            program.layers,
            program.input_offset,
            program.arena_bytes,
            self.kernels,
            *rings,
        )

    def start(self, channels: int) -> Session:
        session = compiled.core.Session(self.network, channels)
        width = len(self.description.classes) + EARLY_OUTPUTS

        def run(inputs: Floats) -> Floats:
            outputs = np.empty((*inputs.shape[:2], width), np.float32)
            session.run(np.ascontiguousarray(inputs, np.float32), outputs)
            return outputs

        return run

    def run(self, inputs: Floats) -> Floats:
        if self.description.is_incremental:
            return self.start(len(inputs))(inputs)
        logits = np.empty((len(inputs), WINDOW, len(self.description.classes)), np.float32)
        self.network.run(np.ascontiguousarray(inputs, np.float32), logits)
        return logits
