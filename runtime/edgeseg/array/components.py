"""Splits an excerpt into independent components with FastICA."""

import warnings
from dataclasses import dataclass
from itertools import compress

import numpy as np

from edgeseg.array.excerpt import Excerpt
from edgeseg.arrays import Bools, Floats
from edgeseg.errors import needs_extra
from edgeseg.models.description import RATE

SHORTEST_S = 4.0

_MOST_COMPONENTS = 48
_MOST_MISSING = 0.5
_SAMPLES_A_COMPONENT = 100
_RANK_TOLERANCE = 1e-10  # of the largest variance: what is left along a duplicated channel is rounding
_FLAT_TOLERANCE = 1e-12  # of a channel's offset
_ARTEFACT_RANGE = 30  # times a channel's usual range
_DRIFT_HZ = 0.5
_DRIFT_KEPT = 0.3
_ITERATIONS = 100


@dataclass(frozen=True)
class Components:
    live: Bools
    """The channels that took part."""
    mean: Floats
    mixing: Floats
    """Live channels × components."""
    signals: Floats
    """Samples × components at the model's rate, of unit variance, with NaN between the excerpt's pieces."""


def require_ica() -> None:
    with needs_extra("ica", "ICA cleaning"):
        import sklearn  # noqa: F401


def live_channels(excerpt: Excerpt) -> Bools:
    """The channels that are present, and not flat, for most of the time."""
    alive = np.zeros(len(excerpt.channels))
    for piece in excerpt.pieces:
        top, bottom = np.fmax.reduce(piece), np.fmin.reduce(piece)
        alive += (top - bottom > _FLAT_TOLERANCE * np.abs(top)) * (~np.isnan(piece)).sum(axis=0)
    live: Bools = alive > (1 - _MOST_MISSING) * alive.max()
    return live


def separate(excerpt: Excerpt) -> Components | None:
    """None if there is nothing to separate: too little signal, or under two independent live channels."""
    live = live_channels(excerpt)
    pieces = [piece[:, live] for piece in excerpt.pieces]
    pieces = [piece for piece in pieces if (~np.isnan(piece).any(axis=1)).sum() >= RATE]
    if live.sum() < 2 or not pieces:
        return None
    pieces = _without_artefacts(pieces)
    mean = np.nanmedian(np.concatenate(pieces), axis=0)
    gap = np.full((RATE // 2, len(mean)), np.nan)
    parts = []
    for piece in pieces:
        parts += [_with_less_drift(piece - mean), gap]
    joined = np.concatenate(parts[:-1])
    known = joined[~np.isnan(joined).any(axis=1)]
    if len(known) < SHORTEST_S * RATE or not np.ptp(known, axis=0).all():
        return None
    size = known.std(axis=0)
    whitening = _whitening(known / size)
    if whitening.shape[1] < 2:
        return None
    unmixing = whitening @ _rotation((known - known.mean(axis=0)) / size @ whitening)
    return Components(live, mean, np.linalg.pinv(unmixing).T * size[:, None], joined / size @ unmixing)


def _without_artefacts(pieces: list[Floats]) -> list[Floats]:
    """The pieces with no huge artefact, such as an amplifier starting up; all of them if each has one."""
    ranges = np.array([np.nanmax(piece, axis=0) - np.nanmin(piece, axis=0) for piece in pieces])
    is_clean = (ranges <= _ARTEFACT_RANGE * np.quantile(ranges, 0.5, axis=0, method="lower")).all(axis=1)
    return list(compress(pieces, is_clean)) or pieces


def _with_less_drift(piece: Floats) -> Floats:
    """Drift would dominate the fit. Some stays, so that its pattern is still found and removed."""
    from scipy.signal import butter, sosfiltfilt

    whole = ~np.isnan(piece.sum(axis=1))
    places = np.flatnonzero(whole)
    filled = np.array([np.interp(np.arange(len(piece)), places, row[places]) for row in piece.T]).T
    drift = sosfiltfilt(
        butter(2, _DRIFT_HZ, fs=RATE, output="sos"), filled, axis=0, padlen=RATE - 1, padtype="even"
    )
    rest = filled - drift + _DRIFT_KEPT * (drift - drift.mean(axis=0))
    return np.where(whole[:, None], rest, np.nan)


def _whitening(samples: Floats) -> Floats:
    """Channels × the strongest independent directions, scaled to give unit variance."""
    variances, directions = np.linalg.eigh(np.cov(samples.T))
    most = min(_MOST_COMPONENTS, len(samples) // _SAMPLES_A_COMPONENT)
    chosen = np.flatnonzero(variances > _RANK_TOLERANCE * variances[-1])[::-1][:most]
    whitening: Floats = directions[:, chosen] / np.sqrt(variances[chosen])
    return whitening


def _rotation(white: Floats) -> Floats:
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    ica = FastICA(whiten=False, max_iter=_ITERATIONS, w_init=np.eye(white.shape[1]))
    with warnings.catch_warnings():
        # Gaussian sensor noise has no preferred rotation, so it never settles. The heart does, early on.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit(white)
    rotation: Floats = ica.components_.T
    return rotation
