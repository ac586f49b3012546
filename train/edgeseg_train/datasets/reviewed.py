"""The stretches that a person checked in `edgeseg review`, cut from a recording of any format."""

import math
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgeseg.array.references import ReferencedSource
from edgeseg.arrays import Floats
from edgeseg.labels.file import Labels, load_labels, recording_path
from edgeseg.labels.masking import MaskedSource
from edgeseg.labels.opening import options_of
from edgeseg.limits import TIME_SCALES
from edgeseg.measure.cutting import read_samples, stretches
from edgeseg.models.description import WAVE_CLASSES
from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.source import Roles, Source
from edgeseg_train.datasets.recording import Beats, LabelledWave, Recording

PIECE_S, MARGIN_S = 20, 2
"""In slowed time. The margins are signal without labels, as the network looks at both sides of a wave."""


class Piece(NamedTuple):
    start: float
    end: float
    channel: str


def _pieces(labels: Labels) -> list[Piece]:
    """Cut at the same moments on every channel, so that the same beats are on one side of a split."""
    length, pieces = PIECE_S / TIME_SCALES[labels.reading.subject], []
    for name, own in labels.channels.items():
        for start, end, _ in (each for each in own.stretches if each.state == "checked"):
            cuts = (length * at for at in range(int(start / length) + 1, math.ceil(end / length)))
            pieces += [Piece(*ends, name) for ends in pairwise([start, *cuts, end])]
    return sorted(pieces)


def records_of(path: Path) -> dict[Path, int]:
    """For a file of labels, a name for each piece, with the number of the span of time that it lies in."""
    labels = load_labels(path)
    length = PIECE_S / TIME_SCALES[labels.reading.subject]
    return {
        path / str(at): int((piece.start + piece.end) / 2 / length)
        for at, piece in enumerate(_pieces(labels))
    }


def _open(path: Path, labels: Labels, channels: list[str]) -> Source:
    given = FileOptions(
        channels=channels, notify=lambda _: None, roles=Roles(noise=labels.reading.noise_channels)
    )
    source: Source = open_file(recording_path(path), options_of(labels.reading, given))
    return MaskedSource(ReferencedSource(source, rehearses=True) if source.roles.noise else source, labels)


def _recording(name: str, piece: Piece, first: int, signal: Floats, labels: Labels) -> Recording:
    fs, time_scale = labels.reading.fs, TIME_SCALES[labels.reading.subject]

    def place(time: float) -> int:
        return round(time * fs) - first

    marks = labels.of(piece.channel).usable_marks(piece.start, piece.end)
    waves = [
        LabelledWave(WAVE_CLASSES.index(each.kind), place(each.onset), place(each.middle), place(each.offset))
        for each in marks
        if each.kind != "R"
    ]
    peaks = np.array(
        [place(each.onset) for each in marks if each.kind == "R" and each.onset < piece.end], int
    )
    checked = place(piece.start), place(piece.end)
    beats = Beats(peaks, "N" * len(peaks), [(-len(signal), checked[0] - 1), (checked[1], 2 * len(signal))])
    return Recording(name, fs / time_scale, signal, [piece.channel], [waves], beats=beats, checked=checked)


@lru_cache(maxsize=1)
def _recordings(path: Path, modified: int) -> list[Recording]:
    """The recording is read once for all of its pieces, unless its labels are `modified` meanwhile."""
    labels, recording = load_labels(path), recording_path(path)
    pieces, fs = _pieces(labels), labels.reading.fs
    second = fs / TIME_SCALES[labels.reading.subject]
    firsts = [max(round(piece.start * fs - MARGIN_S * second), 0) for piece in pieces]
    found = []
    with _open(path, labels, sorted({piece.channel for piece in pieces})) as source:
        blocks = read_samples(source, f"Reading {recording.name}")
        cuts = stretches(blocks, firsts, round((PIECE_S + 2 * MARGIN_S) * second))
        for at, (piece, first, cut) in enumerate(zip(pieces, firsts, cuts, strict=False)):
            length, column = (
                round(piece.end * fs + MARGIN_S * second) - first,
                source.channels.index(piece.channel),
            )
            found.append(_recording(f"{recording.stem}-{at}", piece, first, cut[:length, [column]], labels))
    return found


def load_piece(record: Path) -> Recording:
    return _recordings(record.parent, record.parent.stat().st_mtime_ns)[int(record.name)]
