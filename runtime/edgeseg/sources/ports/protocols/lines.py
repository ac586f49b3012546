"""What the text formats share: cutting a stream into lines, and judging a line that is not a sample."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from edgeseg.sources.ports.protocols.codec import Decoder
from edgeseg.sources.source import Block

LONGEST_LINE = 32_768
"""Room for 512 labelled numbers."""
LINES_TO_RECOGNISE = 8

Row = tuple[Sequence[float], str]
"""A sample, and the reason for any NaN in it."""

_WORD = re.compile(rb"[A-Za-z]{2}")
_UNPRINTABLE = re.compile(rb"[^ -~\t]")
_NUMERIC = b"0123456789+-.,;: \t"


class LineDecoder(Decoder):
    def __init__(self) -> None:
        self._tail = b""
        self._overlong = False

    @abstractmethod
    def _rows(self, lines: list[bytes]) -> list[Row]:
        """Samples from whole lines, none of them blank."""

    def feed(self, data: bytes) -> list[Block]:
        *lines, self._tail = (self._tail + data).replace(b"\r", b"\n").split(b"\n")
        if self._overlong and lines:
            self._overlong, lines = False, lines[1:]
        if self._overlong or len(self._tail) > LONGEST_LINE:
            if not self._overlong:
                self._refuse_line()
            self._overlong, self._tail = True, b""
        kept = []
        for line in lines:
            if len(line) > LONGEST_LINE:
                self._refuse_line()
            elif line and not line.isspace():
                kept.append(line)
        return self._blocks(kept)

    def _blocks(self, lines: list[bytes]) -> list[Block]:
        return as_blocks(self._rows(lines))

    def _refuse_line(self) -> None:
        self.bad_frames += 1
        self.complaint = f"a line is longer than {LONGEST_LINE} bytes; end each sample with a line feed"

    def resync(self) -> None:
        self._tail, self._overlong = b"", False


def as_blocks(rows: list[Row]) -> list[Block]:
    return [
        Block(np.array([values for values, _ in run], np.float64), reason)
        for reason, run in groupby(rows, key=itemgetter(1))
    ]


def samples_spoilt(line: bytes, model: bytes) -> int:
    """How many samples like `model` an unreadable line once was. A message or a burst of noise was none."""
    alphabet = _NUMERIC + model
    foreign = line.translate(None, alphabet)
    if not _UNPRINTABLE.search(line) and len(foreign) > 1 and _WORD.search(line):
        return 0
    if 2 * len(foreign) <= len(line):
        return max(round((len(line) + 1) / (len(model) + 1) - 0.25), 1)
    ending = line[-max(len(model) // 2, 2) :]
    return int(not ending.translate(None, alphabet))
