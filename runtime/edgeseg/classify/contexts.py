"""Sets each beat among its neighbours: the intervals around it, and the channel's usual beat."""

from collections import deque
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.classify.cycles import QRS_PART, TRACE_ROW, Cycle, unit_shapes, usual_members

LONGEST_RR = 2.4
"""Longer intervals count as this, which also bounds the wait for the next beat."""
INTERVALS = 24
"""The intervals that a context holds, the last being the one that ends at its beat."""

_REMEMBERED = 64
_REFRESH = 8  # beats between updates of the usual one
_RESTING_RR = 0.8


class Context(NamedTuple):
    cycle: Cycle
    usual: Floats
    usual_rr: float
    """The interval that usually comes before the usual beat."""
    intervals: Floats
    next_rr: float
    kinship: Floats
    """How like this QRS is to that of each of the remembered beats, oldest first."""
    kin_intervals: Floats
    """The intervals before those beats."""


class Memory:
    """One channel's recent beats."""

    def __init__(self) -> None:
        self._rows: deque[Floats] = deque(maxlen=_REMEMBERED)
        self._shapes: Floats = np.empty((0, QRS_PART.stop - QRS_PART.start), np.float32)
        self._intervals: Floats = np.empty(0)
        self._seen = 0

    def place(self, cycle: Cycle, next_rr: float | None) -> Context:
        """`next_rr` is None at the end or before a gap. An unknown interval is taken to be usual."""
        rr = cycle.beat.rr
        if rr is None or next_rr is None:
            typical = float(np.median(self._intervals)) if self._seen else rr or next_rr or _RESTING_RR
            rr, next_rr = rr or typical, next_rr or typical
        shape = unit_shapes(cycle.rows[TRACE_ROW, QRS_PART])
        kinship, kin_intervals = self._shapes @ shape, self._intervals
        self._rows.append(cycle.rows)
        self._shapes = np.concatenate([self._shapes[1 - _REMEMBERED :], shape[None]])
        self._intervals = np.append(self._intervals[1 - _REMEMBERED :], min(rr, LONGEST_RR))
        if self._seen < _REFRESH or self._seen % _REFRESH == 0:
            members = usual_members(self._shapes, self._intervals)
            self._usual = np.tensordot(members, np.array(self._rows), 1)
            self._usual_rr = float(members @ self._intervals)
        self._seen += 1
        intervals = self._intervals[-INTERVALS:]
        if len(intervals) < INTERVALS:
            intervals = np.resize(intervals[::-1], INTERVALS)[::-1]
        next_rr = min(next_rr, LONGEST_RR)
        return Context(cycle, self._usual, self._usual_rr, intervals, next_rr, kinship, kin_intervals)
