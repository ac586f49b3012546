"""The one current dipole that best explains a moment's field."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from edgeseg.arrays import Floats

FEWEST_CHANNELS = 9
"""A dipole has five or six unknowns, and a fit with little to spare is always good."""
NEAREST_M, DEEPEST_M = 0.005, 0.4

_MU0_OVER_4PI = 1e-7
_UP = np.array([0.0, 0.0, 1.0])
_FIRST_DEPTHS_M = (0.03, 0.07, 0.14)
_CLEARLY_BETTER = 0.8  # of the other model's misfit


class Dipole(NamedTuple):
    position: Floats
    moment: Floats
    """In ampere metres, if the field was in tesla. A part that the sensors cannot see is 0."""
    goodness_of_fit: float
    """The share of the field's power that it explains."""
    conductor: str
    is_at_limit: bool
    """Whether the search ran into its bounds, so that the place means little."""


def _in_half_space(offsets: Floats, axes: Floats) -> Floats:
    """With the return currents of a body that ends in a level plane below the sensors (Sarvas 1987)."""
    distance, height = np.linalg.norm(offsets, axis=1, keepdims=True), offsets[:, 2:]
    k = distance * (distance + height)
    gradient_of_k = (2 + height / distance) * offsets + distance * _UP
    along_axes = (gradient_of_k * axes).sum(axis=1, keepdims=True)
    gains: Floats = (np.cross(offsets, _UP) * along_axes - k * np.cross(axes, _UP)) / k**2
    return gains


def in_free_space(offsets: Floats, axes: Floats) -> Floats:
    """The law of Biot and Savart."""
    gains: Floats = np.cross(offsets, axes) / np.linalg.norm(offsets, axis=1, keepdims=True) ** 3
    return gains


_CONDUCTORS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "half-space": _in_half_space,
    "free space": in_free_space,
}
"""Channels × what each reads of a unit moment along x, y and z. They differ only in Bx and By."""


def _fit(conductor: str, positions: Floats, axes: Floats, field: Floats) -> Dipole:
    size = np.linalg.norm(field)

    def solved(position: Floats) -> tuple[Floats, Floats]:
        gains = _CONDUCTORS[conductor](positions - position, axes)
        moment = np.linalg.lstsq(gains, field / size, rcond=1e-3)[0]
        return moment, gains @ moment - field / size

    low, high = positions.min(axis=0), positions.max(axis=0)
    bounds = np.array([low - DEEPEST_M, [*(high[:2] + DEEPEST_M), high[2] - NEAREST_M]])
    across = (np.linspace(low[axis] - 0.02, high[axis] + 0.02, 5) for axis in (0, 1))
    starts = np.array(list(product(*across, low[2] - np.array(_FIRST_DEPTHS_M))))
    start = min(starts, key=lambda position: float(np.linalg.norm(solved(position)[1])))
    best = least_squares(lambda position: solved(position)[1], start, bounds=bounds, x_scale=0.01)
    moment = solved(best.x)[0] * size / _MU0_OVER_4PI
    return Dipole(
        best.x, moment, float(1 - 2 * best.cost), conductor, bool(np.abs(bounds - best.x).min() < 1e-3)
    )


def fit_dipole(positions: Floats, axes: Floats, field: Floats) -> Dipole:
    """Each has a row for every channel. The heart is looked for below the sensors, at a lower z."""
    body, free = (_fit(conductor, positions, axes, field) for conductor in _CONDUCTORS)
    return free if 1 - free.goodness_of_fit + 1e-9 < _CLEARLY_BETTER * (1 - body.goodness_of_fit) else body
