"""A heart as a current dipole whose moment is a sum of smooth bumps, a few for each wave."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import QRS, P, T

_REACH_S = 1.0  # no part of a beat lies further than this from its R-peak

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Bump:
    """Half a Gaussian on each side of `centre`; times are seconds from the R-peak."""

    wave: int
    centre: float
    rise: float
    fall: float
    moment: Vector


@dataclass(frozen=True)
class Heartbeat:
    time: float
    bumps: tuple[Bump, ...]

    def bounds(self, wave: int) -> tuple[float, float] | None:
        """Onset and offset of a wave: 2.3 widths beyond its outer bumps, where they are under a tenth."""
        parts = [bump for bump in self.bumps if bump.wave == wave]
        if not parts:
            return None
        return (
            self.time + min(bump.centre - 2.3 * bump.rise for bump in parts),
            self.time + max(bump.centre + 2.3 * bump.fall for bump in parts),
        )


@dataclass(frozen=True)
class Heart:
    """Axes are the body's: x to the left, y to the feet, z out of the chest."""

    rate: float = 72.0
    variability: float = 0.03
    """Relative scatter of the RR interval; 0.2 with no P wave imitates fibrillation."""
    p_size: float = 1.0
    t_size: float = 1.0
    pr: float = 0.16
    qrs_stretch: float = 1.0
    t_stretch: float = 1.0
    qtc: float = 0.40
    ectopic_every: int = 0
    """Every n-th beat is premature and ventricular; 2 is bigeminy."""
    seed: int = 0

    def beats(self) -> Iterator[Heartbeat]:
        """Beats without end; the first is half a second in."""
        rng = np.random.default_rng(self.seed)
        period = 60 / self.rate
        normal, ventricular = self._normal(period), self._ventricular(period)
        due, count = 0.5, 0
        while True:
            count += 1
            if self.ectopic_every and count % self.ectopic_every == 0:
                yield Heartbeat(due - 0.3 * period, ventricular)
            else:
                yield Heartbeat(due, normal)
            breathing = np.sin(2 * np.pi * 0.25 * due)
            change = self.variability * (0.7 * breathing + 0.7 * rng.standard_normal())
            due += max(period * float(np.clip(1 + change, 0.55, 1.8)), min(period, 0.25))

    def _normal(self, period: float) -> tuple[Bump, ...]:
        width = self.qrs_stretch
        shortening = min(1.0, (period / 0.7) ** 0.5)
        p_width = 0.021 * shortening
        p_centre = min(-0.042 * width - self.pr * shortening + 2.3 * p_width, -0.05 * width - 2.3 * p_width)
        p_moment = (0.08 * self.p_size, 0.11 * self.p_size, 0.02 * self.p_size)
        bumps = (
            Bump(QRS, -0.026 * width, 0.007 * width, 0.007 * width, (-0.12, -0.08, 0.10)),
            Bump(QRS, 0.0, 0.011 * width, 0.009 * width, (0.75, 0.70, -0.15)),
            Bump(QRS, 0.026 * width, 0.008 * width, 0.009 * width, (-0.20, -0.18, -0.30)),
            self._t_wave(period, (0.20 * self.t_size, 0.17 * self.t_size, 0.10 * self.t_size), 0.0),
        )
        return (Bump(P, p_centre, p_width, p_width, p_moment), *bumps) if self.p_size else bumps

    def _ventricular(self, period: float) -> tuple[Bump, ...]:
        return (
            Bump(QRS, 0.0, 0.026, 0.020, (-0.60, 1.00, 0.70)),
            Bump(QRS, 0.045, 0.014, 0.016, (0.20, -0.35, -0.10)),
            replace(self, t_stretch=1.0)._t_wave(period, (0.22, -0.40, -0.25), 0.04),
        )

    def _t_wave(self, period: float, moment: Vector, delay: float) -> Bump:
        end = min(self.qtc * min(period, 1.5) ** 0.5 - 0.042, 0.72 * period) + delay
        room = max(end - 0.05 * self.qrs_stretch - delay, 0.06)
        rise = min(0.052 * self.t_stretch, 0.24 * room)
        return Bump(T, end - 2.3 * 0.68 * rise, rise, 0.68 * rise, moment)


class Dipole:
    """Renders a heart's moment block after block."""

    def __init__(self, heart: Heart, fs: float) -> None:
        self._fs = fs
        self._upcoming = heart.beats()
        self._near = [next(self._upcoming)]
        self._position = 0

    def render(self, samples: int) -> tuple[Floats, Floats]:
        """The times of the next `samples` samples, and the moment at each as samples × 3."""
        times = (self._position + np.arange(samples, dtype=np.float64)) / self._fs
        self._position += samples
        while self._near[-1].time < self._position / self._fs + _REACH_S:
            self._near.append(next(self._upcoming))
        moment = np.zeros((samples, 3))
        for beat in self._near:
            first, last = np.searchsorted(times, [beat.time - _REACH_S, beat.time + _REACH_S])
            if last <= first:
                continue
            for bump in beat.bumps:
                offset = times[first:last] - beat.time - bump.centre
                spread = offset / np.where(offset < 0, bump.rise, bump.fall)
                moment[first:last] += np.outer(np.exp(-0.5 * np.minimum(spread**2, 200)), bump.moment)
        self._near = [beat for beat in self._near if beat.time + _REACH_S > self._position / self._fs]
        return times, moment
