"""The C core, if a compiler was at hand during the install. Otherwise `pipeline` does its work in Python."""

from typing import get_args

import numpy as np

from edgeseg.limits import Subject
from edgeseg.models.description import ModelDescription, Normalisation
from edgeseg.pipeline.mains import Mains

try:
    from edgeseg import _core as core
except ImportError:
    core = None  # type: ignore[assignment]

__all__ = ["core", "mains_code", "signature_of", "subject_code"]


def mains_code(mains: Mains) -> int:
    """The core's enumerations are in the order of the Python literals."""
    return get_args(Mains).index(mains)


def subject_code(subject: Subject) -> int:
    return get_args(Subject).index(subject)


def signature_of(description: ModelDescription) -> tuple[int, int, int, float, bytes, bool]:
    normalisation = get_args(Normalisation).index(description.normalisation)
    weights = np.concatenate(description.weights, dtype=np.float32).tobytes()
    sizes = description.features, len(description.classes)
    return normalisation, *sizes, description.sharpness, weights, description.is_incremental
