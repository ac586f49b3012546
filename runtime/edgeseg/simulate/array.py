"""A magnetometer array above a simulated heart, in tesla.

The heart is a current dipole in free space that moves as it beats and breathes. Each channel adds white and
1/f noise of its own to ambient fields that all of them share.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.limits import check_channel_count, checked_rate
from edgeseg.simulate.heart import Dipole, Heart
from edgeseg.sources.source import Block, Source

_AXES = "zxy"  # the component normal to the chest comes first, as it is the usual one
_WIDTH_M, _HEIGHT_M = 0.16, 0.08  # of the array, and of its plane above the heart
_MOMENT_AM = 3e-6
_MU0_OVER_4PI = 1e-7
_DISPLACEMENT_M = np.array([[0.008, 0.0, 0.0], [0.0, 0.0, 0.005], [0.0, 0.012, 0.0]])  # for a unit of moment
_BREATH_M = np.array([0.0, 0.003, 0.001])
_WHITE_T_PER_ROOT_HZ, _PINK_T = 25e-15, 0.25e-12
_DEAD_SHARE = 1 / 12
_OCTAVES = 7
# Hertz and tesla of a passing lift, a swaying floor, a fan, and the mains with its third harmonic.
_TONES = np.array([[0.11, 25e-12], [6.3, 3e-12], [23.4, 2e-12], [50.02, 8e-12], [150.06, 1e-12]])
_AMBIENT_NOISE_T = np.array([5e-12, 3e-12, 2e-12])
_GRADIENT_PER_M = 2.0
_REFERENCE_DISTANCE_M = 1.0


class Fields(NamedTuple):
    """The parts of what the array reads, each samples × channels."""

    heart: Floats
    ambient: Floats
    sensor: Floats


class _PinkNoise:
    """Unit noise with equal power in each octave up to about 60 Hz, a second at a time."""

    def __init__(self, columns: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._ends = rng.standard_normal((_OCTAVES, columns))

    def second(self, samples: int) -> Floats:
        total: Floats = np.zeros((2, self._ends.shape[1]))
        for octave in range(_OCTAVES):
            fresh = self._rng.standard_normal((2 ** (octave + 1), total.shape[1]))
            knots = np.vstack([self._ends[octave], fresh])
            total = _interpolated(total, np.linspace(0, 1, len(knots))) + knots
            self._ends[octave] = fresh[-1]
        return _interpolated(total, np.arange(samples) / samples) / math.sqrt(_OCTAVES * 2 / 3)


def _interpolated(knots: Floats, places: Floats) -> Floats:
    """Straight lines through evenly spaced rows, read at `places` from 0 to 1."""
    position = places * (len(knots) - 1)
    before = np.minimum(position.astype(int), len(knots) - 2)
    lines: Floats = knots[before] + (position - before)[:, None] * (knots[before + 1] - knots[before])
    return lines


class ArraySource(Source):
    """Three-axis sensors on a square grid. Endless, and the same for the same seed.

    `heart.beats()` gives the true waves, `fields()` the true signal, and `dead` the channels that read zero.
    With `references`, three more sensors stand around it, far from the heart; their nine channels come last.
    """

    def __init__(self, channels: int, fs: float, seed: int = 0, references: bool = False) -> None:
        check_channel_count(channels)
        check_channel_count(channels + 3 * len(_AXES) * references)
        self.fs, self._seed = checked_rate(fs), seed
        self.heart = Heart(seed=seed)
        sensor, axis = np.divmod(np.arange(channels), len(_AXES))
        self.channels = [
            f"sim{number + 1:02d}_{_AXES[axis_index]}"
            for number, axis_index in zip(sensor, axis, strict=True)
        ]
        side = math.ceil(math.sqrt(sensor[-1] + 1))
        row, column = (np.array(np.divmod(sensor, side)) + 0.5) / side - 0.5
        # The grid is off centre, since the normal field is zero straight above the dipole.
        self._places = np.stack(
            [column * _WIDTH_M + 0.025, row * _WIDTH_M - 0.01, 0 * row + _HEIGHT_M], axis=1
        )
        self._directions = np.eye(3)[["xyz".index(_AXES[axis_index]) for axis_index in axis]]
        placed = zip(self.channels, np.hstack([self._places, self._directions]).tolist(), strict=True)
        self.places = dict(placed)
        if references:
            self._add_references()
        self.units = ["T"] * len(self.channels)
        others = np.random.default_rng(seed).permutation(np.arange(1, channels))
        self.dead: list[int] = sorted(others[: int(channels * _DEAD_SHARE)].tolist())

    def _add_references(self) -> None:
        angles = np.repeat(np.arange(3), len(_AXES)) * 2 * np.pi / 3
        ring = _REFERENCE_DISTANCE_M * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
        self._places = np.vstack([self._places, self._places.mean(axis=0) + ring])
        self._directions = np.vstack([self._directions, np.eye(3)[["xyz".index(axis) for axis in 3 * _AXES]]])
        self.channels = [*self.channels, *(f"ref{number}_{axis}" for number in (1, 2, 3) for axis in _AXES)]

    def _heart_field(self, times: Floats, moment: Floats) -> Floats:
        """The law of Biot and Savart, along each channel's axis."""
        position = moment @ _DISPLACEMENT_M + np.outer(np.sin(2 * np.pi * 0.25 * times), _BREATH_M)
        cross_product = moment @ np.cross(self._places, self._directions).T
        cross_product -= np.cross(moment, position) @ self._directions.T
        squared = (self._places**2).sum(axis=1) - 2 * position @ self._places.T
        squared += (position**2).sum(axis=1, keepdims=True)
        field: Floats = _MU0_OVER_4PI * _MOMENT_AM * cross_product / (squared * np.sqrt(squared))
        return field

    def _distant_pattern(self, rng: np.random.Generator) -> Floats:
        """What the channels read of a far source: a uniform unit field and a gradient with no curl."""
        uniform, gradient = rng.standard_normal(3), rng.standard_normal((3, 3))
        gradient = (gradient + gradient.T) / 2 - np.trace(gradient) / 3 * np.eye(3)
        field = uniform / np.linalg.norm(uniform) + _GRADIENT_PER_M * self._places @ gradient
        pattern: Floats = (field * self._directions).sum(axis=1)
        return pattern

    def fields(self) -> Iterator[Fields]:
        """A second at a time."""
        rng = np.random.default_rng([self._seed, 1])
        count, samples = len(self.channels), round(self.fs)
        hertz, sizes = _TONES[_TONES[:, 0] < self.fs / 2].T
        phases = rng.uniform(0, 2 * np.pi, len(hertz))
        patterns = np.array([size * self._distant_pattern(rng) for size in (*sizes, *_AMBIENT_NOISE_T)])
        noisiness = rng.lognormal(0, 0.4, count)
        alive = ~np.isin(np.arange(count), self.dead)
        dipole = Dipole(self.heart, self.fs)
        ambient_noise, flicker = _PinkNoise(len(_AMBIENT_NOISE_T), rng), _PinkNoise(count, rng)
        while True:
            times, moment = dipole.render(samples)
            tones = np.sin(2 * np.pi * np.outer(times, hertz) + phases)
            ambient = np.hstack([tones, ambient_noise.second(samples)]) @ patterns
            white = rng.normal(0, _WHITE_T_PER_ROOT_HZ * math.sqrt(self.fs / 2), (samples, count))
            sensor = (white + _PINK_T * flicker.second(samples)) * noisiness
            yield Fields(self._heart_field(times, moment) * alive, ambient * alive, sensor * alive)

    def blocks(self) -> Iterator[Block]:
        for heart, ambient, sensor in self.fields():
            yield Block(heart + ambient + sensor)
