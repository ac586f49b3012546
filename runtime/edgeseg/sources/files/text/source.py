"""A text file or pipe as a source: bytes, text, lines, a dialect's rewriting, then a table."""

import math
import os
import sys
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.columns import Column
from edgeseg.sources.files.base import STANDARD_INPUT
from edgeseg.sources.files.recording_format import SIGNATURE
from edgeseg.sources.files.table import TableSource
from edgeseg.sources.files.text.apps import AcqKnowledge, LabView, OpenBci, OpenSignals
from edgeseg.sources.files.text.cells import NO_ROW, has_numbers
from edgeseg.sources.files.text.decoding import decode, read_bytes
from edgeseg.sources.files.text.dialect import Dialect
from edgeseg.sources.files.text.kinds import find_kind_column
from edgeseg.sources.files.text.layout import find_layout, has_stamps
from edgeseg.sources.files.text.lines import Lines
from edgeseg.sources.files.text.long_table import OneKind, long_table
from edgeseg.sources.files.text.lookahead import Lookahead
from edgeseg.sources.files.text.recording import Recording
from edgeseg.sources.files.text.rows import RowParser
from edgeseg.sources.files.text.serial_log import Bracketed, Labelled, QuSpin, Timestamped
from edgeseg.sources.files.text.shape import find_shape
from edgeseg.sources.files.text.stated_rate import stated_rate
from edgeseg.sources.files.text.watch import Watch
from edgeseg.sources.source import Block

DIALECTS = (
    OpenBci,
    OpenSignals,
    LabView,
    AcqKnowledge,
    Watch,
    QuSpin,
    Labelled,
    Timestamped,
    Bracketed,
    Dialect,
)
"""The first that recognises a file reads it."""

_HEAD_ROWS = 600
_LEAST_LIVE_ROWS = 24
_MOST_HELD_LINES, _MOST_HELD_TEXT = 2**17, 2**23
_USUAL_PEEK, _MOST_ROOM = 2**16, 6
"""Asked for more rows than usual, as when stamps are coarse, a peek may hold up to 6 times as much."""
_PEEK_STEP = 2**14
_HEAD_TIMEOUT_S, _CLOCK_TIMEOUT_S = 0.2, 2.0


def _buffer_share(lines: list[str]) -> float:
    """A batch's share of all that may be held."""
    return max(len(lines) / _MOST_HELD_LINES, sum(map(len, lines)) / _MOST_HELD_TEXT)


def _head(batches: Lookahead[list[str]]) -> list[str]:
    """The lines up to the last of the first few hundred that have numbers."""

    def share(lines: list[str]) -> float:
        return max(
            len(list(islice(filter(has_numbers, lines), _HEAD_ROWS))) / _HEAD_ROWS, _buffer_share(lines)
        )

    batches.fill(share, _HEAD_TIMEOUT_S, least=_LEAST_LIVE_ROWS / _HEAD_ROWS)
    lines = list(chain.from_iterable(batches.held))
    numeric = (at for at, line in enumerate(lines) if has_numbers(line))
    return lines[: next(islice(numeric, _HEAD_ROWS - 1, None), len(lines)) + 1]


class TextSource(TableSource):
    def _open(self) -> None:
        self._recording: Recording | None = None
        self._long_table: OneKind | None = None
        self._lines = Lines(decode(self._bytes(), self._note))
        batches = Lookahead(iter(self._lines))
        batches.fill(len, timeout=0.0)
        if not batches.held:
            raise InputError("it is empty; check that it was saved or copied whole")
        if batches.held[0][0].startswith(SIGNATURE):
            self._lines.keep_unfinished = False
            self._open_recording(Recording(batches))
            return
        head = _head(batches)
        dialect = next(kind for kind in DIALECTS if kind.recognises(head))(head)
        self.format_name = dialect.name
        self._batches = Lookahead(dialect.rewritten(batches))
        preamble_lines = self._find_layout(dialect.has_header)
        columns = dialect.describe(self._layout.columns)
        if self._long_table:
            columns = self._long_table.describe(columns)
        rate = dialect.rate or stated_rate(head[:preamble_lines], has_stamps(self._layout))
        self._rate_stated_in = dialect.rate_origin if rate else "the column beside its packets"
        self._open_table(columns, rate or self._layout.rate)

    def _find_layout(self, has_header: bool) -> int:
        """Returns how many of the file's lines stand above its rows."""
        head = _head(self._batches)
        shape = find_shape(head, has_header)
        if kinds := find_kind_column(head, shape, chain.from_iterable(self._batches.held)):
            self._long_table = long_table(shape, kinds, self._options.group)
            self._batches = Lookahead(self._long_table.rewritten(self._batches))
            head = _head(self._batches)
            self._layout = find_layout(head, find_shape(head), True, self._long_table.line_offset)
            self.format_name = "long text table"
            self._note_other_kinds()
        else:
            self._layout = find_layout(head, shape, has_header)
        for note in self._layout.notes:
            self._note(note)
        return kinds.start if kinds else self._layout.start

    def _note_other_kinds(self) -> None:
        if self._long_table and (note := self._long_table.left_out_note()) and not self._options.group:
            self._note(note)

    def _bytes(self) -> Iterator[bytes]:
        if self._path != STANDARD_INPUT:
            descriptor = self._resources.enter_context(self._path.open("rb", buffering=0)).fileno()
        elif sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in; pipe samples to edgeseg, or give a file")
        else:
            descriptor = sys.stdin.fileno()
        size = os.fstat(descriptor).st_size
        for chunk in read_bytes(descriptor):
            self.share_read += len(chunk) / size if size else 0
            yield chunk

    def _open_recording(self, recording: Recording) -> None:
        self._recording, self.format_name = recording, "edgeseg recording"
        units = recording.units or [""] * len(recording.names)
        self._set_rate(recording.rate)
        self._chosen = self._choose_channels(list(map(Column, recording.names, units)))

    def _peek(self, columns: Sequence[int], rows: int, wait: bool = False) -> Floats:
        layout = self._layout
        wanted = math.ceil(rows / layout.samples_per_row)
        room = min(max(rows / _USUAL_PEEK, 1), _MOST_ROOM)

        def share(lines: list[str]) -> float:
            filled = len(lines) - lines.count("") - lines.count(NO_ROW)
            return max(filled / (layout.start + wanted), _buffer_share(lines) / room)

        self._batches.fill(share, _CLOCK_TIMEOUT_S if wait else 0.0)
        parser, held = RowParser(layout, columns), chain.from_iterable(self._batches.held)
        parts: list[Floats] = [np.empty((0, len(columns)))]
        count = 0
        while count < rows and (lines := list(islice(held, min(wanted + layout.start, _PEEK_STEP)))):
            parts.append(parser.parse(lines))
            count += len(parts[-1])
        return np.concatenate(parts)[:rows]

    def _rows(self, columns: Sequence[int]) -> Iterator[Floats]:
        parser = RowParser(self._layout, columns)
        for lines in self._batches:
            rows = parser.parse(lines)
            self.bad_frames = parser.damaged.count + parser.skipped.count
            yield rows
        for note in parser.notes():
            self._note(note)
        if parser.blank and len(columns) == len(self.channels):  # else stamps show whether any is missing
            self._note(f"passed over empty rows ({parser.blank}); write nan where a sample is missing")
        self._note_other_kinds()

    def _read(self) -> Iterator[Block]:
        if self._recording is None:
            yield from super()._read()
        else:
            yield from self._recording.blocks(self._chosen)
            self.bad_frames = self._recording.bad_frames
        if self._lines.dropped_last:
            self._note("passed over its last line, which is cut short")
