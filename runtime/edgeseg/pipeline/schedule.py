"""When the network runs and the decoder reads, and how much each part of a window is believed."""

import math
from dataclasses import dataclass

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.limits import MAX_LATENCY, MIN_LATENCY, TIME_SCALES, Subject
from edgeseg.models import INCREMENTAL_MODELS
from edgeseg.models.description import EARLY_DELAY, LABEL_DELAY, RATE, STEP, WINDOW, ModelDescription
from edgeseg.pipeline.resample import TILE, half_width_s

LIVE_SPAN = 150
"""Waves are final after 500 ms: a P wave is only sure once its QRS has been seen."""
OFFLINE_HOP = 15 * TILE
SPARE_SAMPLES = 1.5
"""Source samples by which rounding can make a beat later."""

INCREMENTAL_HOP = 3 * STEP
SETTLING = 24
"""Samples from its label until a sample is final, by when the rest of its QRS has been labelled too."""
INCREMENTAL_SPAN = LABEL_DELAY - EARLY_DELAY + SETTLING + INCREMENTAL_HOP

LIVE_RAMP = 90
"""Samples from a live window's end at which it is believed in full."""
_OFFLINE_BATCH = 128
_OFFLINE_STEPS = 96  # no more, since the classifiers read the timeline only between batches


@dataclass(frozen=True)
class Schedule:
    hop: int
    """Samples from one reading of the timeline to the next."""
    weights: Floats
    """For the newest samples of a window; the older ones serve only as context."""
    latency: float | None
    """In true seconds. None offline, where a beat waits until its samples are final."""
    is_incremental: bool = False
    has_triggers: bool = False

    @property
    def step(self) -> int:
        """Samples from one run of the network to the next."""
        return STEP if self.is_incremental else self.hop

    @property
    def delay(self) -> int:
        """Samples by which the timeline's end lags the signal."""
        return EARLY_DELAY if self.is_incremental else 0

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
        return math.floor((latency - delay) * RATE) - self.delay - self.hop + 1

    def steps_in_batch(self, channels: int) -> int:
        """Steps whose windows go to the network together, as most runtimes are slow on few."""
        if self.is_incremental:
            live_steps = 1 if self.has_triggers else self.hop // STEP
            return _OFFLINE_STEPS if self.latency is None else live_steps
        return max(_OFFLINE_BATCH // channels, 1) if self.latency is None else 1


def live_schedule(latency: float, subject: Subject = "human") -> Schedule:
    least = MIN_LATENCY / TIME_SCALES[subject]
    if not least <= latency <= MAX_LATENCY:
        shown = math.ceil(round(1000 * least, 6)) / 1000
        raise InputError(f"a latency of {latency} s is out of range; give {shown} to {MAX_LATENCY}")
    ahead = np.arange(LIVE_SPAN, 0, -1)
    return Schedule(TILE, np.minimum(ahead / LIVE_RAMP, 1) ** 2, latency)


def offline_schedule() -> Schedule:
    from_edge = np.minimum(np.arange(1, WINDOW + 1), np.arange(WINDOW, 0, -1))
    return Schedule(OFFLINE_HOP, np.minimum(from_edge / (WINDOW - OFFLINE_HOP), 1) ** 2, None)


def check_triggers(model: ModelDescription, triggers: bool) -> None:
    if triggers and not model.is_incremental:
        raise InputError(
            f"{model.name} sees the signal in windows, which is too late for triggers; "
            f"choose the model {' or '.join(INCREMENTAL_MODELS)}"
        )


def schedule_for(
    model: ModelDescription, latency: float | None, subject: Subject = "human", triggers: bool = False
) -> Schedule:
    check_triggers(model, triggers)
    windowed = offline_schedule() if latency is None else live_schedule(latency, subject)
    if not model.is_incremental:
        return windowed
    return Schedule(INCREMENTAL_HOP, np.ones(INCREMENTAL_SPAN), latency, True, triggers)
