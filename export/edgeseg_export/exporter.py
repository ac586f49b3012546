"""Writes each format, runs what it wrote, and publishes the files only if they all agree with the model."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from edgeseg import __version__
from edgeseg.arrays import Floats
from edgeseg.atomic import write_json
from edgeseg.cli.messages import note
from edgeseg.errors import CannotHold, InputError, needs_extra
from edgeseg_export.examiner import Examiner
from edgeseg_export.job import Job, Output
from edgeseg_export.measure import multiply_adds
from edgeseg_export.staging import staged
from edgeseg_train.checkpoint import Checkpoint

REPORT_VERSION = 1
WRITERS = {"onnx": "onnx_file:write_onnx", "tflite": "tflite.writer:write_tflite", "c": "c.writer:write_c"}
"""A new format is a file, a line here and a name in the command's `Format`."""


@dataclass(frozen=True)
class Request:
    out: Path
    quantize: bool = False
    formats: Sequence[str] = ()
    """If empty, every format that can hold the model."""
    calibration: Floats | None = None
    """Inputs from the user's recordings, in place of the checkpoint's."""
    data: Path | None = None
    tolerance: float | None = None


def export(checkpoint: Checkpoint, request: Request) -> dict[str, Any]:
    """Write the files and report.json, and return the report."""
    calibration = checkpoint.calibration if request.calibration is None else request.calibration
    with staged(request.out) as folder, TemporaryDirectory() as scratch:
        network, description = checkpoint.network(), checkpoint.description
        job = Job(network, description, calibration, request.quantize, folder, Path(scratch))
        examiner = Examiner(job, request.data, request.tolerance)
        outputs, left_out = _write_all(job, request.formats)
        report = {
            "report_version": REPORT_VERSION,
            "edgeseg": __version__,
            "model": description.name,
            "task": description.task,
            "precision": "int8" if request.quantize else "float32",
            "parameters": sum(weights.numel() for weights in network.parameters()),
            "multiply_adds": multiply_adds(network, calibration[:1]),
            "calibration": {
                "source": "checkpoint" if request.calibration is None else "recordings",
                "windows": len(calibration),
            },
            **examiner.summary(),
            "outputs": {output.format: examiner.examine(output) for output in outputs},
            "left_out": left_out,
        }
        write_json(folder / "report.json", report)
    return report


def _write_all(job: Job, formats: Sequence[str]) -> tuple[list[Output], dict[str, str]]:
    outputs: list[Output] = []
    left_out = {}
    # The formats that hold least come first, so that a refusal comes early.
    for name in reversed([name for name in WRITERS if name in formats or not formats]):
        module, function = WRITERS[name].split(":")
        if sys.stderr.isatty():  # in a pipe, a refusal stands alone
            note(f"writing {name}")
        try:
            with needs_extra("export", "Exporting"):
                write: Callable[[Job], list[Output]]
                write = getattr(import_module(f"edgeseg_export.{module}"), function)
                outputs[:0] = write(job)
        except CannotHold as error:
            if formats:
                raise
            left_out[name] = str(error)
            note(f"left out {name}: {error}")
    if not outputs:
        raise InputError(f"no format can hold {job.description.name}; change its architecture")
    return outputs, left_out
