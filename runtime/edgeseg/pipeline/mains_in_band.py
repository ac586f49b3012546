"""Finds mains hum in a signal that has been slowed down, where it lies in the heart's own band.

A mouse's 50 Hz becomes 7 Hz, at which its waves have power too, and a plain fit would take that for hum. But
a heart's trace is level between its waves, and hum never rests. So the tones are fitted to the trace's slope,
by a robust regression in which the steep stretches count for less, round after round.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.mains import NOMINALS, Mains, tones

MARGIN = 8  # samples at each end that get no slope; the rest make whole vectors for the C core
PROBES_EACH_SIDE = 3
PROBE_STEP = 0.015  # of the nominal frequency; a sample rate that is a little off moves the hum
PROBE_REACH = 2  # samples to each side, for the slope that is probed; a shorter one favours the harmonics
PROBE_KNEE = 1.0  # mean slopes at which a slope counts half
MIN_AMPLITUDE = 0.15  # in mean slopes; a heart alone seldom has a tone so strong

ROUNDS = 8
FIRST_KNEE, LAST_KNEE = 16.0, 1.0  # it halves each round, as the hum goes and leaves the heart to stand out
LEAST_GAIN = 0.1  # a tone that hardly shows in the slope is left in

_TIME = np.arange(WINDOW, dtype=np.float32)
_PROBE_RATIOS = 1 + PROBE_STEP * np.arange(-PROBES_EACH_SIDE, PROBES_EACH_SIDE + 1)


class _Slopes:
    """The rise of each window from `reach` samples before to as many after, where both are present."""

    def __init__(self, present: Floats, reach: int) -> None:
        self._reach = reach
        self.known = np.zeros_like(present)
        self.known[:, reach:-reach] = present[:, 2 * reach :] * present[:, : -2 * reach]
        self.known[:, :MARGIN] = self.known[:, -MARGIN:] = 0
        self.count = np.maximum(self.known.sum(axis=1, keepdims=True), 1)
        self.ramp = _TIME - (self.known @ _TIME)[:, None] / self.count
        self.spread = (self.known * self.ramp**2).sum(axis=1, keepdims=True) + 1

    def of(self, windows: Floats) -> Floats:
        rises = np.zeros_like(windows)
        rises[:, self._reach : -self._reach] = windows[:, 2 * self._reach :] - windows[:, : -2 * self._reach]
        return rises * self.known

    def mean_magnitude(self, windows: Floats) -> Floats:
        mean: Floats = np.abs(self.of(windows)).sum(axis=1, keepdims=True) / self.count + 1e-6
        return mean

    def damped(self, windows: Floats, knee: Floats) -> Floats:
        """With Cauchy's weights, under which a QRS counts for next to nothing."""
        rises = self.of(windows)
        return rises / (1 + (rises / knee) ** 2)


class InBandHumFinder:
    def __init__(self, slowed_fs: float, mains: Mains, time_scale: int) -> None:
        self._nominals = [nominal / time_scale for nominal in NOMINALS[mains]]
        # By shift, since two tones that land equally near would be ordered by their rounding.
        self._places = [sorted(tones(nominal, slowed_fs)) for nominal in self._nominals]
        hertz = np.outer(self._nominals, _PROBE_RATIOS).ravel()
        self._probes = np.exp(-2j * np.pi / RATE * np.outer(_TIME, hertz)).astype(np.complex64)

    def find(self, windows: Floats, present: Floats | None) -> Iterator[tuple[Ints, Floats]]:
        """As `HumFinder.find`, round after round. The caller takes each group's hum out of `windows`."""
        if not self._nominals:
            return
        present = np.ones_like(windows) if present is None else present
        sizes = self._probe(windows, _Slopes(present, PROBE_REACH))
        strongest = sizes.max(axis=2)
        chosen = np.where(strongest.max(axis=1) > MIN_AMPLITUDE, strongest.argmax(axis=1), -1)
        for index, (nominal, places) in enumerate(zip(self._nominals, self._places, strict=True)):
            rows = np.flatnonzero(chosen == index)
            if not len(rows):
                continue
            frequency = nominal * (1 + PROBE_STEP * _peak_place(sizes[rows, index]))
            hertz = [harmonic * frequency[:, None] + shift for harmonic, shift in places]
            slopes = _Slopes(present[rows], 1)
            for done in range(ROUNDS):
                knee = max(FIRST_KNEE / 2**done, LAST_KNEE) * slopes.mean_magnitude(windows[rows])
                yield rows, _fit(windows[rows], slopes, knee, hertz) * present[rows]

    def _probe(self, windows: Floats, slopes: _Slopes) -> Floats:
        """Windows × nominal frequencies × probes around each: the amplitude there, in mean slopes."""
        # The taper keeps 50 and 60 Hz apart. It ends where the samples do.
        taper = np.maximum(1 - slopes.ramp**2 * slopes.count / (3 * slopes.spread), 0) ** 2 * slopes.known
        mean = slopes.mean_magnitude(windows)
        sums = (slopes.damped(windows, PROBE_KNEE * mean) * taper) @ self._probes
        sizes: Floats = 2 * np.abs(sums) / (mean * (taper.sum(axis=1, keepdims=True) + 1))
        return sizes.reshape(len(windows), len(self._nominals), len(_PROBE_RATIOS))


def _peak_place(sizes: Floats) -> Floats:
    """In probes from the middle one, by a parabola through the highest three."""
    top = sizes[:, 1:-1].argmax(axis=1) + 1
    before, highest, after = (sizes[np.arange(len(sizes)), top + by] for by in (-1, 0, 1))
    curve = np.minimum(before - 2 * highest + after, -1e-6)
    place: Floats = top - PROBES_EACH_SIDE + np.clip((before - after) / (2 * curve), -1, 1)
    return place


def _fit(windows: Floats, slopes: _Slopes, knee: Floats, frequencies: Sequence[Floats]) -> Floats:
    """The sum of the tones, each of a steadily changing size, and fitted to what the others left."""
    rest = windows.copy()
    for hertz in frequencies:
        step = hertz * (2 * np.pi / RATE)
        carrier = np.exp(1j * step * _TIME)
        products = slopes.damped(rest, knee) * carrier.conj()
        level = products.sum(axis=1, keepdims=True) * 2 / slopes.count
        trend = (products * slopes.ramp).sum(axis=1, keepdims=True) * 2 / slopes.spread
        # A cosine's slope is a sine, this many times as large.
        gain = 2 * np.sin(step)
        inverse = np.divide(1, gain, out=np.zeros_like(gain), where=np.abs(gain) > LEAST_GAIN)
        rest -= ((level + trend * slopes.ramp) * carrier).imag * inverse
    return windows - rest
