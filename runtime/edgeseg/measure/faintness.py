"""Notices a run that found little, where tracking may find more."""

from edgeseg.events import Consensus, End, Event, Quality

_FEWEST_SECONDS = 20
_MOST_GOOD_SHARE, _MOST_BEATS_A_MINUTE, _LEAST_SILENT_SHARE = 0.25, 40, 0.25
_RANKS = {"good": 3, "noisy": 2, "no_heartbeat": 1}
"""The other states are faults, which tracking cannot mend."""


class Faintness:
    """Takes a run's events in order, and judges each second by its best channel."""

    def __init__(self) -> None:
        self._seconds = [0] * (len(_RANKS) + 1)
        self._time, self._best, self._beats = 0.0, 0, 0

    def add(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Quality:
                if event.time != self._time:
                    self._end_second(event.time)
                self._best = max(self._best, _RANKS.get(event.status, 0))
            elif type(event) is Consensus:
                self._beats += 1
            elif type(event) is End:
                self._end_second(0.0)

    def _end_second(self, following: float) -> None:
        self._seconds[self._best] += 1
        self._time, self._best = following, 0

    @property
    def found_little(self) -> bool:
        _, silent, noisy, good = self._seconds
        total = silent + noisy + good
        is_sparse = 60 * self._beats < _MOST_BEATS_A_MINUTE * total or silent > _LEAST_SILENT_SHARE * total
        return total >= _FEWEST_SECONDS and good < _MOST_GOOD_SHARE * total and is_sparse
