"""Compares each output with the float model, as far as the installed libraries allow."""

from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.errors import EdgesegError, InputError
from edgeseg_export import measure
from edgeseg_export.checks import Check
from edgeseg_export.f1 import F1_TOLERANCE, F1Check
from edgeseg_export.job import NotRun, Output
from edgeseg_export.model import ExportableModel
from edgeseg_train.timing import latency_ms, one_run

INT8_TOLERANCE, FLOAT_TOLERANCE = 0.03, 1e-4


class Examiner:
    def __init__(self, model: ExportableModel, data: Path | None, tolerance: float) -> None:
        if not np.isfinite(model.float_logits).all():
            raise InputError(f"{model.description.name} gives outputs that are not finite; train it again")
        self._model, self._tolerance = model, tolerance
        self._f1 = F1Check(model, data)
        self.checks: list[Check] = []

    def summary(self) -> dict[str, Any]:
        tolerance = {"probability_error": self._tolerance, "f1_loss": F1_TOLERANCE}
        return {"tolerance": tolerance, "float": self._f1.float_scores}

    def examine(self, output: Output) -> dict[str, Any]:
        """The output's entry in the report."""
        entry = {
            "path": output.path.name,
            "size_bytes": output.size_bytes,
            "ram_bytes": output.ram_bytes,
            "was_run": not isinstance(output.run, NotRun),
            **self._agreement(output),
        }
        scores, f1_check = self._f1.examine(output)
        self.checks += [*output.checks, f1_check]
        return entry | scores | output.details

    def _agreement(self, output: Output) -> dict[str, float]:
        if isinstance(output.run, NotRun):
            self.checks.append(Check("agreement", output.format, output.run.reason))
            return {}
        inputs = self._model.calibration
        classes = len(self._model.description.classes)  # an incremental model has early outputs after them
        figures = measure.agreement(
            output.run(inputs)[..., :classes], self._model.float_logits[..., :classes]
        )
        error = figures["probability_error"]
        if not error <= self._tolerance:
            raise EdgesegError(
                f"{output.path.name} has a probability error of {error:g}, past the tolerance of "
                f"{self._tolerance:g}, so nothing was written; try --calibrate, or raise --tolerance"
            )
        self.checks.append(Check("agreement", output.format))
        return figures | {"latency_ms": latency_ms(output.run, one_run(inputs, self._model.description))}
