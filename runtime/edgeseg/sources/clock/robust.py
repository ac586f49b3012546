"""Statistics that a few wild stamps cannot move."""

import numpy as np

from edgeseg.arrays import Floats, Ints


def median(values: Floats | Ints) -> float:
    return quantile(values, 0.5)


def quantile(values: Floats | Ints, share: float) -> float:
    """One of the values itself: a mean of a step within a burst and one between bursts would be neither."""
    at = round(share * (len(values) - 1))
    return float(np.partition(values, at)[at])


def pace(counts: Ints, stamps: Floats, lag: int) -> float:
    """The usual time that a sample takes, between stamps that are `lag` apart."""
    return median((stamps[lag:] - stamps[:-lag]) / (counts[lag:] - counts[:-lag]))
