"""Fuses the channels' beats into one beat train, by a vote in which clean channels count for more."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edgeseg.models.description import NONE, QRS, RATE
from edgeseg.pipeline.beats import Detection, refractory
from edgeseg.pipeline.maths import TINY
from edgeseg.pipeline.quality import SILENCE, slopes
from edgeseg.pipeline.timeline import Timeline

RADIUS = 30
"""Channels place one heartbeat's peak within this many samples of each other."""
BALLOT_LIFE = RATE // 2
"""A ballot takes late votes until it is this far behind the final position."""
MAJORITY = 0.42
"""The support that makes a heartbeat. It is under half, as some projections may not show a real one."""
MINORITY = 0.15
"""The same for a confident beat that is due: a quiet channel may simply have lost its contact."""
CONFIDENT = 0.95
DUE = 0.8
"""The share of the period after which a beat is due."""
PERIOD_RATE, MAX_PERIOD_RATIO = 0.2, 2.0

NOISE_SPAN = 3 * RATE // 5
"""Samples before a beat over which a channel's noise is judged."""
CLEAN = 0.04
"""The roughness below which a channel gains no more weight."""
UNKNOWN_ROUGHNESS = 0.3
"""Of a channel that has no beats to measure it by."""
STILL = 2e-4
"""The curvature, against the beats' size, of a channel that has stopped moving."""
SILENT_SUPPORT = 0.7
"""The share of its QRS probability that a channel lends to a beat that it did not vote for."""
LEAST_WEIGHT = 0.01

FIRST_RELIABILITY, RELIABILITY_RATE = 0.5, 0.1
"""Reliability is the moving average of how often a channel has seen the heartbeats."""
VETO_PENALTY = 0.3
"""What is left of it when a channel's silence outvotes a confident beat that was due."""
SIZE_RATE, SIZE_DROP = 0.2, 8.0
"""A beat SIZE_DROP times smaller than usual sets the size anew."""
OFFSET_RATE, OFFSET_LEAK = 0.1, 0.9
SCORE_RATE = 0.3
BEST_HYSTERESIS = 0.08
"""By how much a channel's mean score must lead to become the best."""
TROUBLE = 0.3
"""Below this share of the leader's weight, the best channel is replaced when it misses a beat."""


class Agreement(NamedTuple):
    position: float
    best_channel: int
    share: float
    """Of the channels that show a heartbeat, those that saw this one."""
    confidence: float
    """Of the surest of them."""
    quality: float
    """The best of their latest scores."""


@dataclass(slots=True)
class _Ballot:
    """The detections of what may be one heartbeat."""

    position: float
    votes: dict[int, Detection] = field(default_factory=dict)
    is_new: bool = True
    """Whether it was opened in this step."""
    votes_counted: int = 0
    has_won: bool = False

    def confidence(self) -> float:
        return max(vote.confidence for vote in self.votes.values())


@dataclass(slots=True)
class _Channel:
    last_beat: float = -math.inf
    size: float = 0.0
    offset: float = 0.0
    """How far its peaks lie from the fused ones, so that RR does not jump when the voters change."""
    reliability: float = FIRST_RELIABILITY
    score: float = 0.0
    latest_score: float = 0.0
    is_assessed: bool = False

    def is_beating(self, position: float) -> bool:
        return position - self.last_beat < SILENCE

    def is_expected(self) -> bool:
        return self.score > 0 or not self.is_assessed


class Voter:
    def __init__(self, channels: int) -> None:
        self._channels = [_Channel() for _ in range(channels)]
        self._ballots: list[_Ballot] = []
        self._last = -math.inf
        self._period = float(RATE)
        self._best: int | None = None

    def witnesses(self) -> list[int]:
        """The channels that have lately seen the heartbeats, and so would see the next."""
        return [index for index, channel in enumerate(self._channels) if channel.is_beating(self._last)]

    def note_score(self, index: int, score: float) -> None:
        channel = self._channels[index]
        if channel.is_assessed and score > 0:
            channel.score += SCORE_RATE * (score - channel.score)
        else:
            channel.score = score
        channel.latest_score, channel.is_assessed = score, True

    def step(self, timeline: Timeline, beats: list[Detection]) -> Iterator[Agreement]:
        """A ballot is counted when all have voted or a step after it opened, and again for late votes."""
        for beat in beats:
            self._cast(beat)
        for ballot in self._ballots:
            has_news = not ballot.has_won and ballot.votes_counted < len(ballot.votes)
            if has_news and self._is_ready(ballot, timeline) and (agreement := self._count(ballot, timeline)):
                yield agreement
            ballot.is_new = False
        oldest = timeline.final - BALLOT_LIFE
        self._ballots = [ballot for ballot in self._ballots if ballot.position > oldest]

    def _is_ready(self, ballot: _Ballot, timeline: Timeline) -> bool:
        if not ballot.is_new or ballot.position < timeline.final - 2 * RADIUS:
            return True
        expected = (index for index, channel in enumerate(self._channels) if channel.is_expected())
        return all(index in ballot.votes for index in expected)

    def _cast(self, beat: Detection) -> None:
        place = len(self._ballots)
        while place and self._ballots[place - 1].position > beat.position:
            place -= 1
        neighbours = self._ballots[max(place - 1, 0) : place + 1]
        near = [
            ballot
            for ballot in neighbours
            if abs(ballot.position - beat.position) <= RADIUS and beat.channel not in ballot.votes
        ]
        if near:
            ballot = min(near, key=lambda ballot: abs(ballot.position - beat.position))
        else:
            ballot = _Ballot(beat.position)
            self._ballots.insert(place, ballot)
        ballot.votes[beat.channel] = beat
        ballot.position += (beat.position - ballot.position) / len(ballot.votes)
        if ballot.has_won:
            self._credit(beat)

    def _credit(self, beat: Detection) -> None:
        channel = self._channels[beat.channel]
        if channel.is_beating(beat.position) and channel.size <= SIZE_DROP * beat.size:
            channel.size += SIZE_RATE * (beat.size - channel.size)
        else:
            channel.size = beat.size
        channel.last_beat = beat.position
        channel.reliability += RELIABILITY_RATE

    def _count(self, ballot: _Ballot, timeline: Timeline) -> Agreement | None:
        votes, channels = ballot.votes, self._channels
        ballot.votes_counted = len(votes)
        silent = [
            index
            for index, channel in enumerate(channels)
            if index not in votes and (channel.is_beating(ballot.position) or not channel.is_assessed)
        ]
        if silent:
            weights, support = self._weigh(ballot, silent, timeline)
            if not self._is_carried(ballot, silent, support):
                return None
        else:
            weights = {index: channels[index].score ** 2 + LEAST_WEIGHT for index in votes}
        shifts = {
            index: vote.position - channels[index].offset - ballot.position for index, vote in votes.items()
        }
        total_weight = sum(weights[index] for index in votes)
        position = ballot.position + sum(weights[index] * shifts[index] for index in votes) / total_weight
        if position - self._last < refractory(self._period):
            if len(votes) > len(silent) > 0:
                self._overrule(ballot, silent)
            return None
        self._accept(ballot, position)
        beating = len(votes) + sum(channels[index].size > 0 for index in silent)
        best = self._choose_best(ballot, weights)
        quality = max(channels[index].latest_score for index in votes)
        return Agreement(position, best, len(votes) / beating, ballot.confidence(), quality)

    def _weigh(
        self, ballot: _Ballot, silent: list[int], timeline: Timeline
    ) -> tuple[dict[int, float], float]:
        """Each channel's weight, from its noise just now, and the weighted support for this beat."""
        centre = round(ballot.position)
        before = timeline.columns(centre - NOISE_SPAN, min(centre + RADIUS, timeline.end))
        near = timeline.columns(centre - RADIUS // 2, min(centre + RADIUS // 2, timeline.end))
        at_rest = timeline.probability[:, NONE, before]
        noise = ((at_rest * slopes(timeline, before)).sum(axis=1) / (at_rest.sum(axis=1) + 1)).tolist()
        curvature = np.abs(np.diff(timeline.trace[:, near], 2)).mean(axis=1).tolist()
        top_qrs = timeline.probability[:, QRS, near].max(axis=1).tolist()
        weights, support = {}, 0.0
        for index in (*ballot.votes, *silent):
            channel, vote = self._channels[index], ballot.votes.get(index)
            own_size = vote.size if vote else 0.0
            size = channel.size if channel.is_beating(ballot.position) else own_size
            is_moving = vote is not None or curvature[index] > STILL * size
            roughness = noise[index] / size if size else UNKNOWN_ROUGHNESS
            weights[index] = (
                is_moving * (channel.reliability + LEAST_WEIGHT) / (roughness + CLEAN) ** 2 + TINY
            )
            support += weights[index] * (vote.confidence if vote else SILENT_SUPPORT * top_qrs[index])
        return weights, support / sum(weights.values())

    def _is_carried(self, ballot: _Ballot, silent: list[int], support: float) -> bool:
        is_confident = ballot.confidence() > CONFIDENT
        is_due = ballot.position - self._last > DUE * self._period
        if not (is_confident and is_due):
            return support >= MAJORITY
        if support < MINORITY:
            for index in silent:
                self._channels[index].reliability *= VETO_PENALTY
        return support >= MINORITY

    def _overrule(self, ballot: _Ballot, silent: list[int]) -> None:
        """A few channels were too early, as where a P wave outgrows its QRS. They must not win again."""
        ballot.has_won = True
        for vote in ballot.votes.values():
            self._credit(vote)
        for index in silent:
            self._channels[index].reliability *= VETO_PENALTY

    def _accept(self, ballot: _Ballot, position: float) -> None:
        interval = min(position - self._last, MAX_PERIOD_RATIO * self._period)
        self._period += PERIOD_RATE * (interval - self._period)
        self._last = position
        ballot.has_won = True
        for channel in self._channels:
            channel.reliability *= 1 - RELIABILITY_RATE
        for index, vote in ballot.votes.items():
            self._credit(vote)
            channel = self._channels[index]
            channel.offset += OFFSET_RATE * (OFFSET_LEAK * (vote.position - position) - channel.offset)

    def _choose_best(self, ballot: _Ballot, weights: dict[int, float]) -> int:
        """The best channel stays until another is clearly better, or it misses a beat while in trouble."""
        channels, votes, best = self._channels, ballot.votes, self._best
        leader = max(sorted(votes), key=lambda at: (channels[at].score, weights[at], votes[at].confidence))
        if best is not None:
            is_in_trouble = best not in votes and weights.get(best, 0) < TROUBLE * weights[leader]
            if not is_in_trouble and channels[leader].score <= channels[best].score + BEST_HYSTERESIS:
                return best
            # Its score lags its trouble, and must not win it straight back.
            channels[best].score = min(channels[best].score, channels[leader].score)
        self._best = leader
        return leader
