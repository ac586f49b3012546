"""One channel from start to end, as its corrections leave it: intervals, edits, and open doubts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.labels.marks import Corrections, Mark, between
from edgeseg.limits import TIME_SCALES
from edgeseg.web.packing import curve, packed
from edgeseg.web.review.doubts import Doubt
from edgeseg.web.review.store import Store

_BINS = 1200
_SEEN_TO_S = 1.0  # a doubt this near to a beat that a person changed has been seen to
_LONGEST_SHOWN_S = 3.0


class Overview:
    def __init__(self, store: Store, channel: int, own: Corrections) -> None:
        self._doubts, self._own = store.doubts(channel), own
        self._beats, _ = store.marks[channel].beats()
        self._duration, self._time_scale = store.table.duration, TIME_SCALES[store.table.subject]
        self._edits = sorted([*(mark for mark in own.marks if mark.by == "person"), *own.deleted])
        self._edited_beats = [mark for mark in self._edits if mark.kind == "R"]

    def _is_seen_to(self, time: float) -> bool:
        reach = _SEEN_TO_S / self._time_scale
        return bool(self._own.state_at(time) or between(self._edited_beats, time - reach, time + reach))

    def open_doubts(self) -> list[tuple[float, Doubt]]:
        return [each for each in self._doubts if not self._is_seen_to(each[0])]

    def _standing_beats(self) -> Floats:
        is_kept = np.ones(len(self._beats), bool)
        for start, end, _ in self._own.stretches:
            is_kept[slice(*np.searchsorted(self._beats, [start, end]))] = False
        for mark in self._edited_beats:
            for at in range(*np.searchsorted(self._beats, [mark.onset - 1, mark.onset + 1])):
                is_kept[at] &= not self._own.overrules(
                    Mark(self._beats[at], self._beats[at], "R"), self._time_scale
                )
        stored = [mark.onset for mark in self._own.usable_marks(0, self._duration) if mark.kind == "R"]
        return np.sort(np.concatenate([self._beats[is_kept], stored]))

    def _bins_of(self, times: Sequence[float] | Floats) -> np.ndarray:
        bins: np.ndarray = np.clip(np.asarray(times) / self._duration * _BINS, 0, _BINS - 1).astype(int)
        return bins

    def _presence(self, times: Sequence[float]) -> str:
        return packed(np.bincount(self._bins_of(times), minlength=_BINS) > 0, 1)

    def to_dict(self) -> dict[str, Any]:
        beats, doubts, extremes = self._standing_beats(), self.open_doubts(), np.full((2, _BINS), np.nan)
        for row, extreme in zip(extremes, (np.fmin, np.fmax), strict=True):
            extreme.at(
                row, self._bins_of(beats[1:]), np.minimum(np.diff(beats), _LONGEST_SHOWN_S / self._time_scale)
            )
        return {
            "stretches": self._own.stretches,
            "doubtCount": len(doubts),
            "doubts": self._presence([time for time, _ in doubts]),
            "edits": self._presence([mark.onset for mark in self._edits]),
            "intervals": [curve(row, 1) for row in extremes],
        }
