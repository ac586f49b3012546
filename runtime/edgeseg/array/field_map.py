"""The field normal to the chest, Bz, between the sensors; and the pseudo-currents that it shows."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import ConvexHull, Delaunay, KDTree

from edgeseg.array.dipole import in_free_space
from edgeseg.array.layout import SAME_PLACE_M, Sensor
from edgeseg.arrays import Bools, Floats

FEWEST_PLACES = 6
MOST_TILT_DEG = 30
"""From z, of an axis that is taken for Bz."""
GRID_POINTS = 81
"""Along the array's longer side."""

_KERNEL_WIDTH_M = 0.16
"""The field of a source at half this depth is about as smooth as the interpolation's kernel."""
_SMOOTHINGS = np.logspace(-9, -1, 17)
_THINNEST = 0.05  # an array's width over its length


class Extreme(NamedTuple):
    value: float
    place: Floats
    is_at_edge: bool
    """Then the true one probably lies outside the array."""


def normal_weights(sensor: Sensor) -> Floats | None:
    """The mix of its channels that gives Bz; None if it cannot see that."""
    weights: Floats = np.linalg.pinv(sensor.axes, rcond=0.2)[2]
    seen = float(np.linalg.norm(weights @ sensor.axes))
    return weights / seen if seen >= math.cos(math.radians(MOST_TILT_DEG)) else None


def why_no_map(places: Floats) -> str:
    """Empty if these places × (x, y) will do."""
    if len(places) < FEWEST_PLACES:
        return (
            f"a map needs {FEWEST_PLACES} working sensors that measure along z, and there are {len(places)}"
        )
    if KDTree(places).query_pairs(SAME_PLACE_M):
        return "a map needs one layer of sensors, and some stand above others"
    length, width = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)
    return "a map needs sensors that do not stand in one line" if width < _THINNEST * length else ""


def _kernel(from_places: Floats, to_places: Floats) -> Floats:
    distances = np.linalg.norm(from_places[:, None] - to_places, axis=2)
    values: Floats = 1 / np.sqrt(1 + (distances / _KERNEL_WIDTH_M) ** 2)
    return values


def _of_dipole(places: Floats, source: Floats | None) -> Floats:
    """Places × the Bz of a moment along x and along y, but for a constant factor."""
    if source is None:
        return np.zeros((len(places), 1))
    offsets = np.c_[places - source[:2], np.full(len(places), source[2])]
    return in_free_space(offsets, np.array([[0.0, 0.0, 1.0]]))[:, :2]


def _best_smoothing(places: Floats, values: Floats) -> float:
    """That with which each sensor is best told from the others, by Rippa's formula."""
    inverses = np.linalg.inv(_kernel(places, places) + _SMOOTHINGS[:, None, None] * np.eye(len(places)))
    errors = inverses @ values / np.diagonal(inverses, axis1=1, axis2=2)[:, :, None]
    return float(_SMOOTHINGS[(errors**2).sum(axis=(1, 2)).argmin()])


class FieldMap:
    """Bz on a grid, as a mix of the sensors' readings. There is none outside the array."""

    def __init__(
        self, places: Floats, readings: Floats, source: Floats | None, points: int = GRID_POINTS
    ) -> None:
        """`places` are sensors × (x, y), and `readings` sensors × moments.

        Sensors a few centimetres apart miss the detail over a shallow heart. So given a `source`, as x, y and
        depth, what a dipole there explains is drawn exactly, and only the rest is interpolated.
        """
        low, high = places.min(axis=0), places.max(axis=0)
        counts = np.maximum(np.round((points - 1) * (high - low) / (high - low).max()).astype(int), 2) + 1
        self.xs, self.ys = (np.linspace(*ends) for ends in zip(low, high, counts, strict=True))
        self._grid = np.stack(np.meshgrid(self.xs, self.ys), axis=2)
        flat_grid = self._grid.reshape(-1, 2)
        to_moment = np.linalg.pinv(_of_dipole(places, source))
        to_rest = np.eye(len(places)) - _of_dipole(places, source) @ to_moment
        interpolate = RBFInterpolator(
            places,
            to_rest,
            smoothing=_best_smoothing(places, to_rest @ readings),
            kernel="inverse_multiquadric",
            epsilon=1 / _KERNEL_WIDTH_M,
            degree=-1,
        )
        weights = interpolate(flat_grid) + _of_dipole(flat_grid, source) @ to_moment
        self.weights: Floats = weights.reshape(*self._grid.shape[:2], -1)
        """Rows of rising y × columns of rising x × sensors."""
        self.is_inside: Bools = Delaunay(places).find_simplex(self._grid, tol=1e-6) >= 0
        self.outline: Floats = places[ConvexHull(places).vertices]
        along_y, along_x = np.gradient(self.weights, self.ys, self.xs, axis=(0, 1), edge_order=2)
        self._current_weights = np.stack([along_y, -along_x], axis=2)[self.is_inside]

    def extreme(self, reading: Floats, sign: int) -> Extreme:
        """The highest or lowest point of one moment's map."""
        field = np.where(self.is_inside, sign * (self.weights @ reading), -np.inf)
        row, column = np.unravel_index(field.argmax(), field.shape)
        is_at_edge = not np.pad(self.is_inside, 1)[row : row + 3, column : column + 3].all()
        return Extreme(sign * float(field[row, column]), self._grid[row, column], is_at_edge)

    def strongest_current(self, readings: Floats) -> tuple[int, Floats, Floats]:
        """Of sensors × moments: when and where (∂Bz/∂y, −∂Bz/∂x) is largest, and that vector."""
        sizes = [np.hypot(*(self._current_weights @ reading).T) for reading in readings.T]
        moment, point = np.unravel_index(np.argmax(sizes), (len(sizes), len(sizes[0])))
        return (
            int(moment),
            self._grid[self.is_inside][point],
            self._current_weights[point] @ readings[:, moment],
        )
