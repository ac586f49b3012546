"""The loop that a sensor's field vector draws during a part of the beat, and its measures."""

import math
from collections.abc import Iterator
from itertools import combinations, product
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from edgeseg.array.layout import Sensor
from edgeseg.arrays import Floats

_QUANTILES = np.array([NormalDist().inv_cdf(share) for share in (0.1, 0.3, 0.5, 0.7, 0.9)])
_SHIFTS = _QUANTILES / _QUANTILES.std()
"""Five moves of a bound that stand for a normal error of size 1."""
_LEAST_INDEPENDENCE = 0.2  # of a sensor's axes, as the smallest singular value over the largest
_ALIGNED = math.cos(math.radians(5))


class Bound(NamedTuple):
    time: float
    error: float
    """Its standard deviation."""


class Plane(NamedTuple):
    name: str
    """Such as "xy". Angles run from the first axis towards the second."""
    weights: Floats
    """2 × the sensor's channels."""


class LoopMeasures(NamedTuple):
    area: float
    """Closed by a straight line. Lobes that turn opposite ways count against each other."""
    distance: float
    """From its start to its point of largest magnitude."""
    compactness: float
    angle_deg: float
    """Of the mean vector."""


def planes_of(sensor: Sensor) -> Iterator[Plane]:
    """Three axes give the layout's three planes, and two give their own."""
    rank = np.linalg.matrix_rank(sensor.axes, _LEAST_INDEPENDENCE * np.linalg.norm(sensor.axes, 2))
    to_field = np.linalg.pinv(sensor.axes, rcond=_LEAST_INDEPENDENCE)
    seen = np.flatnonzero(np.diag(to_field @ sensor.axes) > _ALIGNED**2).tolist()
    for first, second in combinations(seen, 2):
        yield Plane("xyz"[first] + "xyz"[second], to_field[[first, second]])
    if rank == 2 and len(seen) < 2:
        other = int(np.abs(sensor.axes @ sensor.axes[0]).argmin())
        across = sensor.axes[other] - (sensor.axes[other] @ sensor.axes[0]) * sensor.axes[0]
        directions = np.array([sensor.axes[0], across / np.linalg.norm(across)])
        yield Plane(f"{sensor.channels[0]}, {sensor.channels[other]}", directions @ to_field)


def path_between(times: Floats, points: Floats, start: float, end: float) -> Floats:
    """Of 2 × samples."""
    moments = np.r_[start, times[(times > start) & (times < end)], end]
    return np.array([np.interp(moments, times, row) for row in points])


def measures_of(path: Floats) -> LoopMeasures:
    (x, y), (next_x, next_y) = path, np.roll(path, -1, axis=1)
    area, perimeter = abs(x @ next_y - y @ next_x) / 2, np.hypot(next_x - x, next_y - y).sum()
    farthest = np.hypot(x, y).argmax()
    return LoopMeasures(
        float(area),
        math.hypot(x[farthest] - x[0], y[farthest] - y[0]),
        float(4 * math.pi * area / perimeter**2) if perimeter else math.nan,
        math.degrees(math.atan2(y.mean(), x.mean())),
    )


def measure_loop(
    times: Floats, points: Floats, start: Bound, end: Bound
) -> tuple[LoopMeasures, LoopMeasures]:
    """The measures, and the standard deviation of each as the bounds move by their errors."""
    measures = measures_of(path_between(times, points, start.time, end.time))
    spans = (
        (start.time + early * start.error, end.time + late * end.error)
        for early, late in product(_SHIFTS, repeat=2)
    )
    changes = (
        np.array([measures_of(path_between(times, points, *span)) for span in spans if span[0] < span[1]])
        - measures
    )
    changes[:, -1] = (changes[:, -1] + 180) % 360 - 180
    return measures, LoopMeasures(*changes.std(axis=0).tolist())
