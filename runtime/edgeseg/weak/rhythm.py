"""How likely each train of beats is: a hidden Markov model whose state is a beat and the interval before it.

Time is in cells of 24 ms. An interval follows the one before, or the usual period, or comes early, or makes
up for an early one; how often it does each is learnt from the recording. A longer one is a pause.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.weak.whitening import WHITE_RATE

CELL = 3
"""Samples."""
CELL_RATE = WHITE_RATE / CELL
INTERVALS = np.arange(11, 84)
"""In cells: 230 down to 30 beats a minute."""
PAUSE_CHANCE, PAUSE_CELLS = 0.02, 60
"""After each beat; and a pause's mean length past the longest interval. The chance is far above that of a
real pause, since to fill one with beats is worse than to leave some out."""

_SHORTEST, _LONGEST = int(INTERVALS[0]), int(INTERVALS[-1])
_COLUMNS = np.arange(len(INTERVALS))
_DUE_ROWS = np.arange(_SHORTEST)[:, None] + INTERVALS - _SHORTEST
_LOGS = np.log(INTERVALS)
_EARLY, _LATE = -0.14, 0.14
"""Logs of an interval over the period."""
_PRIOR_BEATS = 6.0
"""What the starting shares weigh against the beats of the recording."""
_FIRST_SHARES = np.array(
    [
        # follow: closely, loosely | period: closely, loosely, hardly | early | make up | any
        [0.05, 0.05, 0.05, 0.15, 0.25, 0.08, 0.35, 0.02],  # after an early beat
        [0.25, 0.20, 0.10, 0.15, 0.20, 0.08, 0.00, 0.02],
        [0.05, 0.10, 0.15, 0.20, 0.25, 0.23, 0.00, 0.02],  # after a late one
    ]
)
_FIRST_OTHER_SHAPE = np.array([0.3, 0.02])


def _around(centres: Floats, spread: float) -> Floats:
    """Last interval × next interval, for each of whose rows `centres` has the likeliest, as a log."""
    variance = spread**2 + 0.25 * np.exp(-2 * centres)[:, None]  # a cell is coarse for a fast heart
    chances = np.exp(-((_LOGS - centres[:, None]) ** 2) / (2 * variance)) / INTERVALS + 1e-12
    normalised: Floats = chances / chances.sum(axis=1, keepdims=True)
    return normalised


class Posterior(NamedTuple):
    log_odds: float
    """Of these beats against none."""
    beats: Floats
    """Shapes × cells: the chance of a beat."""
    pairs: Floats
    """How often each interval is followed by each."""
    by_interval: Floats
    """Shapes × intervals: how many beats end one."""


@dataclass(frozen=True)
class Rhythm:
    log_period: float | None = None
    """None until it is known."""
    shares: Floats = field(default_factory=_FIRST_SHARES.copy)
    """After an early, a usual and a late beat: how often each habit is followed."""
    other_shape: Floats = field(default_factory=_FIRST_OTHER_SHAPE.copy)
    """The chance that an early beat, and one that is not, is of the second shape."""

    def _timing(self) -> np.ndarray:
        """For each interval: 0 if it is early, 1 if usual, 2 if late."""
        return np.digitize(_LOGS - (self.log_period or _LOGS), [_EARLY, _LATE])

    def _habits(self) -> Floats:
        """Habit × last interval × next interval, weighted by their shares."""
        period = _LOGS if self.log_period is None else np.full(len(_LOGS), self.log_period)
        made_up = np.log(np.maximum(2 * np.exp(period) - INTERVALS, _SHORTEST))
        kinds = [
            *((_LOGS, 0.02), (_LOGS, 0.06)),
            *((period, 0.025), (period, 0.08), (period, 0.22)),
            *((period - 0.38, 0.14), (made_up, 0.07), (period, 0.5)),
        ]
        habits: Floats = (
            np.array([_around(*kind) for kind in kinds]) * self.shares[self._timing()].T[:, :, None]
        )
        return habits

    def transitions(self) -> Floats:
        chances: Floats = (1 - PAUSE_CHANCE) * self._habits().sum(axis=0)
        return chances

    def shape_chances(self, shapes: int) -> Floats:
        """Shapes × intervals."""
        other = self.other_shape[np.minimum(self._timing(), 1)]
        return np.array([1 - other, other]) if shapes > 1 else np.ones((1, len(other)))

    def usual_intervals(self) -> Floats:
        """What the first beat after a pause is taken to have followed."""
        if self.log_period is None:
            return np.asarray(1 / INTERVALS / (1 / INTERVALS).sum())
        return np.asarray(_around(np.array([self.log_period]), 0.08)[0])

    def learnt_from(self, posterior: Posterior) -> "Rhythm":
        """One step of expectation-maximisation."""
        counts = posterior.pairs.sum(axis=0) + 1e-9
        log_period = float(np.interp(counts.sum() / 2, counts.cumsum() - counts / 2, _LOGS))
        timed = Rhythm(log_period, self.shares)
        habits, timing = timed._habits(), timed._timing()
        by_last = (habits / habits.sum(axis=0) * posterior.pairs).sum(axis=2)
        shares = _PRIOR_BEATS * _FIRST_SHARES + [by_last[:, timing == each].sum(axis=1) for each in range(3)]
        other_shape = self.other_shape
        if len(posterior.by_interval) > 1:
            usual, other = posterior.by_interval @ np.array([timing == 0, timing > 0]).T
            other_shape = (other + _PRIOR_BEATS * _FIRST_OTHER_SHAPE) / (usual + other + _PRIOR_BEATS)
        return Rhythm(log_period, shares / shares.sum(axis=1, keepdims=True), other_shape)


def _in_blocks(odds: Floats) -> Floats:
    """No beat follows another within a block, so each is computed at once. Nothing is known past the end."""
    return np.pad(odds, ((0, 0), (0, 0), (0, -odds.shape[2] % _SHORTEST)), constant_values=1)


def _forward(odds: Floats, rhythm: Rhythm) -> Iterator[tuple[Floats, Floats]]:
    """`odds` are trials × shapes × cells: the likelihood of a beat there, over that of none.

    For each block, it yields the likelihood of all before each of its states, as trials × cells × intervals;
    and by how much each trial's values are then divided, to keep them in range.
    """
    transitions, restart = rhythm.transitions(), rhythm.usual_intervals() / PAUSE_CELLS
    by_cell, shape_chances = odds.transpose(0, 2, 1), rhythm.shape_chances(odds.shape[1])
    # What is due in each of the coming cells, and what will turn into a pause in each.
    due = np.zeros((len(odds), _LONGEST + _SHORTEST, len(INTERVALS)))
    pausing, paused = np.zeros(due.shape[:2]), np.ones(len(odds))
    for first in range(0, odds.shape[2], _SHORTEST):
        paused += pausing[:, :_SHORTEST].sum(axis=1)
        arrivals = due[:, :_SHORTEST] + paused[:, None, None] * restart
        beats = arrivals * (by_cell[:, first : first + _SHORTEST] @ shape_chances)
        paused *= 1 - _SHORTEST / PAUSE_CELLS
        due[:, :_LONGEST], pausing[:, :_LONGEST] = due[:, _SHORTEST:], pausing[:, _SHORTEST:]
        due[:, _DUE_ROWS, _COLUMNS] = beats @ transitions
        pausing[:, _LONGEST - _SHORTEST : _LONGEST] = PAUSE_CHANCE * beats.sum(axis=2)
        scale = due.sum(axis=(1, 2)) + pausing.sum(axis=1) + paused
        due *= (1 / scale)[:, None, None]
        pausing, paused = pausing / scale[:, None], paused / scale
        yield arrivals, scale


def log_odds(odds: Floats, rhythm: Rhythm) -> Floats:
    """For trials × shapes × cells: how much likelier each is with a heart of this rhythm than with none."""
    totals: Floats = np.log([scale for _, scale in _forward(_in_blocks(odds), rhythm)]).sum(axis=0)
    return totals


def posterior_of(odds: Floats, rhythm: Rhythm) -> Posterior:
    """For shapes × cells, by the forward-backward algorithm."""
    length, padded = odds.shape[1], _in_blocks(odds[None])
    blocks = list(_forward(padded, rhythm))
    arrivals, scales = np.vstack([own[0] for own, _ in blocks]), [float(scale[0]) for _, scale in blocks]
    transitions, restart = rhythm.transitions(), rhythm.usual_intervals() / PAUSE_CELLS
    shape_chances = rhythm.shape_chances(len(odds))
    emissions = padded[0].T @ shape_chances
    futures, pairs = np.empty_like(emissions), np.zeros_like(transitions)
    # The likelihood of all that follows, given each of the values that `_forward` holds.
    due, pausing, paused = np.ones((_LONGEST + _SHORTEST, len(INTERVALS))), np.ones(_LONGEST + _SHORTEST), 1.0
    for block in reversed(range(len(scales))):
        own = slice(block * _SHORTEST, (block + 1) * _SHORTEST)
        due, pausing, paused = due * (1 / scales[block]), pausing / scales[block], paused / scales[block]
        following = due[_DUE_ROWS, _COLUMNS]
        futures[own] = (
            following @ transitions.T + PAUSE_CHANCE * pausing[_LONGEST - _SHORTEST : _LONGEST, None]
        )
        pairs += (arrivals[own] * emissions[own]).T @ following
        due[_SHORTEST:], pausing[_SHORTEST:] = due[:_LONGEST], pausing[:_LONGEST]
        due[:_SHORTEST] = emissions[own] * futures[own]
        paused = paused * (1 - _SHORTEST / PAUSE_CELLS) + float(due[:_SHORTEST].sum(axis=0) @ restart)
        pausing[:_SHORTEST] = paused
    around = (arrivals * futures)[:length]
    beats = odds * (around @ shape_chances.T).T
    return Posterior(float(np.log(scales).sum()), beats, pairs * transitions, shape_chances * (odds @ around))
