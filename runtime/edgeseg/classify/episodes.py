"""Finds ventricular episodes, from the odds that the classifier gives each second of the trace."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.classify.strips import AFTER, BEFORE, LENGTH, has_signal
from edgeseg.events import Episode, Rhythm
from edgeseg.models.description import RATE
from edgeseg.pipeline.timeline import TimelineView

LIVE_PART_S, OFFLINE_PART_S = 5, 30
"""An episode that goes on is reported in parts of this length, each starting where the last one ended."""

_TO_ENTER, _TO_STAY = (0.0, 2.5), -1.5  # log odds; hysteresis keeps a rhythm on the border in its state
_USUAL_ODDS = (-4.0, -1.0)  # over this range of a channel's moving average, the odds to enter rise
_AVERAGE_S = 60
_MOST_EVIDENCE, _TO_CHANGE = 3.0, 6.5  # from one second, and in all
_LONGEST_DOUBT_S = 8
_SHRUNK, _DOUBT_IF_SHRUNK = (0.6, 1.0), (0.0, 2.0)  # log of a channel's usual size over its size; log odds
_USUAL_SIZE_S = 1200
_OFFLINE_BATCH_S = 10  # the classifier is slow on few strips at a time


class EpisodeDecoder:
    """One channel's state, by a cumulative sum: it changes once the evidence against it has added up.

    The change is dated to the second in which that evidence began.
    """

    def __init__(self, channel: str, part_s: int) -> None:
        self._channel, self._part_s = channel, part_s
        self._is_in_episode, self._evidence = False, 0.0
        self._usual, self._seen = 0.0, 0
        self._usual_log_size, self._sized = 0.0, 0
        self._doubtful: list[float] = []
        self._unreported: list[float] = []
        self.reported = 0
        """The seconds of which nothing more will be said."""

    def add(self, log_odds: float, size: float) -> list[Episode]:
        """The next second's odds, and its strip's mean magnitude. NaN odds mean no signal, so no episode."""
        if math.isnan(log_odds):
            episodes = self.finish()
            self.reported += 1
            return episodes
        log_odds -= self._doubt_for(size)
        against = _TO_STAY - log_odds if self._is_in_episode else log_odds - self._to_enter(log_odds)
        self._evidence += min(max(against, -_MOST_EVIDENCE), _MOST_EVIDENCE)
        self._doubtful.append(log_odds)
        if 0 < self._evidence < _TO_CHANGE and len(self._doubtful) < _LONGEST_DOUBT_S:
            return []
        episodes = []
        if self._evidence > _TO_CHANGE / 2:
            episodes, self._is_in_episode = self._report(), not self._is_in_episode
        if self._is_in_episode:
            self._unreported += self._doubtful
        else:
            self.reported += len(self._doubtful)
        self._doubtful, self._evidence = [], 0.0
        return episodes + (self._report() if len(self._unreported) >= self._part_s else [])

    def _doubt_for(self, size: float) -> float:
        """The classifier sees no scale, and the ripple of an asystole, enlarged, looks like fibrillation."""
        self._sized += 1
        self._usual_log_size += (math.log(size) - self._usual_log_size) / min(self._sized, _USUAL_SIZE_S)
        return float(np.interp(self._usual_log_size - math.log(size), _SHRUNK, _DOUBT_IF_SHRUNK))

    def _to_enter(self, log_odds: float) -> float:
        """Doubtful odds mean more after a clear rhythm than on a channel that has always had them."""
        self._seen += 1
        self._usual += (log_odds - self._usual) / min(self._seen, _AVERAGE_S)
        return float(np.interp(self._usual, _USUAL_ODDS, _TO_ENTER))

    def finish(self) -> list[Episode]:
        """Seconds in doubt are left out. The state stays, so that an episode can go on after a gap."""
        episodes = self._report()
        self.reported += len(self._doubtful)
        self._doubtful, self._evidence = [], 0.0
        return episodes

    def _report(self) -> list[Episode]:
        if not self._unreported:
            return []
        confidence = float(np.mean(0.5 + 0.5 * np.tanh(np.array(self._unreported) / 2)))
        start = self.reported
        self.reported, self._unreported = start + len(self._unreported), []
        return [
            Episode(self._channel, float(start), float(self.reported), "ventricular", round(confidence, 3))
        ]


class EpisodeFinder:
    def __init__(self, log_odds: Callable[[Floats], Floats], channels: list[str], is_live: bool) -> None:
        self._log_odds, self._batch = log_odds, 1 if is_live else _OFFLINE_BATCH_S
        part_s = LIVE_PART_S if is_live else OFFLINE_PART_S
        self._decoders = {name: EpisodeDecoder(name, part_s) for name in channels}
        self._traces: list[Floats] = [np.zeros((len(channels), BEFORE), np.float32)]
        self._seconds = self._read = 0

    def step(self, timeline: TimelineView, length: float) -> list[Episode]:
        """`length` is how much signal there has been, in samples at the model's rate."""
        if (final := min(timeline.final, int(length))) > self._read:
            self._traces.append(
                timeline.trace[:, self._read - timeline.origin : final - timeline.origin].copy()
            )
            self._read = final
        ready = (self._read - AFTER) // RATE - self._seconds
        return self._classify(ready) if ready >= self._batch else []

    def finish(self, length: float) -> list[Episode]:
        """A last part of a second counts if it is most of one."""
        self._traces.append(np.zeros((len(self._decoders), LENGTH), np.float32))
        remaining = math.ceil(self._read / RATE) - self._seconds
        episodes = self._classify(remaining) if remaining else []
        episodes += [episode for decoder in self._decoders.values() for episode in decoder.finish()]
        return [replace(episode, end=min(episode.end, round(length / RATE, 6))) for episode in episodes]

    def is_reported(self, rhythm: Rhythm) -> bool:
        """Whether every episode within it has been."""
        return self._decoders[rhythm.channel].reported >= rhythm.end

    def _classify(self, seconds: int) -> list[Episode]:
        traces = np.concatenate(self._traces, axis=1)
        self._traces, self._seconds = [traces[:, seconds * RATE :]], self._seconds + seconds
        strips = sliding_window_view(traces, LENGTH, axis=1)[:, : seconds * RATE : RATE]
        strips = strips.swapaxes(0, 1).reshape(-1, LENGTH)
        log_odds, is_there = np.full(len(strips), np.nan), has_signal(strips)
        if is_there.any():
            log_odds[is_there] = self._log_odds(strips[is_there])
        decoders = list(self._decoders.values()) * seconds
        sizes = np.abs(strips).mean(axis=1, dtype=float).tolist()
        seen = zip(decoders, log_odds.tolist(), sizes, strict=True)
        return [episode for decoder, odds, size in seen for episode in decoder.add(odds, size)]


def overruled(rhythm: Rhythm, episodes: list[Episode]) -> Rhythm:
    """`other`, if it would be `normal` over an episode or is mostly one. Its classifier knows of none."""
    overlaps = [(min(e.end, rhythm.end) - max(e.start, rhythm.start), e.confidence) for e in episodes]
    seconds = sum(overlap for overlap, _ in overlaps if overlap > 0)
    if seconds > (0 if rhythm.label == "normal" else (rhythm.end - rhythm.start) / 2):
        return replace(
            rhythm, label="other", confidence=max(sure for overlap, sure in overlaps if overlap > 0)
        )
    return rhythm
