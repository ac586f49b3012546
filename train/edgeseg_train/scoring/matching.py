"""Pairs predicted times with true ones."""

import numpy as np

from edgeseg.arrays import Floats, Ints

TOLERANCE_S = 0.150


def match(true: Floats, predicted: Floats, tolerance: float = TOLERANCE_S) -> tuple[Ints, Ints]:
    """Indices into both of the pairs made one to one, nearest first, within the tolerance."""
    order = np.argsort(predicted, kind="stable")
    reach = tolerance + 1e-9
    firsts, lasts = (np.searchsorted(predicted[order], true + shift) for shift in (-reach, reach))
    near = sorted(
        (abs(predicted[guess] - true[index]), index, int(guess))
        for index, (first, last) in enumerate(zip(firsts, lasts, strict=True))
        for guess in order[first:last]
    )
    pairs: dict[int, int] = {}
    taken = set()
    for _, index, guess in near:
        if index not in pairs and guess not in taken:
            pairs[index] = guess
            taken.add(guess)
    return np.array(list(pairs), int), np.array(list(pairs.values()), int)
