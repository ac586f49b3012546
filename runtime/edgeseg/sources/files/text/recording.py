"""Reads back what `--record` wrote, exactly: nothing in it is guessed."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, groupby

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.files import recording_format as marks
from edgeseg.sources.source import Block

_MOST_HEADER_LINES = 1024


def _names(lines: Iterator[str], is_spelled: bool) -> list[str]:
    reader = csv.reader(f"{line}\n" for line, _ in zip(lines, range(_MOST_HEADER_LINES), strict=False))
    return [marks.unescape_name(cell, is_spelled) for cell in next(reader)]


class Recording:
    def __init__(self, batches: Iterable[list[str]]) -> None:
        self._batches = iter(batches)
        self._rest: list[str] = []
        self._line = 0
        self.bad_frames = 0
        lines = self._header_lines()
        signature = next(lines).removeprefix(marks.SIGNATURE)
        version, is_spelled = re.match(r"\d{1,9}", signature), marks.SPELLED_MARK in signature
        if version and int(version[0]) > marks.VERSION:
            raise InputError(
                f"it is a version {version[0]} recording, and this edgeseg reads up to {marks.VERSION}; "
                "update edgeseg"
            )
        try:
            self.rate = float(next(lines).removeprefix(marks.RATE_MARK).split()[0])
            line, self.units = next(lines), []
            if line.startswith(marks.UNITS_MARK):
                self.units, line = (
                    _names(iter([line.removeprefix(marks.UNITS_MARK)]), is_spelled),
                    next(lines),
                )
            self.names = _names(chain([line], lines), is_spelled)
            if not all(self.names) or len(set(self.names)) < len(self.names):
                raise ValueError("not channel names")
        except (StopIteration, ValueError, IndexError, csv.Error):
            raise InputError(
                "the recording's header is damaged or cut short; it cannot be replayed"
            ) from None
        if len(self.units) != len(self.names):
            self.units = []

    def _header_lines(self) -> Iterator[str]:
        for batch in self._batches:
            for at, line in enumerate(batch):
                self._rest, self._line = batch[at + 1 :], self._line + 1
                yield line

    def blocks(self, columns: list[int]) -> Iterator[Block]:
        reason = "missing"
        for batch in chain([self._rest], self._batches):
            if not batch:
                yield Block(np.empty((0, len(columns))), reason)
            for is_comment, group in groupby(batch, lambda line: line[:1] in "#"):
                lines = list(group)
                if is_comment:
                    for line in lines:
                        if line.startswith(marks.MISSING_MARK):
                            reason = line.removeprefix(marks.MISSING_MARK)
                        elif count := re.fullmatch(rf"{marks.BAD_FRAMES_MARK}(\d{{1,18}})", line):
                            self.bad_frames = int(count[1])
                else:
                    yield Block(self._samples(lines)[:, columns], reason)
                self._line += len(lines)

    def _samples(self, lines: list[str]) -> Floats:
        if (samples := self._parse(lines)) is None:
            bad = next((at for at, line in enumerate(lines) if self._parse([line]) is None), 0)
            raise InputError(
                f"line {self._line + bad + 1} is not a row of {len(self.names)} numbers; mend or remove it"
            )
        return samples

    def _parse(self, lines: list[str]) -> Floats | None:
        try:
            samples = np.loadtxt(lines, delimiter=",", comments=None, ndmin=2)
        except ValueError:
            return None
        return samples if samples.shape[1] == len(self.names) else None
