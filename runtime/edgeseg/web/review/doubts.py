"""The places at which the model is likeliest to be wrong."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats

Doubt = Literal["low confidence", "odd interval", "channels disagree"]

LEAST_CONFIDENCE = 0.85
ODD_INTERVAL, ODD_SPREADS = 0.25, 4.0
"""How far an odd interval is from the median around it: as a log, and against how far the others are."""
LONGEST_INTERVAL_S, SAME_HEARTBEAT_S = 2.5, 0.15

_NEIGHBOURS = 10


def _running_median(values: Floats) -> Floats:
    around = sliding_window_view(np.pad(values, _NEIGHBOURS, "symmetric"), 2 * _NEIGHBOURS + 1)
    middle: Floats = np.median(around, axis=1)
    return middle


def _odd_intervals(beats: Floats, duration: float, time_scale: int) -> Floats:
    """The middle of each. A silence at either end counts too."""
    edges = np.r_[0, beats, duration]
    intervals = np.diff(edges)
    is_odd = intervals > LONGEST_INTERVAL_S / time_scale
    if len(beats) > 2:
        logs = np.log(np.maximum(intervals[1:-1], 1e-3))
        departures = np.abs(logs - _running_median(logs))
        is_odd[1:-1] |= departures > np.maximum(ODD_INTERVAL, ODD_SPREADS * _running_median(departures))
    middles: Floats = (edges[:-1] + np.minimum(intervals / 2, LONGEST_INTERVAL_S / time_scale))[is_odd]
    return middles


def _without_partner(times: Floats, others: Floats, time_scale: int) -> Floats:
    reach = SAME_HEARTBEAT_S / time_scale
    alone: Floats = times[np.searchsorted(others, times - reach) == np.searchsorted(others, times + reach)]
    return alone


def doubts_of(
    beats: Floats, confidences: Floats, heartbeats: Floats, duration: float, time_scale: int
) -> dict[Doubt, Floats]:
    """For one channel's beats, beside the `heartbeats` of all the channels together."""
    unshared = (
        _without_partner(beats, heartbeats, time_scale),
        _without_partner(heartbeats, beats, time_scale),
    )
    return {
        "low confidence": beats[confidences < LEAST_CONFIDENCE],
        "odd interval": _odd_intervals(beats, duration, time_scale),
        "channels disagree": np.sort(np.concatenate(unshared)),
    }
