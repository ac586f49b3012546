"""Per-sample labels as bit sets of the classes a sample may be.

One bit is an ordinary label and every bit is "unlabelled". The sets between say what a database does know:
that a stretch between two beats holds no QRS, or that a T wave began somewhere in here.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edgeseg.models.description import EXTRASYSTOLE, NONE, QRS, P, T
from edgeseg_train.datasets.recording import Beats, LabelledWave, Recording, Span

Allowed = NDArray[np.uint8]

LABEL_RATE = 500
IS_NONE, IS_P, IS_QRS, IS_T, IS_EXTRASYSTOLE = (1 << kind for kind in (NONE, P, QRS, T, EXTRASYSTOLE))
ANY_QRS = IS_QRS | IS_EXTRASYSTOLE
NOT_QRS = IS_NONE | IS_P | IS_T
UNKNOWN = ANY_QRS | NOT_QRS

_EXTRASYSTOLES = frozenset("AaJSVr")
_NARROW_BEATS = frozenset("NAaJSej")
_UNMARKED_EXTENT_S = {P: 0.12, QRS: 0.10, T: 0.30}  # how far a wave may reach past its peak


class Canvas:
    """Labels at LABEL_RATE, painted with positions at the recording's rate."""

    def __init__(self, length: int, fs: float) -> None:
        self.allowed: Allowed = np.full(length, UNKNOWN, np.uint8)
        self.fs = fs

    def span(self, start: float, stop: float) -> Allowed:
        first, last = (max(round(position * LABEL_RATE / self.fs), 0) for position in (start, stop))
        return self.allowed[first : last + 1]

    def paint_waves(self, waves: Sequence[LabelledWave]) -> None:
        """Waves that were labelled one after another, with nothing left out between them."""
        if not waves:
            return
        self.span(waves[0].first, waves[-1].last)[:] = IS_NONE
        for wave in waves:
            reach = _UNMARKED_EXTENT_S[wave.kind] * self.fs
            onset = wave.peak - reach if wave.onset is None else wave.onset
            offset = wave.peak + reach if wave.offset is None else wave.offset
            possible = self.span(onset, offset)
            possible[(possible & IS_NONE) > 0] |= 1 << wave.kind
        for wave in sorted(waves, key=lambda wave: wave.kind == QRS):
            self.span(wave.first, wave.last)[:] = 1 << wave.kind

    def paint_sparse_waves(self, waves: Sequence[LabelledWave]) -> None:
        """Waves of selected beats. Nothing is known where a beat or a wave may have been skipped."""
        complexes = [index for index, wave in enumerate(waves) if wave.kind == QRS]
        if not complexes:
            return
        intervals = np.diff([waves[index].peak for index in complexes])
        next_beat = min(1.35 * np.percentile(intervals, 25), 2 * self.fs) if len(intervals) else 0
        beats = [_beat_around(waves, index) for index in complexes]
        for beat in beats:
            self.paint_waves(beat)
        for (before, after), interval in zip(pairwise(beats), intervals, strict=True):
            if interval < next_beat:
                possible = IS_NONE
                if before[-1].kind != T:
                    possible |= IS_T
                if after[0].kind != P:
                    possible |= IS_P
                self.span(before[-1].last + 1, after[0].first - 1)[:] = possible

    def paint_beats(self, beats: Beats) -> None:
        """A QRS at each beat, of unknown extent, and none elsewhere."""
        if not len(beats.samples):
            return
        self.span(beats.samples[0], beats.samples[-1])[:] = NOT_QRS
        for sample, symbol in zip(beats.samples, beats.symbols, strict=True):
            reach = (0.10 if symbol in _NARROW_BEATS else 0.15) * self.fs
            self.span(sample - reach, sample + reach)[:] = NOT_QRS | _complex_class(symbol)
        for before, after in pairwise(beats.samples):  # else a fast run of wide beats could be one long QRS
            self.span(before + 0.45 * (after - before), before + 0.7 * (after - before))[:] = NOT_QRS
        for sample, symbol in zip(beats.samples, beats.symbols, strict=True):
            self.span(sample - 0.014 * self.fs, sample + 0.014 * self.fs)[:] = _complex_class(symbol)
        for start, stop in beats.flutter:
            self.span(start - 0.2 * self.fs, stop + 0.2 * self.fs)[:] = UNKNOWN

    def rule_out(self, classes: int, spans: Sequence[Span], rhythms: Collection[str]) -> None:
        """In the spans of these rhythms, less a second at each end, since changes are noted loosely."""
        for start, stop, rhythm in spans:
            if rhythm in rhythms and stop - start > 2 * self.fs:
                self.span(start + self.fs, stop - self.fs)[:] &= UNKNOWN & ~classes


def wave_labels(waves: Sequence[LabelledWave], length: int, recording: Recording) -> Allowed:
    canvas = Canvas(length, recording.fs)
    if recording.checked:
        canvas.span(*recording.checked)[:] = IS_NONE
    (canvas.paint_sparse_waves if recording.sparse_waves else canvas.paint_waves)(waves)
    return canvas.allowed


def _complex_class(symbol: str) -> int:
    return IS_EXTRASYSTOLE if symbol in _EXTRASYSTOLES else IS_QRS


def _beat_around(waves: Sequence[LabelledWave], index: int) -> Sequence[LabelledWave]:
    has_p = index > 0 and waves[index - 1].kind == P
    has_t = index + 1 < len(waves) and waves[index + 1].kind == T
    first = index - 1 if has_p else index
    last = index + 1 if has_t else index
    return waves[first : last + 1]


def loosen(allowed: Allowed, seconds: float) -> Allowed:
    """Let every boundary lie up to `seconds` from where it was marked."""
    loose = allowed.copy()
    for shift in range(1, round(seconds * LABEL_RATE) + 1):
        loose[shift:] |= allowed[:-shift]
        loose[:-shift] |= allowed[shift:]
    return loose


def for_classes(allowed: Allowed, classes: int) -> Allowed:
    """Labels for a model of four classes, to which an extrasystole is a QRS, or of five."""
    if classes > EXTRASYSTOLE:
        return allowed
    merged = (allowed & (NOT_QRS | IS_QRS)).astype(np.uint8)
    merged[(allowed & IS_EXTRASYSTOLE) > 0] |= IS_QRS
    return merged


def draw_t_onsets(waves: Sequence[LabelledWave], fs: float, rng: np.random.Generator) -> list[LabelledWave]:
    """Give T waves that lack an onset one, 100 ± 20 ms after the QRS offset."""
    drawn = list(waves)
    for index, (before, wave) in enumerate(pairwise(waves), start=1):
        if wave.kind == T and wave.onset is None and before.kind == QRS:
            onset = before.last + round(rng.normal(0.1, 0.02) * fs)
            drawn[index] = wave._replace(onset=min(max(onset, before.last + 1), wave.peak))
    return drawn
