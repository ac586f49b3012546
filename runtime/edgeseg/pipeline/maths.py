"""Arithmetic on single numbers, for which NumPy is slow."""

import math
from collections.abc import Iterable

TINY = 1e-37
"""Stands in for a size of zero. It is near the least that a float32 holds."""


def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def log(value: float) -> float:
    return math.log(max(value, TINY))


def logistic(odds: float) -> float:
    return 1 / (1 + math.exp(min(-odds, 80)))


def weighted_sum(weights: Iterable[float], terms: Iterable[float]) -> float:
    return sum(weight * term for weight, term in zip(weights, terms, strict=True))
