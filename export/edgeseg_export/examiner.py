"""Holds each output against the float model."""

from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.cli.messages import note
from edgeseg.errors import EdgesegError, InputError
from edgeseg.stream import Settings
from edgeseg_export import measure
from edgeseg_export.job import Job, Output
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.scoring.databases import pipeline, score_beats, score_waves
from edgeseg_train.timing import Network, float_network, latency_ms

_INT8_TOLERANCE, _FLOAT_TOLERANCE = 0.03, 1e-4
_F1_TOLERANCE = 0.5


class Examiner:
    def __init__(self, job: Job, data: Path | None, tolerance: float | None) -> None:
        self._job, self._data = job, data
        default = _INT8_TOLERANCE if job.quantize else _FLOAT_TOLERANCE
        self._tolerance = default if tolerance is None else tolerance
        reference = float_network(job.network)
        self._expected = reference(job.calibration)
        if not np.isfinite(self._expected).all():
            raise InputError(f"{job.description.name} gives outputs that are not finite; train it again")
        if data and job.description.task != "segment":
            raise InputError("--data scores segmenters only; score a classifier with `edgeseg evaluate`")
        self._float_f1 = self._f1(reference, "the float model")

    def summary(self) -> dict[str, Any]:
        tolerance = {"probability_error": self._tolerance, "f1_loss": _F1_TOLERANCE}
        return {"tolerance": tolerance, "float": self._float_f1}

    def _f1(self, network: Network, name: str) -> dict[str, float]:
        """Mean boundary F1 on the LUDB test patients, and beat F1 on the MIT-BIH test records if present."""
        if self._data is None:
            return {}
        DATABASES["ludb"].records(self._data, "test")
        note(f"scoring {name}")
        run = pipeline(Settings(measure.CallableBackend(self._job.description, network), latency=None))
        scores = {"ludb_mean_f1": score_waves(run, self._data, "test")["mean_f1"]}
        if DATABASES["mitdb"].folder(self._data).is_dir():
            scores["mitdb_beat_f1"] = score_beats(run, self._data, "test")["f1"]
        return scores

    def examine(self, output: Output) -> dict[str, Any]:
        name, inputs = output.path.name, self._job.calibration
        entry: dict[str, Any] = {"path": name, "size_bytes": output.size_bytes, "ram_bytes": output.ram_bytes}
        entry["was_run"] = output.run is not None
        if output.run is None:
            return entry | output.details
        entry |= measure.agreement(output.run(inputs), self._expected)
        if not entry["probability_error"] <= self._tolerance:
            raise EdgesegError(
                f"{name} has a probability error of {entry['probability_error']:g}, past the tolerance of "
                f"{self._tolerance:g}, so nothing was written; try --calibrate, or raise --tolerance"
            )
        entry["latency_ms"] = latency_ms(output.run, inputs[:1])
        # Micro's reference kernels would take many minutes, to score the graph that LiteRT has just scored.
        scores = {} if output.format == "tflm" else self._f1(output.run, name)
        for score, value in scores.items():
            if value < self._float_f1[score] - _F1_TOLERANCE:
                raise EdgesegError(
                    f"{name} has a {score} of {value:.2f} against {self._float_f1[score]:.2f} in float, "
                    f"a loss past {_F1_TOLERANCE}, so nothing was written; try --calibrate"
                )
        return entry | scores | output.details
