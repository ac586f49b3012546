"""Scores wave boundaries and per-sample labels, pooled over leads."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edgeseg.events import Wave
from edgeseg.models.description import NONE, WAVE_CLASSES
from edgeseg_train.datasets.recording import LabelledWave, Recording
from edgeseg_train.scoring.counts import class_report, rates
from edgeseg_train.scoring.matching import match
from edgeseg_train.training_data.labels import LABEL_RATE, Allowed, wave_labels

BOUNDARIES = [(wave, side) for wave in WAVE_CLASSES[1:] for side in ("onset", "offset")]


class WaveScores:
    def __init__(self) -> None:
        self._errors: dict[tuple[str, str], list[float]] = {boundary: [] for boundary in BOUNDARIES}
        self._true = dict.fromkeys(BOUNDARIES, 0)
        self._predicted = dict.fromkeys(BOUNDARIES, 0)
        self.confusion = np.zeros((len(WAVE_CLASSES), len(WAVE_CLASSES)), int)
        self.records = 0

    def add(self, recording: Recording, predicted: Sequence[Sequence[Wave]]) -> None:
        """`predicted` holds each lead's waves."""
        self.records += 1
        length = round(len(recording.signal) * LABEL_RATE / recording.fs)
        for true, waves in zip(recording.waves, predicted, strict=True):
            if true or recording.checked:
                allowed = wave_labels(true, length, recording)
                self._add_samples(allowed, waves)
                self._add_boundaries(true, waves, recording, allowed)

    def _add_samples(self, allowed: Allowed, waves: Sequence[Wave]) -> None:
        labels = np.full(len(allowed), NONE)
        for wave in waves:
            span = slice(round(wave.onset * LABEL_RATE), round(wave.offset * LABEL_RATE) + 1)
            labels[span] = WAVE_CLASSES.index(wave.wave)
        for kind, row in enumerate(self.confusion):
            row += np.bincount(labels[allowed == (1 << kind)], minlength=len(row))

    def _add_boundaries(
        self, true: Sequence[LabelledWave], waves: Sequence[Wave], recording: Recording, allowed: Allowed
    ) -> None:
        marks = [
            mark / recording.fs for wave in true for mark in (wave.onset, wave.offset) if mark is not None
        ]
        first, last = min(marks, default=0), max(marks, default=0)
        if recording.checked:
            first, last = (place / recording.fs for place in recording.checked)
            true = [wave for wave in true if first <= wave.peak / recording.fs <= last]
        counted = [wave for wave in waves if first <= (wave.onset + wave.offset) / 2 <= last]
        for name, side in BOUNDARIES:
            labelled = (getattr(wave, side) for wave in true if WAVE_CLASSES[wave.kind] == name)
            expected = np.array([mark / recording.fs for mark in labelled if mark is not None])
            found = np.array([getattr(wave, side) for wave in counted if wave.wave == name])
            hits, guesses = match(expected, found)
            false = np.delete(found, guesses)
            if recording.sparse_waves:  # a boundary is not false where nothing was labelled
                there = allowed.take((false * LABEL_RATE).astype(int), mode="clip")
                has_one_class = (there & (there - 1)) == 0
                false = false[has_one_class]
            self._errors[name, side] += (1000 * (found[guesses] - expected[hits])).tolist()
            self._true[name, side] += len(expected)
            self._predicted[name, side] += len(hits) + len(false)

    def report(self) -> dict[str, Any]:
        boundaries = {}
        for boundary, errors in self._errors.items():
            hits = len(errors)
            boundaries["_".join(boundary)] = {
                **rates(hits, self._predicted[boundary] - hits, self._true[boundary] - hits),
                "error_mean_ms": float(np.mean(errors or 0)),
                "error_sd_ms": float(np.std(errors or 0)),
            }
        return {
            "records": self.records,
            "mean_f1": float(np.mean([row["f1"] for row in boundaries.values()])),
            "boundaries": boundaries,
            "sample_accuracy": float(100 * np.trace(self.confusion) / max(self.confusion.sum(), 1)),
            "sample_classes": class_report(self.confusion, WAVE_CLASSES),
            "confusion": self.confusion.tolist(),
        }
