"""Draws a trace in braille dots, 2 × 4 to a character, with R marks above it and wave letters below."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from rich.text import Text

from edgeseg.arrays import Floats
from edgeseg.events import Beat, BeatClass, Wave, WaveName
from edgeseg.limits import Subject
from edgeseg.measure.trace import TraceFilter
from edgeseg.sinks.dashboard.look import WAVE_STYLES, Glyphs
from edgeseg.sinks.state import Snapshot

_BRAILLE = 0x2800
_DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_SHORTEST_S = 0.1


def _ascii_for(rows: int) -> str:
    """The character for a cell. `rows` has a bit for each of its four rows of dots, the top one lowest."""
    if not rows:
        return " "
    if rows.bit_count() > 2:
        return "|"
    if rows & 0b1000:
        return "_"
    return "'" if rows & 0b0001 else "-"


_ASCII_BY_ROWS = "".join(map(_ascii_for, range(16)))


@dataclass(frozen=True)
class Window:
    start: float
    cell_s: float
    width: int

    def column(self, time: float) -> int:
        return math.floor((time - self.start) / self.cell_s)


class Plot:
    def __init__(self, fs: float, glyphs: Glyphs, subject: Subject) -> None:
        self._fs, self._glyphs = fs, glyphs
        self._filter = TraceFilter(fs, "auto", subject)
        self._channel, self._low, self._high = -1, 0.0, 0.0
        self.size = 0.0
        """From the lowest to the highest value last drawn."""

    def draw(self, snapshot: Snapshot, seconds: float, width: int, height: int) -> list[Text]:
        cell_s = seconds / width
        # Whole characters scroll by, so a wave keeps its shape and does not shimmer.
        last = math.ceil(snapshot.totals.samples / self._fs / cell_s)
        window = Window(max(last - width, 0) * cell_s, cell_s, width)
        low, high = self._extremes(snapshot, window)
        self._rescale(snapshot.channel, low, high)
        waves = _waves_by_column(snapshot, window)
        styles = [WAVE_STYLES[wave] if wave else "" for wave in waves]
        rows = [*self._characters(low, high, height - 2), "".join((wave or " ")[0] for wave in waves)]
        return [_marks(snapshot, window), *(_styled(row, styles) for row in rows)]

    def _extremes(self, snapshot: Snapshot, window: Window) -> tuple[Floats, Floats]:
        """The lowest and highest value in each column of dots, joined to the next."""
        if len(snapshot.samples) < _SHORTEST_S * self._fs:
            return np.full(2 * window.width, np.nan), np.full(2 * window.width, np.nan)
        trace = self._filter(snapshot.samples[:, None])[0]
        steps = math.ceil(window.cell_s * self._filter.rate)
        places = np.arange(2 * window.width)[:, None] + np.linspace(0, 1, steps + 1)
        positions = (window.start + places * window.cell_s / 2 - snapshot.start) * self._filter.rate
        values = np.interp(positions, np.arange(len(trace)), trace, left=np.nan, right=np.nan)
        return np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)

    def _rescale(self, channel: int, lows: Floats, highs: Floats) -> None:
        """Keep the scale while the trace fits it fairly well."""
        low, high = float(np.fmin.reduce(lows, initial=0)), float(np.fmax.reduce(highs, initial=0))
        self.size = high - low
        fits = self._low <= low and high <= self._high and self.size > 0.7 * (self._high - self._low)
        if channel != self._channel or not fits:
            margin = 0.04 * self.size or 1.0
            self._channel, self._low, self._high = channel, low - margin, high + margin

    def _characters(self, low: Floats, high: Floats, height: int) -> list[str]:
        dots_per_unit = (4 * height - 1) / (self._high - self._low)
        top, bottom = (np.round((self._high - edge) * dots_per_unit) for edge in (high, low))
        row = np.arange(4 * height)[:, None]
        dots = ((row >= top) & (row <= bottom)).reshape(height, 4, -1, 2)
        if self._glyphs.braille:
            codes = _BRAILLE + (dots * _DOT_BITS[:, None]).sum(axis=(1, 3))
            return ["".join(map(chr, line)).replace(chr(_BRAILLE), " ") for line in codes.tolist()]
        rows = (dots.any(axis=3) * (1 << np.arange(4))[:, None]).sum(axis=1)
        return ["".join(_ASCII_BY_ROWS[code] for code in line) for line in rows.tolist()]


def _waves_by_column(snapshot: Snapshot, window: Window) -> list[WaveName | None]:
    columns: list[WaveName | None] = [None] * window.width
    waves = (event for event in snapshot.events if isinstance(event, Wave))
    for wave in sorted(waves, key=lambda wave: wave.wave == "QRS"):
        inset = min(window.cell_s, wave.offset - wave.onset) / 4
        first, last = window.column(wave.onset + inset), window.column(wave.offset - inset)
        for column in range(max(first, 0), min(last + 1, window.width)):
            columns[column] = wave.wave
    return columns


def _marks(snapshot: Snapshot, window: Window) -> Text:
    """An R over each beat, followed by its class unless that is normal."""
    line = [" "] * window.width
    for event in snapshot.events:
        if isinstance(event, Beat | BeatClass) and (column := window.column(event.time)) >= 0:
            mark = "R" if isinstance(event, Beat) or event.label == "N" else f"R:{event.label[0]}"
            line[column : column + len(mark)] = mark
    return Text("".join(line[: window.width]), "bold")


def _styled(row: str, styles: list[str]) -> Text:
    text, column = Text(), 0
    for style, run in groupby(styles):
        end = column + len(list(run))
        text.append(row[column:end], style if row[column:end].strip() else None)
        column = end
    return text
