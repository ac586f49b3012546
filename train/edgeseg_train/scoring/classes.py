"""Scores the classifiers end to end: on the pipeline's own beats, from raw recordings."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.events import BeatClass, Rhythm
from edgeseg.models.description import CLASSES
from edgeseg_train.datasets.physionet import DATABASES, Split
from edgeseg_train.datasets.recording import BEAT_CLASSES, Recording
from edgeseg_train.scoring.beats import outside_flutter
from edgeseg_train.scoring.counts import class_report
from edgeseg_train.scoring.databases import Run, by_channel, recordings
from edgeseg_train.scoring.matching import match

_NO_BEAT = "no beat"


def _report(pairs: Counter[tuple[str | None, str]], names: tuple[str, ...], records: int) -> dict[str, Any]:
    confusion = np.array([[pairs[true, predicted] for predicted in names] for true in names])
    classes = {name: row for name, row in class_report(confusion, names).items() if name != _NO_BEAT}
    return {"records": records, "classes": classes, "names": names, "confusion": confusion.tolist()}


def beat_class_report(runs: Iterable[tuple[Recording, Run]]) -> dict[str, Any]:
    """On the first lead. Missed and false beats count as errors; those with no class are left out."""
    pairs: Counter[tuple[str | None, str]] = Counter()
    names = []
    for recording, run in runs:
        names.append(recording.name)
        assert recording.beats is not None
        (found,) = by_channel(run(recording.signal[:, :1], recording.fs), BeatClass)
        true_times, times = recording.beats.samples / recording.fs, np.array([beat.time for beat in found])
        partners = dict(zip(*(part.tolist() for part in match(true_times, times)), strict=True))
        for index in np.flatnonzero(outside_flutter(true_times, recording)).tolist():
            label = found[partners[index]].label if index in partners else _NO_BEAT
            pairs[BEAT_CLASSES.get(recording.beats.symbols[index]), label] += 1
        false = set(np.flatnonzero(outside_flutter(times, recording)).tolist()) - set(partners.values())
        pairs.update((_NO_BEAT, found[index].label) for index in false)
    return _report(pairs, (*CLASSES["beat"], _NO_BEAT), len(names))


def score_beat_classes(run: Run, root: Path, split: Split) -> dict[str, Any]:
    return beat_class_report((recording, run) for recording in recordings(DATABASES["mitdb"], root, split))


def score_rhythms(run: Run, root: Path, split: Split) -> dict[str, Any]:
    """The headline is `challenge_score`. Live, a recording gets the label of its surest stretch."""
    pairs: Counter[tuple[str | None, str]] = Counter()
    for recording in recordings(DATABASES["cinc2017"], root, split):
        (stretches,) = by_channel(run(recording.signal, recording.fs), Rhythm)
        pairs[recording.rhythm, max(stretches, key=lambda stretch: stretch.confidence).label] += 1
    report = _report(pairs, CLASSES["rhythm"], pairs.total())
    f1_percents = [report["classes"][name]["f1"] for name in ("normal", "af", "other")]
    return {"challenge_score": sum(f1_percents) / (100 * len(f1_percents)), **report}
