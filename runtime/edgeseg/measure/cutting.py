"""Cuts stretches out of a source as it is read."""

from collections.abc import Iterable, Iterator

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.cli.progress import progress_bar
from edgeseg.sources.source import Source
from edgeseg.stream import as_samples


def read_samples(source: Source, purpose: str) -> Iterator[Floats]:
    """The source's blocks as the pipeline would take them, under a progress bar."""
    with progress_bar(purpose, source.length) as advance:
        for block in source.blocks():
            yield as_samples(block.samples, len(source.channels))
            advance(len(block.samples))


def stretches(blocks: Iterable[Floats], starts: Iterable[int], length: int) -> Iterator[Floats]:
    """`length` samples from each of the rising `starts`, with NaN outside the signal, until it has ended."""
    pending = iter(starts)
    start = next(pending, None)
    held: list[Floats] = []
    first = end = 0
    for block in blocks:
        if start is None:
            return
        held.append(block)
        end += len(block)
        if start >= end:
            held, first = [], end
        elif start + length <= end:
            joined = np.concatenate(held)
            while start is not None and start + length <= end:
                yield _cut(joined, start - first, length)
                start = next(pending, None)
            kept = end if start is None else min(max(start, first), end)
            held, first = [joined[kept - first :]], kept
    while start is not None and start < end:
        yield _cut(np.concatenate(held), start - first, length)
        start = next(pending, None)


def _cut(signal: Floats, start: int, length: int) -> Floats:
    part = signal[max(start, 0) : max(start + length, 0)]
    before = min(max(-start, 0), length)
    if len(part) == length:
        return part
    return np.pad(part, ((before, length - before - len(part)), (0, 0)), constant_values=np.nan)


def spread_evenly(count: int, most: int) -> list[int]:
    """Up to `most` positions from 0 to `count`, evenly spaced."""
    return [int(place) for place in np.linspace(0, count - 1, min(count, most)).round()]
