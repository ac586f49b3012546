"""Scores beats against a database's beat labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edgeseg.arrays import Bools, Floats
from edgeseg.events import Beat
from edgeseg_train.datasets.recording import Recording
from edgeseg_train.scoring.counts import rates
from edgeseg_train.scoring.matching import match


def outside_flutter(times: Floats, recording: Recording) -> Bools:
    assert recording.beats is not None
    outside = np.ones(len(times), bool)
    for start, stop in recording.beats.flutter:
        outside &= (times < start / recording.fs) | (times > stop / recording.fs)
    return outside


def beat_counts(recording: Recording, times: Floats) -> tuple[int, int, int]:
    """Hits, false beats and missed beats."""
    assert recording.beats is not None
    true = recording.beats.samples / recording.fs
    true, found = true[outside_flutter(true, recording)], times[outside_flutter(times, recording)]
    hits = len(match(true, found)[0])
    return hits, len(found) - hits, len(true) - hits


class BeatScores:
    def __init__(self) -> None:
        self._counts: dict[str, tuple[int, int, int]] = {}
        self._delays: list[float] = []

    def add(self, recording: Recording, beats: Sequence[Beat]) -> None:
        self._counts[recording.name] = beat_counts(recording, np.array([beat.time for beat in beats]))
        self._delays += [1000 * (beat.emitted - beat.time) for beat in beats]

    def report(self) -> dict[str, Any]:
        totals = np.sum([(0, 0, 0), *self._counts.values()], axis=0).tolist()
        median, p95 = np.percentile(self._delays or 0, [50, 95]).tolist()
        return {
            "records": len(self._counts),
            **rates(*totals),
            "delay_ms": {"p50": median, "p95": p95},
            "by_record": {name: rates(*counts) for name, counts in self._counts.items()},
        }
