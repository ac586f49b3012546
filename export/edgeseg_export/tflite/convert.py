"""From a torch network to a .tflite file."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import flatbuffers
import numpy as np
import torch
from ai_edge_litert import schema_py_generated as schema

from edgeseg.arrays import Floats
from edgeseg.backends.int8.graph import Graph, read_graph
from edgeseg.errors import CannotHold
from edgeseg.models.description import METADATA_KEY
from edgeseg_export.job import Job
from edgeseg_export.quiet import first_line, quiet
from edgeseg_export.tflite.incremental import incremental_tflite


def converted(job: Job) -> tuple[Path, Graph]:
    """The job's TFLite file, outside its folder. It is made once, for TFLite and C alike."""
    path = job.scratch / job.path(".tflite").name
    if not path.exists():
        path.write_bytes(incremental_tflite(job) if job.description.is_incremental else _convert(job))
    graph = read_graph(path)
    if job.quantize:
        _check_integer(graph)
    return path, graph


def _check_integer(graph: Graph) -> None:
    for operator in graph.operators:
        in_float = any(tensor.dtype == np.float32 for tensor in operator.inputs + operator.outputs)
        if in_float and operator.name not in ("QUANTIZE", "DEQUANTIZE"):
            raise CannotHold(
                f"full-integer TFLite cannot hold the operator {operator.name} of {graph.description.name}; "
                "use --format onnx"
            )


def _convert(job: Job) -> bytes:
    for layer in job.network.modules():
        if isinstance(layer, torch.nn.RNNBase):
            # The converter would spend many minutes unrolling it into thousands of operators.
            raise CannotHold(
                f"TFLite cannot hold the operator {type(layer).__name__} of {job.description.name}; "
                "use --format onnx"
            )
    with quiet(), TemporaryDirectory() as scratch:
        import litert_torch

        path = Path(scratch, "float.tflite")
        try:
            litert_torch.convert(job.network, (torch.from_numpy(job.calibration[:1]),)).export(str(path))
            data = _quantized(path.read_bytes(), job.calibration) if job.quantize else path.read_bytes()
        except (OSError, ModuleNotFoundError):
            raise
        except Exception as error:  # the converters' errors share no base class
            raise CannotHold(
                f"TFLite cannot hold {job.description.name} ({first_line(error)}); use --format onnx"
            ) from error
    return _slimmed(data, job.description.to_json())


def _quantized(model: bytes, calibration: Floats) -> bytes:
    from ai_edge_quantizer import calibrator, quantizer, recipe, recipe_manager
    from ai_edge_quantizer.utils.qsv_utils import min_max_update

    manager = recipe_manager.RecipeManager()
    manager.load_quantization_recipe(recipe.static_wi8_ai8())
    # The default is a moving average of each window's range, which would clip every tall QRS.
    ranges = calibrator.Calibrator(model, num_threads=1, qsv_update_func=min_max_update)
    ranges.calibrate({"serving_default": [{"args_0": window[None]} for window in calibration]}, manager)
    result = quantizer.Quantizer(bytearray(model), recipe.static_wi8_ai8()).quantize(ranges.get_model_qsvs())
    return bytes(result.quantized_model)


def _slimmed(data: bytes, description: str) -> bytes:
    """Without tensor names, which are a fifth of a small file, and with the description as its metadata."""
    model = schema.ModelT.InitFromPackedBuf(data, 0)
    tensors = [tensor for graph in model.subgraphs for tensor in graph.tensors]
    buffers, places = [schema.BufferT()], {}
    for tensor in tensors:
        tensor.name = None
        if tensor.buffer not in places and _has_data(model.buffers[tensor.buffer]):
            places[tensor.buffer] = len(buffers)
            buffers.append(model.buffers[tensor.buffer])
        tensor.buffer = places.get(tensor.buffer, 0)
    main, signature = model.subgraphs[0], model.signatureDefs[0]
    main.tensors[main.inputs[0]].name = signature.inputs[0].name = "window"
    main.tensors[main.outputs[0]].name = signature.outputs[0].name = "logits"
    model.metadata, model.metadataBuffer = [schema.MetadataT(METADATA_KEY, len(buffers))], None
    model.buffers = [*buffers, schema.BufferT(np.frombuffer(description.encode(), np.uint8))]
    builder = flatbuffers.Builder(len(data))
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


def _has_data(buffer: Any) -> bool:
    return buffer.data is not None and len(buffer.data) > 0
