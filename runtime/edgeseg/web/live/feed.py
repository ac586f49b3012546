"""The events for programs, as server-sent events. All readers share one bounded log."""

import threading
from collections import deque
from itertools import islice

from edgeseg.events import End, Event, Start

MOST_KEPT = 20_000
_MOST_AT_ONCE = 500


class EventLog:
    """Events are numbered from 0, which is `start`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._events: deque[Event] = deque(maxlen=MOST_KEPT)
        self.count = 0
        self.start: Start | None = None
        self.has_ended = False

    def add(self, events: list[Event]) -> None:
        if not events:
            return
        with self._lock:
            self._events += events
            self.count += len(events)
            self.start = events[0] if isinstance(events[0], Start) else self.start
            self.has_ended = isinstance(events[-1], End)

    def read_from(self, number: int) -> list[Event] | None:
        """Some of those from this one on; None if it is no longer kept."""
        with self._lock:
            behind = self.count - number
            if behind > len(self._events):
                return None
            return list(islice(reversed(self._events), max(behind - _MOST_AT_ONCE, 0), max(behind, 0)))[::-1]
