"""Stretches that may be a QRS, measured all at once so that judging them is cheap."""

from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import QRS
from edgeseg.pipeline.stitch import Timeline

REACH = 24
"""Samples on each side of a candidate's centre that are looked at: 96 ms."""

_THRESHOLD = 0.15
_JOIN = 5  # samples; a notch this short does not split a complex
_AROUND = np.arange(-REACH - 2, REACH + 3)
_OFFSETS = _AROUND[2:-2]


class Candidate(NamedTuple):
    channel: int
    start: int
    stop: int
    centre: int
    probability: float
    """The mean of the QRS probability over its best 20 ms."""
    size: float
    """Peak to peak, in the source's units."""
    heights: Floats
    """The trace about the centre without spikes, from the level at the onset; 0 outside the candidate."""
    trace: Floats
    slopes: Floats
    """What is compared between beats; slopes, because motion noise is slower than a QRS."""


def _median_of_five(rows: Floats) -> Floats:
    a, b, c, d, e = (rows[:, shift : rows.shape[1] - 4 + shift] for shift in range(5))
    low = np.maximum(np.minimum(a, b), np.minimum(d, e))
    high = np.minimum(np.maximum(a, b), np.maximum(d, e))
    median: Floats = np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), c))
    return median


def find_runs(timeline: Timeline, since: int) -> list[list[int]]:
    """[channel, start, stop] of each run of likely QRS after `since` that has ended, by channel and time."""
    first, last = since - timeline.origin, timeline.end - timeline.origin
    above = timeline.probability[:, QRS, first - 1 : last + 1] > _THRESHOLD
    above[:, 0] = False
    channels, edges = np.nonzero(above[:, 1:] != above[:, :-1])
    bounds = (edges + since).tolist()
    runs: list[list[int]] = []
    for channel, start, stop in zip(channels[::2].tolist(), bounds[::2], bounds[1::2], strict=True):
        if runs and runs[-1][0] == channel and start - runs[-1][2] <= _JOIN:
            runs[-1][2] = stop
        else:
            runs.append([channel, start, stop])
    return [run for run in runs if run[2] < timeline.end]


def measure(timeline: Timeline, runs: list[list[int]]) -> list[Candidate]:
    channels, starts, stops = np.array(runs).T[:, :, None]
    centres = (starts + stops) // 2
    columns = centres + (_AROUND - timeline.origin)
    inside = (starts - centres <= _OFFSETS) & (stops - centres > _OFFSETS)
    probability = timeline.probability[channels, QRS, columns]
    best = np.cumsum(probability, axis=1)
    trace = timeline.trace[channels, columns].astype(np.float64)
    smooth = _median_of_five(trace)
    onset_level = smooth[np.arange(len(runs)), inside.argmax(axis=1)]
    heights = (smooth - onset_level[:, None]) * inside
    slopes = smooth[:, 2:] - smooth[:, :-2]
    measures = zip(
        centres[:, 0].tolist(),
        ((best[:, 5:] - best[:, :-5]) * inside[:, 1:]).max(axis=1).tolist(),
        (heights.max(axis=1) - heights.min(axis=1)).tolist(),
        heights,
        trace[:, 2:-2],
        slopes,
        strict=True,
    )
    return [
        Candidate(channel, start, stop, centre, min(top / 5, 1.0), *rest)
        for (channel, start, stop), (centre, top, *rest) in zip(runs, measures, strict=True)
    ]
