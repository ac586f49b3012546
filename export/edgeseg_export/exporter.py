"""Writes each format, runs what it wrote, and publishes the files only if they all agree with the model."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from edgeseg import __version__
from edgeseg.arrays import Floats
from edgeseg.atomic import write_json
from edgeseg.cli.messages import note
from edgeseg.errors import CannotHold, InputError
from edgeseg_export.examiner import FLOAT_TOLERANCE, INT8_TOLERANCE, Examiner
from edgeseg_export.job import Output
from edgeseg_export.model import FORMATS, ExportableModel
from edgeseg_export.shipped.model import ShippedModel
from edgeseg_export.staging import staged

if TYPE_CHECKING:
    from edgeseg_train.checkpoint import Checkpoint

REPORT_VERSION = 1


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


def export(checkpoint: "Checkpoint", request: Request) -> dict[str, Any]:
    """Convert a checkpoint, write the files and report.json, and return the report."""
    from edgeseg_export.converted import ConvertedModel

    return _export(ConvertedModel(checkpoint, request.quantize, request.calibration), request)


def export_shipped(name: str, request: Request) -> dict[str, Any]:
    """The same from a shipped model's int8 files, whose ranges are already set."""
    assert request.quantize and request.calibration is None
    return _export(ShippedModel(name), request)


def _export(model: ExportableModel, request: Request) -> dict[str, Any]:
    tolerance = request.tolerance
    if tolerance is None:
        tolerance = INT8_TOLERANCE if request.quantize else FLOAT_TOLERANCE
    with staged(request.out) as folder, TemporaryDirectory() as scratch:
        examiner = Examiner(model, request.data, tolerance)
        outputs, left_out = _write_all(model, request.formats, folder, Path(scratch))
        entries = {output.format: examiner.examine(output) for output in outputs}
        report = {
            "report_version": REPORT_VERSION,
            "edgeseg": __version__,
            "model": model.description.name,
            "task": model.description.task,
            "origin": model.origin,
            "precision": "int8" if request.quantize else "float32",
            "incremental": model.description.is_incremental,
            "parameters": model.parameters,
            "multiply_adds": model.multiply_adds,
            "calibration": {
                "source": "checkpoint" if request.calibration is None else "recordings",
                "windows": len(model.calibration),
            },
            **examiner.summary(),
            "outputs": entries,
            "left_out": left_out,
            "checks": [check.to_dict() for check in examiner.checks],
        }
        write_json(folder / "report.json", report)
    return report


def _write_all(
    model: ExportableModel, formats: Sequence[str], folder: Path, scratch: Path
) -> tuple[list[Output], dict[str, str]]:
    outputs: list[Output] = []
    left_out = {}
    # The formats that hold least come first, so that a refusal comes early.
    for name in reversed([name for name in FORMATS if name in formats or not formats]):
        if sys.stderr.isatty():  # in a pipe, a refusal stands alone
            note(f"writing {name}")
        try:
            outputs = model.write(name, folder, scratch) + outputs
        except CannotHold as error:
            if formats:
                raise
            left_out[name] = str(error)
            note(f"left out {name}: {error}")
    if not outputs:
        raise InputError(f"no format can hold {model.description.name}; change its architecture")
    return outputs, left_out
