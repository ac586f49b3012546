"""Writes each format, runs what it wrote, and publishes the files only if they all agree with the model."""

import math
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np

from edgeseg import __version__
from edgeseg.arrays import Floats
from edgeseg.atomic import write_json
from edgeseg.errors import EdgesegError, InputError, needs_extra
from edgeseg.messages import note
from edgeseg.stream import Settings
from edgeseg_export import measure
from edgeseg_export.job import CannotHold, Job, Output
from edgeseg_train.checkpoint import Checkpoint
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.scoring.databases import pipeline

REPORT_VERSION = 1
WRITERS = {"onnx": "onnx_file:write_onnx"}
"""A new format is a file and a line here."""

INT8_TOLERANCE, FLOAT_TOLERANCE = 0.03, 1e-4
F1_TOLERANCE = 0.5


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
    if not all(weights.isfinite().all() for weights in checkpoint.weights.values()):
        raise InputError(f"{checkpoint.description.name} has weights that are not finite; train it again")
    calibration = checkpoint.calibration if request.calibration is None else request.calibration
    with _staged(request.out) as folder:
        job = Job(checkpoint.network(), checkpoint.description, calibration, request.quantize, folder)
        examiner = _Examiner(job, request)
        outputs, left_out = {}, {}
        for name in WRITERS:
            if request.formats and name not in request.formats:
                continue
            try:
                outputs[name] = examiner.examine(_writer(name)(job))
            except CannotHold as error:
                if request.formats:
                    raise
                left_out[name] = str(error)
                note(f"left out {name}: {error}")
        if not outputs:
            raise InputError(f"no format can hold {job.description.name}; change its architecture")
        report = examiner.summary() | {"outputs": outputs, "left_out": left_out}
        write_json(folder / "report.json", report)
    return report


def _writer(name: str) -> Callable[[Job], Output]:
    module, function = WRITERS[name].split(":")
    note(f"writing {name}")
    with needs_extra("export", "Exporting"):
        writer: Callable[[Job], Output] = getattr(import_module(f"edgeseg_export.{module}"), function)
    return writer


@contextmanager
def _staged(out: Path) -> Iterator[Path]:
    """Yield a folder whose files move into `out` if the block succeeds. Other files in `out` are kept."""
    created = [folder for folder in (out, *out.parents) if not folder.exists()]
    out.mkdir(parents=True, exist_ok=True)
    stage = Path(mkdtemp(prefix=".partial-", dir=out))
    try:
        yield stage
        files = sorted(path.relative_to(stage) for path in stage.rglob("*") if path.is_file())
        for file in files:
            (out / file).parent.mkdir(parents=True, exist_ok=True)
            if (out / file).is_dir():
                raise InputError(f"{out / file} is a folder; move it, or give another --out")
        for file in files:
            (stage / file).replace(out / file)
    finally:
        shutil.rmtree(stage)
        for folder in created:
            with suppress(OSError):  # it is not empty if the export succeeded
                folder.rmdir()


class _Examiner:
    """Holds each output against the float model."""

    def __init__(self, job: Job, request: Request) -> None:
        self._job, self._data = job, request.data
        self._is_own_calibration = request.calibration is not None
        default = INT8_TOLERANCE if job.quantize else FLOAT_TOLERANCE
        self._tolerance = default if request.tolerance is None else request.tolerance
        reference = measure.float_network(job.network)
        self._expected = reference(job.calibration)
        if not np.isfinite(self._expected).all():
            raise InputError(f"{job.description.name} gives outputs that are not finite; train it again")
        if self._data and job.description.task != "segment":
            raise InputError("--data scores segmenters only; score a classifier with `edgeseg evaluate`")
        self._float_f1 = self._f1(reference)

    def summary(self) -> dict[str, Any]:
        job = self._job
        return {
            "report_version": REPORT_VERSION,
            "edgeseg": __version__,
            "model": job.description.name,
            "task": job.description.task,
            "precision": "int8" if job.quantize else "float32",
            "parameters": sum(weights.numel() for weights in job.network.parameters()),
            "multiply_adds": measure.multiply_adds(job.network, job.calibration[:1]),
            "calibration": {
                "source": "recordings" if self._is_own_calibration else "checkpoint",
                "windows": len(job.calibration),
            },
            "tolerance": {"probability_error": self._tolerance, "f1_loss": F1_TOLERANCE},
            "float": self._float_f1,
        }

    def _f1(self, network: measure.Network) -> dict[str, float]:
        if self._data is None:
            return {}
        run = pipeline(Settings(measure.CallableBackend(self._job.description, network), latency=None))
        return measure.f1_scores(run, self._data, beats=DATABASES["mitdb"].folder(self._data).is_dir())

    def examine(self, output: Output) -> dict[str, Any]:
        name, inputs = output.path.name, self._job.calibration
        entry: dict[str, Any] = {"path": name, "size_bytes": output.size_bytes, "ram_bytes": output.ram_bytes}
        if output.run is None:
            return entry | output.details
        entry |= measure.agreement(output.run(inputs), self._expected)
        error = entry["probability_error"]
        if math.isnan(error) or error > self._tolerance:
            raise EdgesegError(
                f"{name} differs from the float model by a probability error of {error:g}, past the tolerance "
                f"of {self._tolerance:g}, so nothing was written; try --calibrate, or raise --tolerance"
            )
        entry["latency_ms"] = measure.latency_ms(output.run, inputs[:1])
        for score, value in self._f1(output.run).items():
            entry[score] = value
            if value < self._float_f1[score] - F1_TOLERANCE:
                raise EdgesegError(
                    f"{name} has a {score} of {value:.2f} against {self._float_f1[score]:.2f} in float, a loss "
                    f"past {F1_TOLERANCE}, so nothing was written; try --calibrate, or export without --quantize"
                )
        return entry | output.details
