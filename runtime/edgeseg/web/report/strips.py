"""The annotated trace, as 10 s strips. A long recording keeps only as many as the file has room for."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from edgeseg.arrays import Bools, Floats
from edgeseg.limits import TIME_SCALES
from edgeseg.measure.beat_table import BeatTable
from edgeseg.measure.cutting import read_samples, spread_evenly, stretches
from edgeseg.measure.trace import TraceFilter
from edgeseg.models.description import RATE
from edgeseg.pipeline.mains import Mains
from edgeseg.sources.source import Source
from edgeseg.web.packing import curve, packed
from edgeseg.web.report.survey import MARK_KINDS, Survey

STRIP_S = 10
"""In slowed time, so that a strip holds as many beats and samples for every subject."""
MOST_STRIPS = 1400
"""Over all channels: 4.7 MB at one byte a sample."""

_MARGIN_S = 2
_SPIKE_FACTOR = 4


def _true_strip_s(table: BeatTable) -> float:
    return STRIP_S / TIME_SCALES[table.subject]


def choose_strips(
    table: BeatTable, channels: int, best: int, episodes: Sequence[tuple[float, float]] = ()
) -> Bools:
    """Strips × channels. Up to half the room is for the best channel alone, episodes and odd RR first."""
    strip_s = _true_strip_s(table)
    count = max(math.ceil(table.duration / strip_s), 1)
    chosen = np.zeros((count, channels), bool)
    shared = max(MOST_STRIPS // 2 // channels, (MOST_STRIPS - count) // max(channels - 1, 1))
    chosen[spread_evenly(count, shared)] = True
    irregularity = np.zeros(count)
    if (known := ~np.isnan(table.rr)).any():
        deviation = np.abs(np.log(table.rr[known] / np.median(table.rr[known])))
        np.maximum.at(irregularity, (table.time[known] // strip_s).astype(int), deviation)
    irregularity[[int(start // strip_s) for start, _ in episodes]] = np.inf
    free = np.flatnonzero(~chosen[:, best])
    most_irregular_first = free[np.argsort(-irregularity[free])]
    half_of_the_rest = (MOST_STRIPS - chosen.sum()) // 2
    chosen[most_irregular_first[:half_of_the_rest], best] = True
    free = np.flatnonzero(~chosen[:, best])
    chosen[free[spread_evenly(len(free), MOST_STRIPS - chosen.sum())], best] = True
    return chosen


def trace_data(source: Source, survey: Survey, mains: Mains) -> dict[str, Any]:
    episodes = [span for spans in survey.episodes.values() for span in spans]
    chosen = choose_strips(survey.table, len(survey.channels), survey.best, episodes)
    marks, trace_filter = _marks(survey, chosen), TraceFilter(source.fs, mains, survey.subject)
    slowed_fs = source.fs / TIME_SCALES[survey.subject]
    size = 2 if 2 * chosen.sum() <= MOST_STRIPS else 1
    places = np.flatnonzero(chosen.any(axis=1)).tolist()
    starts = (round((place * STRIP_S - _MARGIN_S) * slowed_fs) for place in places)
    cuts = stretches(
        read_samples(source, "Drawing the trace"), starts, round((STRIP_S + 2 * _MARGIN_S) * slowed_fs)
    )
    strips: list[dict[int, Any]] = [{} for _ in survey.channels]
    for place, samples in zip(places, cuts, strict=False):
        channels = np.flatnonzero(chosen[place]).tolist()
        rows = trace_filter(samples[:, channels])[:, _MARGIN_S * RATE : (_MARGIN_S + STRIP_S) * RATE]
        for channel, row in zip(channels, rows, strict=True):
            strips[channel][place] = {
                **curve(row if size > 1 else _without_spikes(row), size),
                "marks": packed(marks[place, channel], 2),
            }
    return {
        "rate": trace_filter.rate,
        "stripSeconds": _true_strip_s(survey.table),
        "markKinds": MARK_KINDS,
        "complete": bool(chosen.all()),
        "strips": strips,
    }


def _without_spikes(row: Floats) -> Floats:
    """One byte a sample would leave no steps for the heart beside a huge artefact."""
    peaks = np.fmax.reduce(np.abs(row).reshape(-1, 2 * RATE), axis=1)
    limit = _SPIKE_FACTOR * np.median(peaks[peaks > 0]) if (peaks > 0).any() else np.inf
    return np.clip(row, -limit, limit)


def _marks(survey: Survey, chosen: Bools) -> defaultdict[tuple[int, int], list[int]]:
    """For each chosen strip and channel: kind, onset and offset in ms from its start, for mark after mark."""
    found: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    strip_s = _true_strip_s(survey.table)
    for marks in survey.marks():
        places = np.minimum(marks["onset"] // strip_s, len(chosen) - 1).astype(int)
        wanted = chosen[places, marks["channel"]]
        for place, (channel, kind, *bounds) in zip(
            places[wanted].tolist(), marks[wanted].tolist(), strict=True
        ):
            found[place, channel] += [kind, *(round(1000 * (time - place * strip_s)) for time in bounds)]
    return found
