"""Where a recording's rhythm notes say that the ventricles are in tachycardia, flutter or fibrillation."""

from typing import NamedTuple

from edgeseg_train.datasets.recording import Recording

TACHYCARDIA = frozenset({"VT", "VFL"})
FIBRILLATION = frozenset({"VF", "VFIB"})
VENTRICULAR = TACHYCARDIA | FIBRILLATION
_UNREADABLE = "NOISE"


class Noted(NamedTuple):
    start: float
    end: float
    is_ventricular: bool


def noted_stretches(recording: Recording) -> list[Noted]:
    """In seconds, one for each readable rhythm."""
    return [
        Noted(span.start / recording.fs, span.stop / recording.fs, span.rhythm in VENTRICULAR)
        for span in recording.spans
        if span.rhythm != _UNREADABLE
    ]
