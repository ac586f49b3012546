"""Scores ventricular episodes by the second, on the first lead of vfdb."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.arrays import Ints
from edgeseg.events import Episode, Event
from edgeseg.models.description import CLASSES
from edgeseg_train.datasets.physionet import DATABASES, Split
from edgeseg_train.datasets.recording import Recording
from edgeseg_train.datasets.ventricular import noted_stretches
from edgeseg_train.scoring.counts import class_report
from edgeseg_train.scoring.databases import Run, recordings

_SHORTEST_S, _MARGIN_S = 5, 2


def episode_confusion(recording: Recording, events: Iterable[Event]) -> Ints:
    """Seconds, true by predicted. Noise, short stretches and the seconds near a change are left out."""
    middles = np.arange(math.floor(len(recording.signal) / recording.fs)) + 0.5
    is_found = np.zeros(len(middles), bool)
    for event in events:
        if isinstance(event, Episode):
            is_found |= (event.start <= middles) & (middles < event.end)
    confusion = np.zeros((2, 2), int)
    for start, end, is_ventricular in noted_stretches(recording):
        if end - start >= _SHORTEST_S:
            inside = is_found[(start + _MARGIN_S <= middles) & (middles < end - _MARGIN_S)]
            confusion[int(is_ventricular)] += np.bincount(inside, minlength=2)
    return confusion


def _rates(confusion: Ints) -> dict[str, float]:
    (right, false), (missed, hits) = confusion.tolist()
    return {
        "se": 100 * hits / max(hits + missed, 1),
        "sp": 100 * right / max(right + false, 1),
        "tp": hits,
        "fp": false,
        "fn": missed,
        "tn": right,
    }


def episode_report(confusions: Mapping[str, Ints]) -> dict[str, Any]:
    """From each record's seconds; the headlines are `se` and `sp`."""
    total, names = sum(confusions.values(), np.zeros((2, 2), int)), CLASSES["episode"]
    return {
        "records": len(confusions),
        **_rates(total),
        "by_record": {name: _rates(confusion) for name, confusion in confusions.items()},
        "classes": class_report(total, names),
        "names": names,
        "confusion": total.tolist(),
    }


def score_episodes(run: Run, root: Path, split: Split) -> dict[str, Any]:
    return episode_report(
        {
            recording.name: episode_confusion(recording, run(recording.signal[:, :1], recording.fs))
            for recording in recordings(DATABASES["vfdb"], root, split)
        }
    )
