"""Sets each beat among its neighbours: the intervals around it, and the channel's template beat."""

from collections import deque
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.classify.cycles import (
    BEFORE,
    P_PART,
    P_ROW,
    QRS_PART,
    TRACE_ROW,
    Cycle,
    template_weights,
    unit_shapes,
)

LONGEST_RR = 2.4
"""Longer intervals count as this, which also bounds the wait for the next beat."""
INTERVALS = 24
"""The intervals that a context holds, the last being the one that ends at its beat."""
HISTORY_BEATS = 64

_TEMPLATE_UPDATE_BEATS = 8  # beats between updates of the template
_RESTING_RR = 0.8
_BEFORE_QRS = slice(BEFORE - 62, BEFORE - 14)
_NEIGHBOURS = 3
_SURE_P_SAMPLES = 20


def _p_shape(rows: Floats) -> Floats:
    """At a quarter of the rate, which keeps a P wave and little of the noise."""
    return unit_shapes(rows[TRACE_ROW, _BEFORE_QRS].reshape(-1, 4).mean(axis=1))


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
    history: Floats
    """5 × HISTORY_BEATS, ending with this beat, and 0 before the first.

    The interval; the correlation of the QRS, and of the P wave, with the template's; that of the P wave with
    its neighbours'; and how much of a P wave the segmenter saw.
    """


class Memory:
    """One channel's recent beats."""

    def __init__(self) -> None:
        self._rows: deque[Floats] = deque(maxlen=HISTORY_BEATS)
        self._shapes: Floats = np.empty((0, QRS_PART.stop - QRS_PART.start), np.float32)
        self._intervals: Floats = np.empty(0)
        self._p_shapes: deque[Floats] = deque(maxlen=_NEIGHBOURS)
        self._history: Floats = np.zeros((5, HISTORY_BEATS), np.float32)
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
        self._shapes = np.concatenate([self._shapes[1 - HISTORY_BEATS :], shape[None]])
        self._intervals = np.append(self._intervals[1 - HISTORY_BEATS :], min(rr, LONGEST_RR))
        if self._seen < _TEMPLATE_UPDATE_BEATS or self._seen % _TEMPLATE_UPDATE_BEATS == 0:
            weights = template_weights(self._shapes, self._intervals)
            self._template = np.tensordot(weights, np.array(self._rows), 1)
            self._template_rr = float(weights @ self._intervals)
            self._template_shape = unit_shapes(self._template[TRACE_ROW, QRS_PART])
            self._template_p_shape = _p_shape(self._template)
        self._remember(cycle, shape)
        self._seen += 1
        intervals = self._intervals[-INTERVALS:]
        if len(intervals) < INTERVALS:
            intervals = np.resize(intervals[::-1], INTERVALS)[::-1]
        next_rr = min(next_rr, LONGEST_RR)
        return Context(
            cycle,
            self._template,
            self._template_rr,
            intervals,
            next_rr,
            correlations,
            recent_intervals,
            self._history,
        )

    def _remember(self, cycle: Cycle, shape: Floats) -> None:
        p_shape = _p_shape(cycle.rows)
        newest = (
            self._intervals[-1],
            shape @ self._template_shape,
            p_shape @ self._template_p_shape,
            sum(p_shape @ other for other in self._p_shapes) / _NEIGHBOURS,
            min(cycle.rows[P_ROW, P_PART].sum() / _SURE_P_SAMPLES, 1) - 0.5,
        )
        self._p_shapes.append(p_shape)
        self._history = np.concatenate([self._history[:, 1:], np.array(newest, np.float32)[:, None]], axis=1)
