"""Logistic fits of the decoder's decisions. Each changes the evidence for the next, so they are repeated."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from edgeseg.arrays import Floats
from edgeseg.backends import Backend
from edgeseg.cli.progress import track
from edgeseg.limits import DEFAULT_LATENCY
from edgeseg.models.weights import (
    DEFAULT_WEIGHTS,
    LARGEST,
    BeatEvidence,
    DecoderWeights,
    Evidence,
    PEvidence,
    Symptoms,
)
from edgeseg.pipeline.schedule import schedule_for
from edgeseg_train.fitting.replay import Replay
from edgeseg_train.fitting.trials import LONG, SHORT, Trial

Kind = TypeVar("Kind", BeatEvidence, PEvidence, Symptoms)
Case = tuple[Evidence, bool, float]
"""A decision's evidence, its right answer, and how much it counts."""

_PASSES = 2
_LIVE_EVERY = 7
"""One trial in so many is run live, which takes 15 times the windows. An incremental model has none."""
_TOGETHER = 128
_FEWEST = 30
"""With fewer cases of either answer, a decision keeps the weights that it had."""
_RIDGE = 0.5


def replays_of(trials: Sequence[Trial], backend: Backend) -> list[tuple[Replay, Sequence[Trial]]]:
    """Trials of like length run side by side, as the channels of one signal."""
    groups = []
    live_every = 2 if backend.description.is_incremental else _LIVE_EVERY
    for is_live in (False, True):
        schedule = schedule_for(backend.description, DEFAULT_LATENCY if is_live else None)
        own = [trial for index, trial in enumerate(trials) if (index % live_every == 0) == is_live]
        for length in (SHORT, LONG):
            alike = [trial for trial in own if (len(trial.signal) > SHORT) == (length == LONG)]
            groups += [
                (alike[at : at + _TOGETHER], length, schedule) for at in range(0, len(alike), _TOGETHER)
            ]
    return [
        (Replay(_side_by_side(group, length), backend, schedule), group)
        for group, length, schedule in track(groups, "Trying the network")
    ]


def _side_by_side(trials: Sequence[Trial], length: int) -> Floats:
    return np.stack(
        [np.pad(each.signal, (0, length - len(each.signal)), constant_values=np.nan) for each in trials]
    )


def cases_of(replays: Sequence[tuple[Replay, Sequence[Trial]]], weights: DecoderWeights) -> Iterator[Case]:
    for replay, trials in track(replays, "Fitting the decoder"):
        for channel, position, evidence in replay.decisions(weights):
            yield evidence, *trials[channel].answer(position, evidence)


def fitted(cases: Sequence[Case], prior: Kind) -> Kind:
    """By maximum likelihood, with a ridge that holds what the cases leave open near `prior`."""
    own = [case for case in cases if type(case[0]) is type(prior) and case[2] > 0]
    if min(sum(case[1] == answer for case in own) for answer in (False, True)) < _FEWEST:
        return prior
    evidence, answers, counts = (np.array(column, float) for column in zip(*own, strict=True))

    def loss(weights: Floats) -> tuple[float, Floats]:
        odds, departure = evidence @ weights, weights - prior
        total = counts @ (np.logaddexp(0, odds) - answers * odds) + _RIDGE * departure @ departure
        return total, (counts * (expit(odds) - answers)) @ evidence + 2 * _RIDGE * departure

    best = minimize(loss, np.array(prior), jac=True, bounds=[(-LARGEST, LARGEST)] * len(prior))
    return type(prior)(*best.x.round(3).tolist())


def fit_weights(trials: Sequence[Trial], backend: Backend) -> DecoderWeights:
    replays, prior = replays_of(trials, backend), DEFAULT_WEIGHTS
    weights = prior
    for _ in range(_PASSES):
        cases = list(cases_of(replays, weights))
        weights = DecoderWeights(
            fitted(cases, prior.judge), fitted(cases, prior.p_wave), fitted(cases, prior.quality)
        )
    return weights
