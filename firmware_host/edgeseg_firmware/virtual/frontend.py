"""Stands in for a board's amplifier and converter: fits a signal to the board's rate, channels and range."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.ports.protocols.codec import Encoder
from edgeseg.sources.source import Source

_CALIBRATION_S = 3.0
_USUAL_PEAK = {"uV": 1000.0, "pT": 50.0}


def fitted(source: Source, encoder: Encoder) -> Iterator[Floats]:
    """A format that can carry the signal as it is gets it unchanged."""
    layout = encoder.layout
    columns = np.arange(len(layout.channels)) % len(source.channels)
    blocks: Iterator[Floats] = (block.samples[:, columns] for block in source.blocks() if len(block.samples))
    if layout.fs and layout.fs != source.fs:
        blocks = _resampled(blocks, source.fs / layout.fs)
    if encoder.span:
        blocks = _amplified(blocks, encoder, round(_CALIBRATION_S * (layout.fs or source.fs)))
    return blocks


def _resampled(blocks: Iterable[Floats], step: float) -> Iterator[Floats]:
    """By linear interpolation, with no filter, like a converter wired straight to the signal."""
    made = origin = 0
    last = None
    for block in blocks:
        rows = block if last is None else np.concatenate([last, block])
        places = np.arange(made, int((origin + len(rows) - 1) / step) + 1) * step - origin
        if len(places):
            yield np.column_stack([np.interp(places, np.arange(len(rows)), column) for column in rows.T])
        made += len(places)
        origin += len(rows) - 1
        last = rows[-1:]


def _amplified(blocks: Iterator[Floats], encoder: Encoder, calibration: int) -> Iterator[Floats]:
    assert encoder.span
    low, high = encoder.span
    first: list[Floats] = []
    while sum(map(len, first)) < calibration and (block := next(blocks, None)) is not None:
        first.append(block)
    if not first:
        return
    opening = np.ma.masked_invalid(np.concatenate(first))
    centre = opening.mean(axis=0).filled(0)
    size = np.abs(opening - centre).max(axis=0).filled(0)
    peak = _USUAL_PEAK.get(next(iter(encoder.layout.units), ""), (high - low) / 6)
    gain = peak / np.where(size > 0, size, 1)
    # Real electrodes each have an offset of their own.
    level = (low + high) / 2 + peak * np.linspace(0.25, -0.75, len(centre))
    for block in chain(first, blocks):
        yield ((block - centre) * gain + level).clip(low, high)
