"""A recording with whatever labels its database has. Positions are samples at the recording's own rate."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from edgeseg.arrays import Floats, Ints
from edgeseg.errors import InputError, needs_extra
from edgeseg.models.description import QRS, P, T

BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
BEAT_CLASSES = {
    symbol: name
    for name, symbols in {"N": "NLRBejn", "S": "AaJS", "V": "VrE", "paced": "/"}.items()
    for symbol in symbols
}
"""As AAMI EC57 groups them. Fusion and unclassified beats have no class."""
WITHOUT_P_WAVES = frozenset({"AFIB", "AFL"})
"""Atrial fibrillation and flutter."""
_WAVE_SYMBOLS = {"p": P, "t": T} | dict.fromkeys(BEAT_SYMBOLS, QRS)


class LabelledWave(NamedTuple):
    kind: int
    onset: int | None
    peak: int
    offset: int | None

    @property
    def first(self) -> int:
        return self.peak if self.onset is None else self.onset

    @property
    def last(self) -> int:
        return self.peak if self.offset is None else self.offset


@dataclass(frozen=True)
class Beats:
    samples: Ints
    symbols: Sequence[str]
    flutter: Sequence[tuple[int, int]] = ()
    """Stretches in which beats are neither right nor wrong, as in ventricular flutter."""


class Span(NamedTuple):
    start: int
    stop: int
    rhythm: str
    """As the database's note has it, without the bracket: `N`, `AFIB`, `VT`, `NOISE` and so on."""


@dataclass(frozen=True)
class Recording:
    name: str
    fs: float
    signal: Floats
    leads: Sequence[str]
    waves: Sequence[Sequence[LabelledWave]] = field(default_factory=tuple)
    """One list for each lead, or nothing."""
    sparse_waves: bool = False
    """Marks cover only some beats, may omit whole waves, and are shared by the leads."""
    beats: Beats | None = None
    rhythm: str | None = None
    spans: Sequence[Span] = ()
    """The stretches between the changes of rhythm, where a database notes them."""
    checked: tuple[int, int] | None = None
    """Where every wave is known to be marked, if that is not just from the first mark to the last."""


def _read(function: Literal["rdrecord", "rdann"], record: Path, *arguments: str) -> Any:
    # Imported late, since listing and fetching databases need no extra.
    with needs_extra("evaluate", "Reading a labelled database"):
        import wfdb
    try:
        return getattr(wfdb, function)(str(record.absolute()), *arguments)
    except Exception as error:  # wfdb raises a dozen types, bare Exception among them
        raise InputError(f"cannot read the record {record} ({error}); restore or fetch it again") from error


def read_signal(record: Path) -> tuple[float, Floats, list[str]]:
    content = _read("rdrecord", record)
    return float(content.fs), content.p_signal, [str(name) for name in content.sig_name]


def read_waves(record: Path, extension: str, channel: int | None = None) -> list[LabelledWave]:
    """Waves marked as `(`, a peak symbol and `)`, where either bracket may be absent."""
    marks = _read("rdann", record, extension)
    kept = [i for i in range(len(marks.sample)) if channel is None or marks.chan[i] == channel]
    symbols = ["", *(marks.symbol[i] for i in kept), ""]
    samples = [0, *(int(marks.sample[i]) for i in kept), 0]
    return [
        LabelledWave(
            _WAVE_SYMBOLS[symbol],
            samples[i - 1] if symbols[i - 1] == "(" else None,
            samples[i],
            samples[i + 1] if symbols[i + 1] == ")" else None,
        )
        for i, symbol in enumerate(symbols)
        if symbol in _WAVE_SYMBOLS
    ]


def read_spans(record: Path, length: int) -> list[Span]:
    marks = _read("rdann", record, "atr")
    notes = zip(marks.sample.tolist(), marks.aux_note, strict=True)
    changes = [(sample, note.strip("(\0 ")) for sample, note in notes if note.startswith("(")]
    return [Span(start, stop, rhythm) for (start, rhythm), (stop, _) in pairwise([*changes, (length, "")])]


def read_beats(record: Path, length: int) -> Beats:
    marks = _read("rdann", record, "atr")
    flutter, opened = [], None
    for sample, symbol in zip(marks.sample, marks.symbol, strict=True):
        if symbol == "[" and opened is None:
            opened = int(sample)
        elif symbol == "]" and opened is not None:
            flutter.append((opened, int(sample)))
            opened = None
    if opened is not None:
        flutter.append((opened, length))
    is_beat = np.array([symbol in BEAT_SYMBOLS for symbol in marks.symbol], dtype=bool)
    return Beats(marks.sample[is_beat], [s for s in marks.symbol if s in BEAT_SYMBOLS], flutter)
