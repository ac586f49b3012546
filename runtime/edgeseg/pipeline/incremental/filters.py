"""Turns samples into what an incremental network sees, one at a time and with no delay.

The network gets the signal twice: above 0.9 Hz, which keeps the P and T waves, and above 5 Hz, which
motion and drift disturb less. Each is divided by its own moving mean magnitude and squashed.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Bools, Floats
from edgeseg.limits import TIME_SCALES, Subject
from edgeseg.models.description import RATE
from edgeseg.pipeline.condition import BRIDGE, KNEE, LEAST_SCALE, ROUNDING
from edgeseg.pipeline.incremental.canceller import HumCanceller
from edgeseg.pipeline.mains import Mains

SLOW_TURN = 2 * math.pi * 0.9 / RATE
"""The corner of a second-order Butterworth high-pass, in radians a sample."""
SLOW_DAMPING = math.sqrt(2)
FAST_DECAY = math.exp(-2 * math.pi * 5 / RATE)
"""Of a first-order high-pass after it."""
SCALE_MEMORY = 400
"""Samples over which the magnitudes are averaged: 1.6 s."""
STRETCH, STRETCHES = 64, 6
"""The mean slope is kept for the last 1.5 s alone, so that no spike is remembered for longer."""
MOST_SCALE = 16.0
"""Times that mean slope. No heart's signal has a greater mean magnitude."""
UPSET = 4.0
"""Magnitudes this many times too great are left by a fault, and the filters start anew."""
SKEW_MEMORY, WRONG_SKEW, NEAR_ZERO = 1500, -0.0015, 0.15
"""The larger deflections are turned upward. The turn waits until both inputs are near zero."""


class Filtered(NamedTuple):
    inputs: Floats
    """Channels × samples × 2, float32, for the network."""
    trace: Floats
    """Channels × samples, float32, without hum and baseline, in the source's units."""
    missing: Bools
    """Where nothing is known. A hole's first samples are drawn level, as it may yet prove short."""

    def part(self, samples: slice) -> "Filtered":
        return Filtered(self.inputs[:, samples], self.trace[:, samples], self.missing[:, samples])


def _squashed(value: float, scale: float) -> float:
    return value / (abs(value) + KNEE * scale) if scale > 0 else 0.0


class _Channel:
    def __init__(self, canceller: HumCanceller) -> None:
        self._canceller = canceller
        self._last = self._hum_in_hole = self._sign = 0.0
        self._hole = BRIDGE + 1
        self._start_anew()

    def _start_anew(self) -> None:
        self._slow = self._baseline_slope = self._fast = self._slow_scale = self._fast_scale = 0.0
        self._skew = self._total_slope = 0.0
        self._age = self._in_stretch = 0
        self._stretches: deque[float] = deque(maxlen=STRETCHES)

    def add(self, sample: float) -> tuple[float, float, float, bool]:
        """The two inputs, the trace, and whether it is missing."""
        slope = self._slope_to(sample)
        if self._canceller.has_just_settled:
            self._start_anew()
        if self._hole > BRIDGE:
            self._slow = self._baseline_slope = self._fast = 0.0
            return 0.0, 0.0, 0.0, True
        rise = slope - SLOW_TURN * SLOW_DAMPING * self._slow - self._baseline_slope
        self._slow += rise
        self._baseline_slope += SLOW_TURN**2 * self._slow
        self._fast = FAST_DECAY * (self._fast + rise)
        self._follow_scales(slope)
        slow, fast = _squashed(self._slow, self._slow_scale), _squashed(self._fast, self._fast_scale)
        self._follow_polarity(slow, fast)
        return self._sign * slow, self._sign * fast, self._slow, False

    def _slope_to(self, sample: float) -> float:
        """Without hum. It is 0 in a hole, and across a long one, after which the level may be any."""
        if math.isnan(sample):
            self._hole = min(self._hole + 1, BRIDGE + 1)
            self._hum_in_hole += self._canceller.coast()
            return 0.0
        slope, hole, hum_in_hole = sample - self._last, self._hole, self._hum_in_hole
        self._last, self._hole, self._hum_in_hole = sample, 0, 0.0
        if hole:
            hum = hum_in_hole + self._canceller.coast()
            return slope - hum if hole <= BRIDGE else 0.0
        return self._canceller.clean(slope if abs(slope) > ROUNDING * abs(sample) + LEAST_SCALE else 0.0)

    def _follow_scales(self, slope: float) -> None:
        self._age = min(self._age + 1, SKEW_MEMORY)
        share = 1 / min(self._age, SCALE_MEMORY)
        self._slow_scale += share * (abs(self._slow) - self._slow_scale)
        self._fast_scale += share * (abs(self._fast) - self._fast_scale)
        self._total_slope += abs(slope)
        self._in_stretch += 1
        if self._in_stretch < STRETCH:
            return
        self._stretches.append(self._total_slope)
        self._total_slope, self._in_stretch = 0.0, 0
        most = MOST_SCALE * sum(self._stretches) / (STRETCH * len(self._stretches))
        if self._slow_scale >= UPSET * most:
            self._start_anew()
        elif self._slow_scale > most:
            self._fast_scale *= most / self._slow_scale
            self._slow_scale = most

    def _follow_polarity(self, slow: float, fast: float) -> None:
        """The very first deflection sets the sign, which makes an inverted lead the very same input."""
        if not self._sign and slow:
            self._sign = math.copysign(1, slow)
        self._skew += (slow * fast * fast - self._skew) / SKEW_MEMORY
        is_upside_down = self._sign * self._skew * SKEW_MEMORY < WRONG_SKEW * max(self._age, SCALE_MEMORY)
        if is_upside_down and max(abs(slow), abs(fast)) < NEAR_ZERO:
            self._sign = -self._sign


class SampleFilters:
    def __init__(self, channels: int, fs: float, mains: Mains = "auto", subject: Subject = "human") -> None:
        self._channels = [_Channel(HumCanceller(fs, mains, TIME_SCALES[subject])) for _ in range(channels)]

    def __call__(self, samples: Floats) -> Filtered:
        """Take the next channels × samples at the model's rate, in which NaN is missing."""
        rows = zip(self._channels, samples.tolist(), strict=True)
        made = np.array([[channel.add(sample) for sample in row] for channel, row in rows], np.float32)
        made = made.reshape(*samples.shape, 4)
        return Filtered(np.ascontiguousarray(made[..., :2]), made[..., 2], made[..., 3] > 0)
