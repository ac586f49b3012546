"""When windows are taken, and how much each part of one is believed."""

import math
from dataclasses import dataclass

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.limits import MAX_LATENCY, MIN_LATENCY
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.resample import TILE, half_width_s

_LIVE_SPAN = 150  # waves are final after 500 ms: a P wave is only sure once its QRS has been seen
_LIVE_RAMP = 90
_OFFLINE_HOP = 15 * TILE
_OFFLINE_WINDOWS = 128


@dataclass(frozen=True)
class Schedule:
    hop: int
    batch: int
    """Hops taken in one step."""
    weights: Floats
    """For the newest samples of a window; the older ones serve only as context."""
    look_ahead: int | None
    """Samples after an R-peak at which it may be reported; None to wait until it is final."""


def live_schedule(fs: float, latency: float) -> Schedule:
    if not MIN_LATENCY <= latency <= MAX_LATENCY:
        raise InputError(f"a latency of {latency:g} s is out of range; give {MIN_LATENCY} to {MAX_LATENCY}")
    ahead = np.arange(_LIVE_SPAN, 0, -1)
    look_ahead = math.floor((latency - half_width_s(fs) - 1.5 / fs) * RATE) - TILE + 1
    return Schedule(TILE, 1, np.minimum(ahead / _LIVE_RAMP, 1) ** 2, look_ahead)


def offline_schedule(channels: int) -> Schedule:
    from_edge = np.minimum(np.arange(1, WINDOW + 1), np.arange(WINDOW, 0, -1))
    weights = np.minimum(from_edge / (WINDOW - _OFFLINE_HOP), 1) ** 2
    return Schedule(_OFFLINE_HOP, max(_OFFLINE_WINDOWS // channels, 1), weights, None)
