"""LiteRT, or `tflite-runtime` where that is what the device has; on one thread."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.backends.incremental import BlockSession, Session, State, block_by_block
from edgeseg.backends.int8.flatbuffer import DAMAGE, tflite_metadata, tflite_model
from edgeseg.errors import InputError, needs_extra
from edgeseg.models.description import METADATA_KEY, ModelDescription


class Quantisation(NamedTuple):
    scale: float
    zero_point: int

    def to_int8(self, values: Floats) -> Ints:
        levels = np.rint(values / np.float32(self.scale)) + self.zero_point
        int8: Ints = np.clip(levels, -128, 127).astype(np.int8)
        return int8

    def to_float(self, levels: Ints) -> Floats:
        return (levels.astype(np.float32) - np.float32(self.zero_point)) * np.float32(self.scale)


def _interpreter_class() -> tuple[str, Any]:
    if not find_spec("ai_edge_litert") and find_spec("tflite_runtime"):
        if int(np.__version__.partition(".")[0]) > 1:
            raise InputError('tflite-runtime works only with NumPy 1; run: pip install "numpy<2"')
        from tflite_runtime import interpreter as legacy

        return "tflite-runtime", legacy.Interpreter
    with needs_extra("tflite", "Running a .tflite model"):
        from ai_edge_litert import interpreter
    return "litert", interpreter.Interpreter


@contextmanager
def _without_native_notes() -> Iterator[None]:
    """The interpreter announces its delegate on standard error, and has no switch for that."""
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as sink:
            os.dup2(sink.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


class TfliteBackend:
    def __init__(self, path: Path) -> None:
        self.name, interpreter = _interpreter_class()
        data = path.read_bytes()
        try:
            described = tflite_metadata(tflite_model(data), METADATA_KEY)
            with _without_native_notes():
                self._interpreter = interpreter(model_content=data, num_threads=1)
                self._interpreter.allocate_tensors()
        except (*DAMAGE, RuntimeError) as error:
            raise InputError(
                f"{path} is not a whole TFLite model that {self.name} runs; make it with `edgeseg export`"
            ) from error
        self.description = ModelDescription.from_json(described, str(path))
        self._input = self._interpreter.get_input_details()[0]
        self._output = self._interpreter.get_output_details()[0]

    def start(self, channels: int) -> Session:
        """The model is incremental. Its further inputs are its state, which starts at the zero point."""
        interpreter = self._interpreter
        inputs, outputs = interpreter.get_input_details(), interpreter.get_output_details()

        def run_block(tensors: State) -> State:
            for detail, tensor in zip(inputs, tensors, strict=True):
                interpreter.set_tensor(detail["index"], tensor)
            interpreter.invoke()
            return [interpreter.get_tensor(detail["index"]) for detail in outputs]

        ends = [Quantisation(*detail["quantization"]) for detail in (inputs[0], *outputs[:2])]
        state = [
            np.full((channels, *each["shape"][1:]), each["quantization"][1], each["dtype"])
            for each in inputs[1:]
        ]
        return BlockSession(
            block_by_block(run_block, ends if self._input["dtype"] == np.int8 else None), state
        )

    def run(self, inputs: Floats) -> Floats:
        if self.description.is_incremental:
            return self.start(len(inputs))(inputs)
        interpreter, is_int8 = self._interpreter, self._input["dtype"] == np.int8
        windows = Quantisation(*self._input["quantization"]).to_int8(inputs) if is_int8 else inputs
        logits = np.empty((len(inputs), *self._output["shape"][1:]), self._output["dtype"])
        for index in range(len(windows)):
            interpreter.set_tensor(self._input["index"], windows[index : index + 1])
            interpreter.invoke()
            logits[index] = interpreter.get_tensor(self._output["index"])[0]
        return Quantisation(*self._output["quantization"]).to_float(logits) if is_int8 else logits
