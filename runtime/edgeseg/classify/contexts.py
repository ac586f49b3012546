"""Sets each beat among its neighbours: the intervals around it, and the channel's template beat."""

from collections import deque
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.classify.cycles import QRS_PART, TRACE_ROW, Cycle, template_weights, unit_shapes

LONGEST_RR = 2.4
"""Longer intervals count as this, which also bounds the wait for the next beat."""
INTERVALS = 24
"""The intervals that a context holds, the last being the one that ends at its beat."""

_HISTORY_BEATS = 64
_TEMPLATE_UPDATE_BEATS = 8  # beats between updates of the template
_RESTING_RR = 0.8


class Context(NamedTuple):
    cycle: Cycle
    template: Floats
    template_rr: float
    """The interval that comes before the template's beats, on average."""
    intervals: Floats
    next_rr: float
    correlations: Floats
    """The correlation of this QRS with that of each recent beat, oldest first."""
    recent_intervals: Floats
    """The intervals before those beats."""


class Memory:
    """One channel's recent beats."""

    def __init__(self) -> None:
        self._rows: deque[Floats] = deque(maxlen=_HISTORY_BEATS)
        self._shapes: Floats = np.empty((0, QRS_PART.stop - QRS_PART.start), np.float32)
        self._intervals: Floats = np.empty(0)
        self._seen = 0

    def place(self, cycle: Cycle, next_rr: float | None) -> Context:
        """`next_rr` is None at the end or before a gap. An unknown interval is taken to be the median."""
        rr = cycle.beat.rr
        if rr is None or next_rr is None:
            typical = float(np.median(self._intervals)) if self._seen else rr or next_rr or _RESTING_RR
            rr, next_rr = rr or typical, next_rr or typical
        shape = unit_shapes(cycle.rows[TRACE_ROW, QRS_PART])
        correlations, recent_intervals = self._shapes @ shape, self._intervals
        self._rows.append(cycle.rows)
        self._shapes = np.concatenate([self._shapes[1 - _HISTORY_BEATS :], shape[None]])
        self._intervals = np.append(self._intervals[1 - _HISTORY_BEATS :], min(rr, LONGEST_RR))
        if self._seen < _TEMPLATE_UPDATE_BEATS or self._seen % _TEMPLATE_UPDATE_BEATS == 0:
            weights = template_weights(self._shapes, self._intervals)
            self._template = np.tensordot(weights, np.array(self._rows), 1)
            self._template_rr = float(weights @ self._intervals)
        self._seen += 1
        intervals = self._intervals[-INTERVALS:]
        if len(intervals) < INTERVALS:
            intervals = np.resize(intervals[::-1], INTERVALS)[::-1]
        next_rr = min(next_rr, LONGEST_RR)
        return Context(
            cycle, self._template, self._template_rr, intervals, next_rr, correlations, recent_intervals
        )
