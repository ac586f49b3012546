"""Sensitivity, positive predictivity and F1, in per cent."""

from collections.abc import Sequence

import numpy as np

from edgeseg.arrays import Ints


def rates(hits: int, false: int, missed: int) -> dict[str, float]:
    return {
        "tp": hits,
        "fp": false,
        "fn": missed,
        "se": 100 * hits / max(hits + missed, 1),
        "ppv": 100 * hits / max(hits + false, 1),
        "f1": 200 * hits / max(2 * hits + false + missed, 1),
    }


def class_report(confusion: Ints, classes: Sequence[str]) -> dict[str, dict[str, float]]:
    """Rates for each class of a true × predicted matrix."""
    hits = np.diag(confusion)
    false, missed = confusion.sum(axis=0) - hits, confusion.sum(axis=1) - hits
    return {name: rates(int(hits[i]), int(false[i]), int(missed[i])) for i, name in enumerate(classes)}
