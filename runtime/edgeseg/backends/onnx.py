"""ONNX Runtime, on one thread."""

from pathlib import Path

import numpy as np
import onnxruntime

from edgeseg.arrays import Floats
from edgeseg.backends.incremental import BlockSession, Session, State
from edgeseg.errors import InputError
from edgeseg.models.description import METADATA_KEY, ModelDescription

_BATCH = 32  # larger batches fall out of the cache, and make memory grow with the channel count


class OnnxBackend:
    name = "onnxruntime"

    def __init__(self, path: Path) -> None:
        options = onnxruntime.SessionOptions()
        # With one thread there is no pool, so nothing spins between windows.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
        except OSError:
            raise
        except Exception as error:  # its errors share no base class
            raise InputError(f"{path} is not a whole ONNX model; make it with `edgeseg export`") from error
        metadata = self._session.get_modelmeta().custom_metadata_map
        self.description = ModelDescription.from_json(metadata.get(METADATA_KEY), str(path))
        self._input = self._session.get_inputs()[0].name
        self._outputs = [self._session.get_outputs()[0].name]

    def start(self, channels: int) -> Session:
        """The model is incremental. Its further inputs are its state, which starts at zero."""
        session, states = self._session, self._session.get_inputs()[1:]
        names = [self._input, *(state.name for state in states)]

        def run_blocks(inputs: Floats, state: State) -> tuple[Floats, State]:
            logits, early, *next_state = session.run(None, dict(zip(names, [inputs, *state], strict=True)))
            return np.concatenate([logits, early], axis=2), next_state

        return BlockSession(
            run_blocks, [np.zeros((channels, *state.shape[1:]), np.float32) for state in states]
        )

    def run(self, inputs: Floats) -> Floats:
        if self.description.is_incremental:
            return self.start(len(inputs))(inputs)
        if len(inputs) <= _BATCH:
            return self._run_batch(inputs)
        return np.concatenate(
            [self._run_batch(inputs[at : at + _BATCH]) for at in range(0, len(inputs), _BATCH)]
        )

    def _run_batch(self, inputs: Floats) -> Floats:
        logits: Floats = self._session.run(self._outputs, {self._input: inputs})[0]
        return logits
