"""A bounded sample of a recording of any length, on which ICA is fitted."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.compiled.preprocessing import resample
from edgeseg.measure.cutting import read_samples, stretches
from edgeseg.sources.source import Source

_PIECE_S = 10.0
_MOST_PIECES = 15


@dataclass(frozen=True)
class Excerpt:
    channels: list[str]
    starts: list[float]
    """Seconds into the recording."""
    pieces: list[Floats]
    """Samples × channels at the model's rate; 8 to 15 of them, evenly spread, or the whole recording."""
    time_scale: int = 1
    """By which the pieces are slowed down."""


def take_excerpt(source: Source, time_scale: int = 1) -> Excerpt:
    slowed_fs = source.fs / time_scale
    length = round(_PIECE_S * slowed_fs)
    kept: list[tuple[float, Floats]] = []
    stride, seen = 1, 0
    pieces = stretches(read_samples(source, "Sampling for ICA"), count(0, length), length)
    for index, piece in enumerate(pieces):
        filled = np.flatnonzero(~np.isnan(piece).all(axis=1))
        if not len(filled):
            continue
        if seen % stride == 0:
            kept.append((index * length / source.fs, resample(piece[: filled[-1] + 1], slowed_fs).T))
        if len(kept) > _MOST_PIECES:
            kept, stride = kept[::2], 2 * stride
        seen += 1
    return Excerpt(
        list(source.channels), [start for start, _ in kept], [piece for _, piece in kept], time_scale
    )
