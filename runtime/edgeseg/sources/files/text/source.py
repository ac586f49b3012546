"""A text file or pipe as a source: bytes, text, lines, a dialect's rewriting, then a table."""

import os
import sys
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.limits import check_channel_count
from edgeseg.sources.files.base import STANDARD_INPUT
from edgeseg.sources.files.recording_format import SIGNATURE
from edgeseg.sources.files.table import TableSource
from edgeseg.sources.files.text.apps import AppleHealth, LabView, OpenBci, OpenSignals
from edgeseg.sources.files.text.decoding import decode, read_bytes
from edgeseg.sources.files.text.dialect import Dialect
from edgeseg.sources.files.text.layout import find_layout, has_numbers
from edgeseg.sources.files.text.lines import Lines
from edgeseg.sources.files.text.lookahead import Lookahead
from edgeseg.sources.files.text.preamble import stated_rate
from edgeseg.sources.files.text.recording import Recording
from edgeseg.sources.files.text.rows import RowParser
from edgeseg.sources.files.text.serial_log import Labelled, QuSpin, Timestamped
from edgeseg.sources.source import Block, choose_channels

DIALECTS = (OpenBci, OpenSignals, LabView, AppleHealth, QuSpin, Labelled, Timestamped, Dialect)
"""The first that recognises a file reads it."""

_HEAD_ROWS = 600
_LEAST_LIVE_ROWS = 24
_MOST_HELD_LINES, _MOST_HELD_TEXT = 2**17, 2**23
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
        lines = Lines(decode(self._bytes(), self._note))
        batches = Lookahead(iter(lines))
        batches.fill(len, timeout=0.0)
        if not batches.held:
            raise InputError("it is empty; check that it was saved or copied whole")
        if batches.held[0][0].startswith(SIGNATURE):
            lines.keep_unfinished = False
            self._open_recording(Recording(batches))
            return
        head = _head(batches)
        dialect = next(kind for kind in DIALECTS if kind.recognises(head))(head)
        self._batches = Lookahead(map(dialect.rewrite, batches))
        self._layout = find_layout(_head(self._batches), dialect.has_header)
        rate = dialect.rate or stated_rate(head[: self._layout.start])
        self._open_table(dialect.describe(self._layout.columns), rate)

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
        self._recording = recording
        self._chosen = choose_channels(recording.names, self._options.channels or recording.names)
        check_channel_count(len(self._chosen))
        self._set_rate(recording.rate)
        self._set_channels(recording.names, self._chosen, recording.units)

    def _peek(self, columns: Sequence[int], rows: int, wait: bool = False) -> Floats:
        wanted = self._layout.start + rows
        self._batches.fill(
            lambda lines: max(len(lines) / wanted, _buffer_share(lines)), _CLOCK_TIMEOUT_S if wait else 0.0
        )
        lines = list(islice(chain.from_iterable(self._batches.held), wanted))
        return RowParser(self._layout, columns).parse(lines)

    def _rows(self, columns: Sequence[int]) -> Iterator[Floats]:
        parser = RowParser(self._layout, columns)
        for lines in self._batches:
            rows = parser.parse(lines) if lines else np.empty((0, len(columns)))
            self.bad_frames = parser.damaged.count + parser.skipped.count
            yield rows
        if parser.damaged.count:
            self._note(f"warning: unreadable values count as missing samples ({parser.damaged})")
        if parser.skipped.count:
            self._note(f"warning: passed over text among the samples ({parser.skipped})")
        if parser.blank.count and len(columns) == len(self.channels):
            self._note(f"passed over empty rows ({parser.blank}); write nan where a sample is missing")

    def _read(self) -> Iterator[Block]:
        if self._recording is None:
            yield from super()._read()
        else:
            yield from self._recording.blocks(self._chosen)
            self.bad_frames = self._recording.bad_frames
