"""What a model file says about itself, so that running it needs nothing else."""

import json
from dataclasses import asdict, dataclass
from typing import Literal, get_args

from edgeseg.errors import InputError
from edgeseg.models.weights import DEFAULT_WEIGHTS, DecoderWeights

FORMAT_VERSION = 3
"""Version 2 adds `weights`, and 3 incremental models. Each is written in the first that holds it."""
METADATA_KEY = "edgeseg"

RATE = 250
WINDOW = 512

STEP = 4
"""Samples that an incremental model takes at a time: 16 ms."""
BLOCK = 32
"""Samples after which each of its layers has run, and so what its ONNX and TFLite files take at a time."""
EARLY_OUTPUTS = 2
"""After its classes, it gives the log-odds of a QRS twice: for early beats, and for triggers."""
LABEL_DELAY, EARLY_DELAY, TRIGGER_DELAY = 112, 28, 10
"""Samples by which each kind of output lags the input."""

NONE, P, QRS, T, EXTRASYSTOLE = range(5)
MOST_CLASSES = EXTRASYSTOLE + 1
WAVE_CLASSES = ("none", "P", "QRS", "T")

CLASSES = {
    "segment": WAVE_CLASSES,
    "beat": ("N", "S", "V", "paced"),
    "rhythm": ("normal", "af", "other", "noisy"),
    "episode": ("none", "ventricular"),
}

Task = Literal["segment", "beat", "rhythm", "episode"]
Normalisation = Literal["compand", "maxabs", "minmax", "zscore", "raw"]
Inputs = Literal[
    "window",
    "samples",
    "beat_context",
    "beat_in_rhythm",
    "beat_wave",
    "rhythm_summary",
    "spectrogram",
    "strip",
]
"""How a model's inputs are made. Stored models depend on each, so a changed one needs a new name."""

TASKS: dict[Inputs, Task] = {
    "window": "segment",
    "samples": "segment",
    "beat_context": "beat",
    "beat_in_rhythm": "beat",
    "beat_wave": "beat",
    "rhythm_summary": "rhythm",
    "spectrogram": "rhythm",
    "strip": "episode",
}


@dataclass(frozen=True)
class ModelDescription:
    """A segmenter maps (batch, window, features) to logits of (batch, window, classes).

    An incremental one maps (batch, samples, 2) to (batch, samples, classes + EARLY_OUTPUTS).
    A classifier maps a batch of its `inputs` to logits of (batch, classes).
    """

    name: str
    task: Task = "segment"
    rate: int = RATE
    window: int = WINDOW
    classes: tuple[str, ...] = WAVE_CLASSES
    normalisation: Normalisation = "compand"
    baseline_feature: bool = False
    inputs: Inputs = "window"
    sharpness: float = 1.0
    """The factor that makes the logits log-probabilities. A focal loss leaves a model too modest."""
    weights: DecoderWeights = DEFAULT_WEIGHTS
    """A segmenter's, for the decoder."""

    @property
    def is_incremental(self) -> bool:
        return self.inputs == "samples"

    @property
    def features(self) -> int:
        return 2 if self.baseline_feature or self.is_incremental else 1

    def to_json(self) -> str:
        fields = asdict(self) | {"weights": self.weights.to_fields(), "format_version": 2}
        if self.is_incremental:
            fields["format_version"] = 3
        elif self.weights == DEFAULT_WEIGHTS:
            del fields["weights"]
            fields["format_version"] = 1
        return json.dumps(fields)

    @classmethod
    def from_json(cls, text: str | bytes | None, origin: str) -> "ModelDescription":
        """Parse a description; `origin` names the file in errors."""
        remedy = "make it with `edgeseg export`"
        if not text:
            raise InputError(f"{origin} carries no edgeseg model description; {remedy}")
        try:
            fields = json.loads(text)
            version = int(fields["format_version"])
            if version <= FORMAT_VERSION:
                del fields["format_version"]
                if "weights" in fields:
                    fields["weights"] = DecoderWeights.from_fields(fields["weights"])
                description = cls(**{**fields, "classes": tuple(fields["classes"])})
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(f"{origin} has a damaged model description; {remedy}") from error
        if version > FORMAT_VERSION:
            raise InputError(
                f"{origin} has model format {version} and this edgeseg reads up to {FORMAT_VERSION}; "
                "upgrade edgeseg"
            )
        if not description._is_supported():
            raise InputError(
                f"{origin} describes a rate, window or classes that edgeseg cannot run; {remedy}"
            )
        return description

    def _is_supported(self) -> bool:
        if (self.inputs, self.task) not in TASKS.items() or self.normalisation not in get_args(Normalisation):
            return False
        if not isinstance(self.sharpness, int | float) or not 0 < self.sharpness < 1e3:
            return False
        if len(self.classes) > MOST_CLASSES or (self.baseline_feature and self.normalisation == "compand"):
            return False
        if self.is_incremental and self.normalisation != "compand":
            return False
        window = BLOCK if self.is_incremental else WINDOW
        classes = self.classes[:4] if self.task == "segment" else self.classes
        return (self.rate, self.window, classes) == (RATE, window, CLASSES[self.task])
