"""What the dashboard and the live page remember of the stream: the last few seconds, and some totals."""

import math
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Beat, BeatClass, Consensus, Episode, Event, Gap, Quality, Rhythm, Start, Wave
from edgeseg.limits import TIME_SCALES, Subject
from edgeseg.sources.source import Block

LONGEST_VIEW_S = 12.0

_MARGIN_S = 2.0  # the filters need signal from before the view
_MOST_VALUES = 2**23
_MOST_RECENT_EVENTS, _MOST_RECENT_GAPS = 400, 64


@dataclass
class Totals:
    model: str = ""
    samples: int = 0
    heartbeats: int = 0
    gaps: int = 0
    lost_s: float = 0.0
    delay: float | None = None
    """From an R-peak to its event, as an exponential moving average."""
    consensus: Consensus | None = None
    rr_sum_minutes: float = 0.0
    rr_count: int = 0
    arrived: float = field(default_factory=time.monotonic)
    """When the last sample came."""


@dataclass(frozen=True)
class Snapshot:
    """Totals, every channel's quality, and the recent past of one channel."""

    totals: Totals
    quality: list[Quality | None]
    channel: int
    start: float
    samples: Floats
    events: list[Event]
    rhythm: Rhythm | None
    episode: Episode | None
    """The last one, with its parts joined."""


class State:
    """The stream's thread adds, and the drawing thread takes snapshots. Both hold the lock only to copy."""

    def __init__(
        self, fs: float, channels: Sequence[str], subject: Subject = "human", seconds: float = LONGEST_VIEW_S
    ) -> None:
        self.subject, self._margin_s = subject, _MARGIN_S / TIME_SCALES[subject]
        self._fs, self._channels = fs, list(channels)
        self._lock = threading.Lock()
        rows = min(math.ceil((seconds + _MARGIN_S) * fs), _MOST_VALUES // len(channels))
        self._ring = np.zeros((rows, len(channels)))
        self._totals = Totals()
        self._quality: dict[str, Quality] = {}
        self._rhythms: dict[str, Rhythm] = {}
        self._episodes: dict[str, Episode] = {}
        self._recent: dict[str, deque[Event]] = {name: deque(maxlen=_MOST_RECENT_EVENTS) for name in channels}
        self._heartbeats: deque[float] = deque(maxlen=_MOST_RECENT_EVENTS)
        self._gaps: deque[Gap] = deque(maxlen=_MOST_RECENT_GAPS)

    @property
    def samples(self) -> int:
        return self._totals.samples

    def add(self, block: Block | None, events: list[Event]) -> None:
        with self._lock:
            if block is not None and len(block.samples):
                self._add_samples(block.samples)
            for event in events:
                self._add_event(event)

    def _add_samples(self, samples: Floats) -> None:
        totals = self._totals
        totals.samples += len(samples)
        totals.arrived = time.monotonic()
        newest = samples[-len(self._ring) :]
        self._ring[np.arange(totals.samples - len(newest), totals.samples) % len(self._ring)] = newest

    def _add_event(self, event: Event) -> None:
        totals = self._totals
        if isinstance(event, Wave | Beat | BeatClass):
            self._recent[event.channel].append(event)
            if isinstance(event, Beat):
                delay = event.emitted - event.time
                decay = 1 - 0.2 / len(self._channels)
                previous = totals.delay or delay
                totals.delay = delay + decay * (previous - delay)
        elif isinstance(event, Quality):
            self._quality[event.channel] = event
        elif isinstance(event, Consensus):
            totals.consensus = event
            totals.heartbeats += 1
            self._heartbeats.append(event.time)
            if event.heart_rate:
                totals.rr_sum_minutes += 1 / event.heart_rate
                totals.rr_count += 1
        elif isinstance(event, Gap):
            totals.gaps += 1
            self._gaps.append(event)
            totals.lost_s += 0 if event.channel else event.end - event.start
        elif isinstance(event, Rhythm):
            self._rhythms[event.channel] = event
        elif isinstance(event, Episode):
            last = self._episodes.get(event.channel)
            start = last.start if last and last.end == event.start else event.start
            self._episodes[event.channel] = replace(event, start=start)
        elif isinstance(event, Start):
            totals.model = event.model

    def snapshot(self, channel: int | None, seconds: float) -> Snapshot:
        """A channel of None means the best one."""
        with self._lock:
            totals = replace(self._totals)
            quality = [self._quality.get(name) for name in self._channels]
            if channel is None:
                channel = self._best(quality)
            count = min(totals.samples, len(self._ring), round((seconds + self._margin_s) * self._fs))
            first = totals.samples - count
            samples = self._ring[np.arange(first, totals.samples) % len(self._ring), channel]
            name = self._channels[channel]
            events, rhythm, episode = (
                list(self._recent[name]),
                self._rhythms.get(name),
                self._episodes.get(name),
            )
        return Snapshot(totals, quality, channel, first / self._fs, samples, events, rhythm, episode)

    def samples_since(self, first: int, channels: list[int], most: int | None = None) -> tuple[int, Floats]:
        """Samples × channels from `first`, or from the oldest that is kept; and where they start."""
        with self._lock:
            end = self._totals.samples
            first = min(max(first, end - len(self._ring), 0), end)
            rows = np.arange(first, min(end, first + (most or end))) % len(self._ring)
            return first, self._ring[rows[:, None], channels]

    def recent_heartbeats(self) -> list[float]:
        with self._lock:
            return list(self._heartbeats)

    def recent_gaps(self) -> list[Gap]:
        with self._lock:
            return list(self._gaps)

    def _best(self, quality: list[Quality | None]) -> int:
        if self._totals.consensus:
            return self._channels.index(self._totals.consensus.best_channel)
        alive = (each is not None and each.status not in ("flat", "lead_off") for each in quality)
        return next((index for index, has_signal in enumerate(alive) if has_signal), 0)
