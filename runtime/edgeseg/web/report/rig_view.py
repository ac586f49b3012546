"""What the report draws of a rig: each channel's noise and, with a layout, the field."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from edgeseg.measure.spectrum import Spectra
from edgeseg.web.packing import curve, packed

if TYPE_CHECKING:
    from edgeseg.array.field import Field, Readings

_SPECTRUM_POINTS = 480
_MAP_POINTS, _MOST_MOMENTS = 33, 251


def noise_data(spectra: Spectra) -> dict[str, Any]:
    """Bins are joined ever more widely, for a logarithmic axis. Each group keeps its highest value."""
    count = len(spectra.hertz)
    starts = (
        np.unique(np.geomspace(1, count, _SPECTRUM_POINTS).astype(int)) - 1 if count else np.zeros(0, int)
    )
    channels = []
    for noise in spectra.channels:
        highest = np.maximum.reduceat(noise.density, starts) if count else noise.density
        logs = np.log10(np.where(highest > 0, highest, np.nan))
        channels.append({**noise.summary(), "curve": curve(logs, 1)})
    middles = (starts + np.r_[starts[1:], count] - 1) // 2 if count else starts
    return {"hertz": spectra.hertz[middles].round(3).tolist(), "channels": channels}


def field_data(field: "Field", channels: list[str]) -> dict[str, Any]:
    from edgeseg.array.layout import sensors_of

    stride = math.ceil(len(field.times) / _MOST_MOMENTS)
    return {
        "unit": field.unit,
        "start": float(field.times[0]),
        "rate": 1 / float(field.times[stride] - field.times[0]),
        "segments": {name: [start.time, end.time] for name, (start, end) in field.segments.items()},
        "waves": field.waves,
        "sensors": [
            {
                "name": sensor.name,
                "place": sensor.position[:2].tolist(),
                "channels": [
                    {"index": channels.index(name), "axis": "xyz"[np.abs(axis).argmax()]}
                    | ({"curve": curve(field.beats[name][::stride], 2)} if name in field.beats else {})
                    for name, axis in zip(sensor.channels, sensor.axes, strict=True)
                ],
            }
            for sensor in sensors_of(field.layout)
        ],
        "map": map_data(field.normal, field.waves["qrs"], stride) if field.normal else None,
        "loops": [
            {
                "sensor": loop.sensor,
                "plane": loop.plane,
                "curves": [curve(row[:: math.ceil(stride / 2)], 2) for row in loop.points],
            }
            for loop in field.loops
        ],
        "loopRate": 1 / float(field.times[math.ceil(stride / 2)] - field.times[0]),
    }


def map_data(readings: "Readings", qrs: dict[str, Any] | None, stride: int) -> dict[str, Any]:
    """A few patterns with a course in time each, which take far less room than a picture for every moment."""
    field_map = readings.map(qrs, _MAP_POINTS)
    patterns, strengths, courses = np.linalg.svd(readings.values[:, ::stride], full_matrices=False)
    kept = np.flatnonzero(strengths > 1e-3 * strengths[0])[:24]
    return {
        "xs": field_map.xs.tolist(),
        "ys": field_map.ys.tolist(),
        "inside": packed(field_map.is_inside.ravel(), 1),
        "outline": field_map.outline.tolist(),
        "places": readings.places.tolist(),
        "largest": float(np.abs(readings.values).max()),
        "patterns": [curve((field_map.weights @ patterns[:, at]).ravel(), 2) for at in kept],
        "courses": [curve(strengths[at] * courses[at], 2) for at in kept],
    }
