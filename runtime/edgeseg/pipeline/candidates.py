"""Stretches that may be a QRS, measured all at once so that judging them is cheap."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.models.description import QRS
from edgeseg.pipeline.timeline import Timeline

REACH = 24
"""Samples on each side of a candidate's centre that are looked at: 96 ms."""
THRESHOLD = 0.15
JOIN = 5
"""Samples in the longest notch that does not split a complex."""

_OFFSETS = np.arange(-REACH, REACH + 1)
_PADDED_OFFSETS = np.arange(-REACH - 2, REACH + 3)  # for the median and the mean of five samples


class Run(NamedTuple):
    channel: int
    start: int
    stop: int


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


def find_runs(timeline: Timeline, since: int) -> list[Run]:
    """Each run of likely QRS after `since` that has ended, by channel and time."""
    above = timeline.probability[:, QRS, timeline.columns(since - 1, timeline.end + 1)] > THRESHOLD
    above[:, 0] = False
    channels, edges = np.nonzero(above[:, 1:] != above[:, :-1])
    bounds = (edges + since).tolist()
    runs: list[Run] = []
    for channel, start, stop in zip(channels[::2].tolist(), bounds[::2], bounds[1::2], strict=True):
        if runs and runs[-1].channel == channel and start - runs[-1].stop <= JOIN:
            start = runs.pop().start
        runs.append(Run(channel, start, stop))
    return [run for run in runs if run.stop < timeline.end]


def measure(timeline: Timeline, runs: list[Run]) -> list[Candidate]:
    channels, starts, stops = np.array(runs).T[:, :, None]
    centres = (starts + stops) // 2
    columns = centres + _PADDED_OFFSETS - timeline.origin
    inside = (centres + _OFFSETS >= starts) & (centres + _OFFSETS < stops)
    mean_qrs = sliding_window_view(timeline.probability[channels, QRS, columns], 5, axis=1).mean(axis=2)
    probabilities = np.minimum((mean_qrs * inside)[:, 1:].max(axis=1), 1).tolist()
    trace = timeline.trace[channels, columns].astype(np.float64)
    smooth = np.sort(sliding_window_view(trace, 5, axis=1))[:, :, 2]  # the median
    onset_level = smooth[np.arange(len(runs)), inside.argmax(axis=1)]
    heights = (smooth - onset_level[:, None]) * inside
    sizes = np.ptp(heights, axis=1).tolist()
    slopes = smooth[:, 2:] - smooth[:, :-2]
    return [
        Candidate(
            *run, centres.item(at), probabilities[at], sizes[at], heights[at], trace[at, 2:-2], slopes[at]
        )
        for at, run in enumerate(runs)
    ]
