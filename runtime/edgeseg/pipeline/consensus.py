"""Fuses the channels' beats into one beat train, by a vote in which clean channels count for more."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edgeseg.models.description import NONE, QRS, RATE
from edgeseg.pipeline.beats import REFRACTORY, Detection
from edgeseg.pipeline.quality import SILENCE, Assessment, slopes
from edgeseg.pipeline.stitch import Timeline

_RADIUS = 30  # samples; channels place one heartbeat's peak within 120 ms of each other
_RECENT = 3 * RATE // 5  # samples before a beat over which a channel's noise is judged
_CLEAN = 0.04  # roughness below which a channel gains no more weight
_DEAD = 2e-4  # curvature, against the beats' size, of a channel that has stopped moving
_MAJORITY = 0.42  # under half, since a real beat can be invisible in some projections
_MINORITY = 0.15  # for a sure beat that is due: a quiet channel may simply have lost its contact
_SURE = 0.95
_BETTER = 0.08  # by how much a channel's mean score must lead to become the best


class Agreement(NamedTuple):
    position: float
    best_channel: int
    share: float
    """Of the channels that show a heartbeat, those that saw this one."""


@dataclass(slots=True)
class _Ballot:
    """The detections of what may be one heartbeat."""

    position: float
    opened: int
    votes: dict[int, Detection] = field(default_factory=dict)
    counted: int = 0
    won: bool = False


@dataclass(slots=True)
class _Channel:
    last_beat: float = -math.inf
    size: float = 0.0
    offset: float = 0.0
    """How far its peaks lie from the fused ones, so that RR does not jump when the voters change."""
    reliability: float = 0.5
    score: float | None = None
    expected: bool = True


class Voter:
    def __init__(self, channels: int) -> None:
        self._channels = [_Channel() for _ in range(channels)]
        self._ballots: list[_Ballot] = []
        self._steps = 0
        self._last = -math.inf
        self._period = float(RATE)
        self._best: int | None = None

    def step(
        self, timeline: Timeline, beats: list[Detection], assessments: list[Assessment]
    ) -> list[Agreement]:
        """A ballot is counted when all have voted or a step after it opened, and again for late votes."""
        self._steps += 1
        for beat in beats:
            self._cast(beat)
        agreements = []
        unread = iter(assessments)
        assessment = next(unread, None)
        for ballot in self._ballots:
            while assessment and assessment.second * RATE < ballot.position:
                self._note(assessment)
                assessment = next(unread, None)
            if ballot.won or ballot.counted == len(ballot.votes):
                continue
            has_waited = ballot.opened < self._steps or ballot.position < timeline.final - 2 * _RADIUS
            if has_waited or all(
                i in ballot.votes for i, channel in enumerate(self._channels) if channel.expected
            ):
                agreements += self._count(ballot, timeline)
        while assessment:
            self._note(assessment)
            assessment = next(unread, None)
        self._ballots = [ballot for ballot in self._ballots if ballot.position > timeline.final - RATE // 2]
        return agreements

    def _note(self, assessment: Assessment) -> None:
        channel = self._channels[assessment.channel]
        channel.expected = assessment.score > 0
        before = assessment.score if channel.score is None or not channel.expected else channel.score
        channel.score = before + 0.3 * (assessment.score - before)

    def _cast(self, beat: Detection) -> None:
        place = len(self._ballots)
        while place and self._ballots[place - 1].position > beat.position:
            place -= 1
        near = [
            ballot
            for ballot in self._ballots[max(place - 1, 0) : place + 1]
            if abs(ballot.position - beat.position) <= _RADIUS and beat.channel not in ballot.votes
        ]
        if not near:
            near.append(_Ballot(beat.position, self._steps))
            self._ballots.insert(place, near[0])
        ballot = near[0] if len(near) == 1 else min(near, key=lambda one: abs(one.position - beat.position))
        ballot.votes[beat.channel] = beat
        ballot.position += (beat.position - ballot.position) / len(ballot.votes)
        if ballot.won:
            self._credit(beat)

    def _credit(self, beat: Detection) -> None:
        channel = self._channels[beat.channel]
        fresh = beat.position - channel.last_beat > SILENCE or channel.size > 8 * beat.size
        channel.size = beat.size if fresh else channel.size + 0.2 * (beat.size - channel.size)
        channel.last_beat = beat.position
        channel.reliability += 0.1

    def _count(self, ballot: _Ballot, timeline: Timeline) -> list[Agreement]:
        votes, channels = ballot.votes, self._channels
        ballot.counted = len(votes)
        silent = [
            index
            for index, channel in enumerate(channels)
            if index not in votes and (ballot.position - channel.last_beat < SILENCE or channel.score is None)
        ]
        if silent:
            weights, support = self._weigh(ballot, silent, timeline)
            is_sure = max(vote.confidence for vote in votes.values()) > _SURE
            is_due = ballot.position - self._last > 0.8 * self._period
            if support < (_MINORITY if is_sure and is_due else _MAJORITY):
                for index in silent if is_sure and is_due else ():
                    channels[index].reliability *= 0.3
                return []
        else:
            weights = {index: (channels[index].score or 0) ** 2 + 0.01 for index in votes}
        first = next(iter(votes.values())).position
        shifts = (weights[i] * (vote.position - channels[i].offset - first) for i, vote in votes.items())
        position = first + sum(shifts) / sum(weights[index] for index in votes)
        if position - self._last < REFRACTORY:
            return []
        self._period += 0.2 * (min(position - self._last, 2 * self._period) - self._period)
        ballot.won, self._last = True, position
        for channel in channels:
            channel.reliability *= 0.9
        for index, vote in votes.items():
            self._credit(vote)
            channels[index].offset += 0.1 * (0.9 * (vote.position - position) - channels[index].offset)
        beating = len(votes) + sum(channels[index].size > 0 for index in silent)
        return [Agreement(position, self._choose_best(ballot, weights), len(votes) / beating)]

    def _weigh(
        self, ballot: _Ballot, silent: list[int], timeline: Timeline
    ) -> tuple[dict[int, float], float]:
        """Each channel's weight, from its noise just now, and the weighted belief in this beat."""
        column = round(ballot.position) - timeline.origin
        first, last = column - _RECENT, min(column + _RADIUS, timeline.end - timeline.origin)
        rest = timeline.probability[:, NONE, first:last]
        noise = ((rest * slopes(timeline, first, last)).sum(axis=1) / (rest.sum(axis=1) + 1)).tolist()
        near = slice(column - _RADIUS // 2, min(column + _RADIUS // 2, last))
        curvature = np.abs(np.diff(timeline.trace[:, near], 2)).mean(axis=1).tolist()
        leaning = timeline.probability[:, QRS, near].max(axis=1).tolist()
        weights, belief = {}, 0.0
        for index in (*ballot.votes, *silent):
            channel, vote = self._channels[index], ballot.votes.get(index)
            established = ballot.position - channel.last_beat < SILENCE
            size = channel.size if established else vote.size if vote else 0.0
            is_alive = vote is not None or curvature[index] > _DEAD * size
            roughness = noise[index] / size if size else 0.3
            weights[index] = is_alive * (channel.reliability + 0.01) / (roughness + _CLEAN) ** 2
            belief += weights[index] * (vote.confidence if vote else 0.7 * leaning[index])
        return weights, belief / sum(weights.values())

    def _choose_best(self, ballot: _Ballot, weights: dict[int, float]) -> int:
        """The best channel stays until another is clearly better, or it misses a beat while in trouble."""
        channels, best = self._channels, self._best
        leader = max(
            ballot.votes, key=lambda i: (channels[i].score or 0, weights[i], ballot.votes[i].confidence)
        )
        if (
            best is None
            or (best not in ballot.votes and weights.get(best, 0) < 0.3 * weights[leader])
            or (channels[leader].score or 0) > (channels[best].score or 0) + _BETTER
        ):
            if best is not None:  # its score lags its trouble, and must not win it straight back
                channels[best].score = min(channels[best].score or 0, channels[leader].score or 0)
            best = self._best = leader
        return best
