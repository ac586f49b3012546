"""Each channel's quality over time, in a bounded number of bins that widen as the recording grows."""

from typing import Any, get_args

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Quality, Status
from edgeseg.web.packing import packed

_MOST_BINS = 512
_STATUSES = {status: index for index, status in enumerate(get_args(Status))}


class QualityMap:
    def __init__(self, channels: int) -> None:
        self._bin_s, self._bins = 1, 0
        self._scores = np.zeros((_MOST_BINS, channels))
        self._counts = np.zeros((_MOST_BINS, channels, len(_STATUSES)), np.int32)

    def add(self, channel: int, quality: Quality) -> None:
        while (place := (round(quality.time) - 1) // self._bin_s) >= _MOST_BINS:
            for totals in (self._scores, self._counts):
                totals[: _MOST_BINS // 2] = totals[::2] + totals[1::2]
                totals[_MOST_BINS // 2 :] = 0
            self._bin_s *= 2
        self._bins = place + 1
        self._scores[place, channel] += quality.score
        self._counts[place, channel, _STATUSES[quality.status]] += 1

    def _per_second(self, totals: np.ndarray) -> Floats:
        mean: Floats = totals.sum(axis=0) / np.maximum(self._counts.sum(axis=(0, 2)), 1)
        return mean

    def mean_scores(self) -> Floats:
        return self._per_second(self._scores)

    def good_shares(self) -> Floats:
        return self._per_second(self._counts[:, :, _STATUSES["good"]])

    def usual_statuses(self) -> list[str]:
        return [list(_STATUSES)[index] for index in self._counts.sum(axis=0).argmax(axis=1)]

    def to_dict(self) -> dict[str, Any]:
        """Mean score in per cent and commonest status, bin after bin."""
        counts = self._counts[: self._bins]
        scores = self._scores[: self._bins] / np.maximum(counts.sum(axis=2), 1)
        return {
            "binSeconds": self._bin_s,
            "bins": self._bins,
            "names": list(_STATUSES),
            "scores": packed(np.round(100 * scores), 1),
            "statuses": packed(counts.argmax(axis=2), 1),
        }
