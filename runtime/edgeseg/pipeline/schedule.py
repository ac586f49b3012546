"""When windows are taken, and how much each part of one is believed."""

import math
from dataclasses import dataclass

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.limits import MAX_LATENCY, MIN_LATENCY, TIME_SCALES, Subject
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.resample import TILE, half_width_s

LIVE_SPAN = 150
"""Waves are final after 500 ms: a P wave is only sure once its QRS has been seen."""
OFFLINE_HOP = 15 * TILE
SPARE_SAMPLES = 1.5
"""Source samples by which rounding can make a beat later."""

_LIVE_RAMP = 90
_OFFLINE_BATCH = 128


@dataclass(frozen=True)
class Schedule:
    hop: int
    weights: Floats
    """For the newest samples of a window; the older ones serve only as context."""
    latency: float | None
    """In true seconds. None offline, where a beat waits until its samples are final."""

    def gains(self) -> Floats:
        """The share of a new window in the weighted mean of all that have covered each sample so far."""
        so_far = [self.weights[place :: self.hop].sum() for place in range(len(self.weights))]
        gains: Floats = (self.weights / np.array(so_far)).astype(np.float32)
        return gains

    def look_ahead(self, fs: float, time_scale: int = 1) -> int | None:
        """Samples after an R-peak at which it may be reported. A fast heart's may be final sooner."""
        if self.latency is None:
            return None
        slowed_fs, latency = fs / time_scale, min(self.latency * time_scale, MAX_LATENCY)
        delay = half_width_s(slowed_fs) + SPARE_SAMPLES / slowed_fs
        return math.floor((latency - delay) * RATE) - self.hop + 1

    def steps_in_batch(self, channels: int) -> int:
        """Steps whose windows go to the network together, as most runtimes are slow on few."""
        return max(_OFFLINE_BATCH // channels, 1) if self.latency is None else 1


def live_schedule(latency: float, subject: Subject = "human") -> Schedule:
    least = MIN_LATENCY / TIME_SCALES[subject]
    if not least <= latency <= MAX_LATENCY:
        shown = math.ceil(round(1000 * least, 6)) / 1000
        raise InputError(f"a latency of {latency} s is out of range; give {shown} to {MAX_LATENCY}")
    ahead = np.arange(LIVE_SPAN, 0, -1)
    return Schedule(TILE, np.minimum(ahead / _LIVE_RAMP, 1) ** 2, latency)


def offline_schedule() -> Schedule:
    from_edge = np.minimum(np.arange(1, WINDOW + 1), np.arange(WINDOW, 0, -1))
    return Schedule(OFFLINE_HOP, np.minimum(from_edge / (WINDOW - OFFLINE_HOP), 1) ** 2, None)
