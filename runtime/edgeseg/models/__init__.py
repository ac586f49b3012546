"""The shipped models, and what every model says about itself."""

from pathlib import Path

DEFAULT_MODEL = "edge"
WINDOWED_MODELS = ("edge", "nano")
INCREMENTAL_MODELS = ("flow", "pico")
SEGMENTERS = WINDOWED_MODELS + INCREMENTAL_MODELS
CLASSIFIERS = ("beat", "rhythm", "episode")


def shipped_path(name: str, suffix: str) -> Path | None:
    """The shipped file of a model, such as its `.ckpt` or `.int8.onnx`; None if `name` is not shipped."""
    return Path(__file__).parent / f"{name}{suffix}" if name in SEGMENTERS + CLASSIFIERS else None
