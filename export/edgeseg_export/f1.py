"""The check of `--data`: scores each output on the databases, and compares that with the float model."""

from importlib.util import find_spec
from pathlib import Path

from edgeseg.cli.messages import note
from edgeseg.errors import EdgesegError, InputError
from edgeseg.stream import Settings
from edgeseg_export.checks import Check
from edgeseg_export.job import NotRun, Output
from edgeseg_export.measure import CallableBackend
from edgeseg_export.model import ExportableModel
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.timing import Network

F1_TOLERANCE = 0.5

_SCORING_LIBRARIES = ("scipy", "wfdb")


class F1Check:
    def __init__(self, model: ExportableModel, data: Path | None) -> None:
        self._description = model.description
        self._data: Path | None = None
        """None if nothing can be scored."""
        self._skipped_because: str | None = "it needs --data"
        self.float_scores: dict[str, float] = {}
        if model.description.task != "segment":
            self._skipped_because = "it is for segmenters"
            if data:
                raise InputError("--data scores segmenters only; score a classifier with `edgeseg evaluate`")
        elif data:
            DATABASES["ludb"].records(data, "test")  # refuses a folder without them
            self._skipped_because = self._score_float_model(model, data)

    def _score_float_model(self, model: ExportableModel, data: Path) -> str | None:
        """Returns why it could not, if so."""
        remedy = """needs the 'train' extra; in the edgeseg checkout, run: pip install ".[train]\""""
        if not all(map(find_spec, _SCORING_LIBRARIES)):
            return f"scoring {remedy}"
        self._data = data
        try:
            network = model.float_network()
        except ModuleNotFoundError:
            return f"scoring the float model {remedy}"
        self.float_scores = self._scores(network, "the float model")
        return None

    def _scores(self, network: Network, name: str) -> dict[str, float]:
        """Mean boundary F1 on the LUDB test patients, and beat F1 on the MIT-BIH test records if present."""
        if self._data is None:
            return {}
        from edgeseg_train.scoring.databases import pipeline, score_beats, score_waves

        note(f"scoring {name}")
        run = pipeline(Settings(CallableBackend(self._description, network), latency=None))
        scores = {"ludb_mean_f1": score_waves(run, self._data, "test")["mean_f1"]}
        if DATABASES["mitdb"].folder(self._data).is_dir():
            scores["mitdb_beat_f1"] = score_beats(run, self._data, "test")["f1"]
        return scores

    def examine(self, output: Output) -> tuple[dict[str, float], Check]:
        if isinstance(output.run, NotRun):
            return {}, Check("f1_loss", output.format, self._skipped_because or output.run.reason)
        if output.format == "tflm":
            too_slow = "it is the .tflite file again, and its reference kernels would take many minutes"
            return {}, Check("f1_loss", output.format, self._skipped_because or too_slow)
        scores = self._scores(output.run, output.path.name)
        for score, in_float in self.float_scores.items():
            if scores[score] < in_float - F1_TOLERANCE:
                raise EdgesegError(
                    f"{output.path.name} has a {score} of {scores[score]:.2f} against {in_float:.2f} in "
                    f"float, a loss past {F1_TOLERANCE}, so nothing was written; try --calibrate"
                )
        return scores, Check("f1_loss", output.format, self._skipped_because)
