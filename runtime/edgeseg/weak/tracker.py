"""Learns a heart's shapes and rhythm from noise that hides it, and tests what it has found."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from heapq import nlargest
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Bools, Floats
from edgeseg.weak.rhythm import CELL, CELL_RATE, INTERVALS, Posterior, Rhythm, log_odds, posterior_of
from edgeseg.weak.templates import NARROW, WIDE, Match, first_guesses, learnt_match, qrs_offset
from edgeseg.weak.whitening import WHITE_RATE, Whitened

SURROGATES = 24
LEAST_EXCESS = 4.0
"""Standard deviations of the surrogates' log odds by which the recording's must pass their mean."""
LEAST_LOG_ODDS, LEAST_LOG_ODDS_A_BEAT = 20.0, 0.15
"""Against no heart at all. Noise alone earns some, as the shapes and the rhythm are fitted to it."""
LEAST_SIZE = 2.1
"""Of a beat, in standard deviations of the noise. Smaller beats may show a rhythm, but cannot be placed."""
PAUSE_S, EVIDENCE_AGAINST_PAUSE = 2.85, 4.5
"""The log odds that the beats within such a stretch must have together; or those of one, if that is less."""
LEAST_KEPT = 0.6
"""Of the beats that the rhythm expects. If fewer can be told from a pause, the heart lies too deep."""

_GUESSES_SCORED, _GUESSES_TRIED = 8, 2
_TRIAL_ROUNDS, _ROUNDS = 2, 4
_FEWEST_OF_A_SHAPE, _LEAST_GAIN_OF_A_SHAPE = 4, 12.0
_SHUFFLED_CELLS, _PIECES_TOGETHER = 10, 14
"""A surrogate shuffles short pieces among their neighbours. It keeps every knock and every noisy spell, but
no rhythm."""
_REACH = 4
"""Cells to each side within which chances are those of one beat."""
_LEAST_CONFIDENCE, _LEAST_AUDIBILITY = 0.5, 0.3
_MOST_LEFT_OUT = 0.3  # the expected number of beats between two that count as neighbours


class Track(NamedTuple):
    times: Floats
    """Seconds, of the middle of each QRS."""
    confidences: Floats
    is_usual: Bools
    """Whether each beat has the commoner shape."""
    is_next: Bools
    """Whether it is sure that no beat lies between each and the one before."""


@dataclass(frozen=True)
class _Fit:
    matches: list[Match]
    """One for each shape of beat."""
    rhythm: Rhythm
    posterior: Posterior

    @classmethod
    def of(cls, matches: list[Match], rhythm: Rhythm) -> "_Fit":
        return cls(matches, rhythm, posterior_of(_odds(matches), rhythm))

    @property
    def commoner(self) -> int:
        return int(self.posterior.beats.sum(axis=1).argmax())

    def chances(self) -> list[Floats]:
        return [
            each.chances_of_samples(own) for each, own in zip(self.matches, self.posterior.beats, strict=True)
        ]

    def refined(self, white: Whitened, rounds: int) -> "_Fit":
        fit = self
        for _ in range(rounds):
            centred = (np.roll(chances, qrs_offset(white, chances)) for chances in fit.chances())
            fit = _Fit.of(
                [learnt_match(white, each) for each in centred], fit.rhythm.learnt_from(fit.posterior)
            )
        return fit


def _odds(matches: list[Match]) -> Floats:
    return np.array([match.odds_of_cells() for match in matches])


def _best_start(white: Whitened, known: list[Match], guesses: Iterable[Match], rhythm: Rhythm) -> _Fit:
    """The guess that, beside the `known` shapes, has led furthest after a few rounds."""
    scored = nlargest(_GUESSES_SCORED, guesses, key=lambda guess: np.log1p(guess.odds_of_cells() / 10).sum())
    order = np.argsort(-log_odds(np.array([_odds([*known, guess]) for guess in scored]), rhythm))
    fits = (
        _Fit.of([*known, scored[at]], rhythm).refined(white, _TRIAL_ROUNDS) for at in order[:_GUESSES_TRIED]
    )
    return max(fits, key=lambda fit: fit.posterior.log_odds)


def _fitted(white: Whitened) -> _Fit:
    one = _best_start(white, [], first_guesses(white, NARROW), Rhythm()).refined(white, _ROUNDS)
    if one.posterior.log_odds < LEAST_LOG_ODDS:
        return one
    # Ectopic beats are looked for away from those that are known.
    is_known = one.chances()[0] + (one.matches[0].scores > one.matches[0].size)
    is_free = np.convolve(is_known, np.ones(2 * _REACH * CELL + 1), "same") < 0.5
    # In bigeminy, the first shape's rhythm is half of the true one.
    starts = (
        _best_start(
            white,
            one.matches,
            (each._replace(scores=each.scores * is_free) for each in first_guesses(white, widths)),
            rhythm,
        )
        for widths, rhythm in ((WIDE, one.rhythm), (NARROW + WIDE, Rhythm()))
    )
    two = max(starts, key=lambda fit: fit.posterior.log_odds).refined(white, _ROUNDS)
    gain = two.posterior.log_odds - one.posterior.log_odds
    is_real = gain > _LEAST_GAIN_OF_A_SHAPE and two.posterior.beats.sum(axis=1).min() >= _FEWEST_OF_A_SHAPE
    return two if is_real and min(match.size for match in two.matches) >= LEAST_SIZE else one


def _excess_over_surrogates(fit: _Fit) -> float:
    odds, rng = _odds(fit.matches), np.random.default_rng(0)
    pieces = np.array_split(odds, odds.shape[1] // _SHUFFLED_CELLS, axis=1)
    # Pieces that hold nothing stay where they are, so that a gap is not spread about.
    heard = np.flatnonzero([np.abs(np.log(piece[0])).max() > 0.01 for piece in pieces])
    surrogates = []
    for _ in range(SURROGATES):
        order = np.arange(len(pieces))
        groups = (np.arange(len(heard)) + rng.integers(_PIECES_TOGETHER)) // _PIECES_TOGETHER
        order[heard] = heard[np.lexsort((rng.random(len(heard)), groups))]
        surrogates.append(np.hstack([pieces[at] for at in order]))
    totals = log_odds(np.array(surrogates), fit.rhythm)
    return float((fit.posterior.log_odds - np.mean(totals)) / (np.std(totals) + 1e-9))


def _is_earned(fit: _Fit) -> bool:
    return bool(
        fit.posterior.log_odds > LEAST_LOG_ODDS + LEAST_LOG_ODDS_A_BEAT * fit.posterior.beats.sum()
        and fit.matches[fit.commoner].size >= LEAST_SIZE
        and _excess_over_surrogates(fit) > LEAST_EXCESS
    )


def _likeliest_cells(nearby: Floats) -> list[int]:
    cells, is_taken = [], np.zeros(len(nearby), bool)
    for cell in sorted(np.flatnonzero(nearby > _LEAST_CONFIDENCE).tolist(), key=lambda cell: -nearby[cell]):
        if not is_taken[cell]:
            cells.append(cell)
            is_taken[max(cell - INTERVALS[0] + 1, 0) : cell + INTERVALS[0]] = True
    return sorted(cells)


class _Beat(NamedTuple):
    time: float
    confidence: float
    shape: int
    evidence: float
    """The log odds that the signal alone gives it."""


def _heard_beats(fit: _Fit) -> Iterator[_Beat]:
    chances, evidence = np.array(fit.chances()), [match.log_odds() for match in fit.matches]
    nearby = np.convolve(fit.posterior.beats.sum(axis=0), np.ones(2 * _REACH + 1), "same")
    log_shares = np.log(chances.sum(axis=1) / chances.sum())
    for cell in _likeliest_cells(nearby):
        first = max(cell - _REACH, 0) * CELL
        own = chances[:, first : (cell + _REACH + 1) * CELL]
        shape = int(own.sum(axis=1).argmax())
        peak = first + int(own[shape].argmax())
        if fit.matches[shape].audibility[peak] >= _LEAST_AUDIBILITY:
            near = np.arange(max(peak - 1, 0), min(peak + 2, chances.shape[1]))
            time = float(np.average(near, weights=chances[shape, near])) / WHITE_RATE
            yield _Beat(time, min(nearby[cell], 1), shape, evidence[shape][peak] + log_shares[shape])


def _without_filled_pauses(beats: list[_Beat], least: float) -> list[_Beat]:
    """Wherever a pause could lie, the beats inside it must show in the signal, whatever the rhythm."""
    kept, first = list(beats), 0
    while first < len(kept):
        last = bisect_left(kept, kept[first].time + PAUSE_S, first, key=lambda beat: beat.time)
        inside = kept[first + 1 : last]
        if last < len(kept) and inside and sum(beat.evidence for beat in inside) < least:
            kept.remove(min(inside, key=lambda beat: beat.evidence))
            first = bisect_left(kept, kept[first].time - PAUSE_S, key=lambda beat: beat.time)
        else:
            first += 1
    return kept


def _track_of(fit: _Fit) -> Track:
    beats = list(_heard_beats(fit))
    least = min(EVIDENCE_AGAINST_PAUSE, fit.matches[fit.commoner].size ** 2 / 2)
    for _ in ("forwards", "backwards"):
        beats = [beat._replace(time=-beat.time) for beat in reversed(_without_filled_pauses(beats, least))]
    times, confidences, shapes, _ = np.reshape(beats, (-1, 4)).T
    by_cell, commoner = fit.posterior.beats.sum(axis=0), fit.commoner
    expected = _total_before(times * CELL_RATE + _REACH, by_cell)
    unheard = _total_before(times * WHITE_RATE, fit.matches[commoner].audibility < _LEAST_AUDIBILITY)
    has_none_left_out = np.diff(expected - confidences.cumsum(), prepend=-1) < _MOST_LEFT_OUT
    return Track(
        times,
        confidences,
        shapes == commoner,
        has_none_left_out & (np.diff(unheard, prepend=0) < CELL * _REACH),
    )


def _total_before(places: Floats, values: np.ndarray) -> Floats:
    totals: Floats = np.interp(places, np.arange(len(values)), values.cumsum())
    return totals


def track(white: Whitened) -> Track | None:
    """None unless a rhythm stands out from what noise would give, and its beats can be placed.

    The signals are a whole number of cells long.
    """
    fit = _fitted(white)
    if not _is_earned(fit):
        return None
    found = _track_of(fit)
    return found if len(found.times) >= LEAST_KEPT * fit.posterior.beats.sum() else None
