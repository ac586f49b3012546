"""Turns raw windows into what the network sees.

Each window is conditioned on its own, so nothing can upset the stream for longer than one window.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edgeseg.arrays import Bools, Floats, Ints
from edgeseg.limits import TIME_SCALES, Subject
from edgeseg.models.description import WINDOW, ModelDescription
from edgeseg.pipeline.interference import burst_frequencies, find_interference
from edgeseg.pipeline.mains import HumFinder, Mains

if TYPE_CHECKING:
    from edgeseg.pipeline.mains_in_band import InBandHumFinder

BASELINE_DEGREE = 5  # follows drift up to about 0.5 Hz
RIDGE = np.diag(3e-3 * np.arange(BASELINE_DEGREE + 1) + 1e-9)  # keeps the fit stiff when little is present
BRIDGE = 10  # samples; holes up to 40 ms are drawn across
ROUNDING = 1e-13  # variation below this share of the offset is float64 rounding, not signal
LEAST_SCALE = 1e-36  # less would not survive as float32
KNEE = 4.0  # mean magnitudes at which companding reaches half of full scale

_BASIS = np.linalg.qr(np.vander(np.linspace(-1, 1, WINDOW), BASELINE_DEGREE + 1, increasing=True))[0]
_BASIS_ROWS = np.ascontiguousarray(_BASIS.T)
_BASIS_PRODUCTS = (_BASIS[:, :, None] * _BASIS[:, None, :]).reshape(WINDOW, -1)
_MEAN = np.full(WINDOW, 1 / WINDOW)


@dataclass(frozen=True, slots=True)
class Conditioned:
    inputs: Floats
    """Windows × samples × features, float32, for the network."""
    trace: Floats
    """Windows × samples, float32, without hum and baseline, of mean magnitude 1; 0 where missing."""
    scale: Floats
    """What takes each trace back to the source's units; 0 for a flat or empty window."""
    missing: Bools
    """Where nothing is known."""

    def __getitem__(self, rows: slice) -> "Conditioned":
        return Conditioned(self.inputs[rows], self.trace[rows], self.scale[rows], self.missing[rows])


class Conditioner:
    def __init__(
        self, description: ModelDescription, fs: float, mains: Mains = "auto", subject: Subject = "human"
    ) -> None:
        self._description, self._is_cleaning = description, mains != "off"
        self._burst_frequencies = burst_frequencies(fs, mains) if subject == "human" else []
        self._hum: HumFinder | InBandHumFinder
        if subject == "human":
            self._hum = HumFinder(fs, mains)
        else:
            from edgeseg.pipeline import mains_in_band

            self._hum = mains_in_band.InBandHumFinder(fs / TIME_SCALES[subject], mains, TIME_SCALES[subject])

    def __call__(self, windows: Floats) -> Conditioned:
        """Condition float64 windows × samples at the model's rate, in which NaN is missing."""
        offset = windows @ _MEAN
        present = None
        if math.isnan(offset.sum()):
            known = ~np.isnan(windows)
            present = known.astype(np.float32)
            offset = np.where(known, windows, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
            centred = np.where(known, windows - offset[:, None], 0)
        else:
            centred = windows - offset[:, None]
        floor = ROUNDING * np.abs(offset) + LEAST_SCALE
        trace, scale = _without_baseline(centred, present, floor)
        for rows, hum in self._interference(trace, present):
            centred[rows] -= hum * scale[rows, None]
            trace[rows], scale[rows] = _without_baseline(
                centred[rows], None if present is None else present[rows], floor[rows]
            )
        missing = np.zeros(trace.shape, bool) if present is None else _bridge_holes(trace, known)
        centred[scale == 0] = 0
        return Conditioned(self._inputs(centred, trace, scale), trace, scale, missing)

    def _interference(self, trace: Floats, present: Floats | None) -> Iterator[tuple[Ints, Floats]]:
        """Each step looks at what the caller has left in `trace` after those before it."""
        if self._is_cleaning:
            yield from self._hum.find(trace, present)
            present = np.ones_like(trace) if present is None else present
            yield from find_interference(trace, present, self._burst_frequencies)

    def _inputs(self, centred: Floats, trace: Floats, scale: Floats) -> Floats:
        kind = self._description.normalisation
        if kind == "compand":
            return _compand(trace)[:, :, None]
        features = [centred, trace * scale[:, None]][: self._description.features]
        return np.stack([_LINEAR[kind](feature) for feature in features], axis=2).astype(np.float32)


def _without_baseline(centred: Floats, present: Floats | None, floor: Floats) -> tuple[Floats, Floats]:
    """The windows less a least-squares polynomial, divided by their mean magnitude; and that magnitude."""
    moments = centred @ _BASIS
    if present is None:
        rest = centred - moments @ _BASIS_ROWS
        scale = np.abs(rest) @ _MEAN
    else:
        count = present.sum(axis=1)
        partial = count < WINDOW
        gram = (present[partial] @ _BASIS_PRODUCTS).reshape(-1, *RIDGE.shape) + RIDGE
        moments[partial] = np.linalg.solve(gram, moments[partial, :, None])[:, :, 0]
        rest = (centred - moments @ _BASIS_ROWS) * present
        scale = np.abs(rest).sum(axis=1) / np.maximum(count, 1)
    live = scale > floor
    gain = np.divide(1.0, scale, out=np.zeros_like(scale), where=live)
    rest *= gain[:, None]
    return rest.astype(np.float32), scale * live


def _bridge_holes(trace: Floats, known: Bools) -> Bools:
    """Draw straight lines across short holes, in place, and return what is still missing."""
    missing = ~known
    rows, edges = np.nonzero(known[:, 1:] != known[:, :-1])
    opens = known[rows[:-1], edges[:-1]] & (rows[:-1] == rows[1:]) & (np.diff(edges) <= BRIDGE)
    for index in np.flatnonzero(opens):
        row, before, after = rows[index], edges[index], edges[index + 1] + 1
        trace[row, before : after + 1] = np.linspace(
            trace[row, before], trace[row, after], after - before + 1
        )
        missing[row, before:after] = False
    return missing


def _compand(trace: Floats) -> Floats:
    """Squash into ±1, so that int8 resolves a P wave beside a tall QRS or a pacing spike.

    The larger deflections are turned upward, which makes an inverted lead the very same input.
    """
    squashed: Floats = trace / (np.abs(trace) + np.float32(KNEE))
    skew = np.einsum("ij,ij,ij->i", squashed, squashed, squashed)
    squashed *= np.copysign(np.float32(1), skew)[:, None]
    return squashed


def _divided(windows: Floats, size: Floats) -> Floats:
    return windows / np.where(size > 0, size, 1)[:, None]


_LINEAR: dict[str, Callable[[Floats], Floats]] = {
    "raw": lambda windows: windows,
    "maxabs": lambda windows: _divided(windows, np.abs(windows).max(axis=1)),
    "zscore": lambda windows: _divided(windows, windows.std(axis=1)),
    "minmax": lambda windows: _divided(windows - windows.min(axis=1, keepdims=True), np.ptp(windows, axis=1)),
}
