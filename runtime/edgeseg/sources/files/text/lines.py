"""Cuts pieces of text into lines, in bounded memory."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

from edgeseg.errors import InputError
from edgeseg.sources.files.text.cells import looks_cut
from edgeseg.sources.files.text.lookahead import Lookahead

LONGEST_LINE = 2**18

_SNIFFED = 2**16
_NEIGHBOURS = 500
_WIDEST_TABLE = 2048
_SHORTEST_SERIES = 64
_NUMBERS_ONLY = re.compile(r"[-+\d.eEnNaA!,; \t\[\]]+")
_EMPTY_CELL = re.compile(r"([,;]) *(?=\1)")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")


def _with_newlines(pieces: Iterable[str]) -> Iterator[str]:
    """The text with every kind of line end as LF."""
    after_return = False
    for piece in pieces:
        text = piece
        if after_return:  # the last piece may have ended within a CR LF
            rest = text.lstrip("\r")
            if not rest or rest.startswith("\n"):
                text = rest.removeprefix("\n")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if piece:
            after_return = piece.endswith("\r")
        if text or not piece:
            yield text


def _separators_in(line: str) -> str:
    if ";" in line:
        return ";"
    has_blanks = len(line.split(None, 1)) > 1
    return " \t" if has_blanks and ", " not in line else ", \t"


def _looks_binary(start: str) -> bool:
    """A long run of zeros is what a crash leaves in a text file, so it does not count."""
    sample = start[:_SNIFFED]
    return len(_CONTROL.findall(sample)) > 64 + len(sample) / 20 and "\0" * 64 not in start


def _series_start(text: str, whole: bool) -> tuple[int, str] | None:
    """Where a signal that is written along one line starts, and what separates its values."""
    position, above = 0, 0
    for line in text.split("\n", 64)[:64]:
        separators = _separators_in(line)
        count = len(re.findall(f"[^{separators}]+", line))
        alone = whole and not text[position + len(line) :].strip() and above < count / 2
        if count > (_SHORTEST_SERIES if alone else _WIDEST_TABLE) and _NUMBERS_ONLY.fullmatch(line):
            return position, separators
        position, above = position + len(line) + 1, max(above, count)
    return None


def _transposed(pieces: Iterable[str], separators: str) -> Iterator[str]:
    """One value a line, from a line of values. An empty cell between two of them is a missing sample."""
    marks = separators + "[]"
    to_lines = str.maketrans(dict.fromkeys(marks, "\n"))
    held, ended, started = "", False, False
    for piece in pieces:
        line, newline, rest = ("", "", piece) if ended else piece.partition("\n")
        if re.search(r"\d", rest):
            raise InputError("it has several very long rows; save it with one sample a row")
        ended = ended or bool(newline)
        line = held + line if started else line.lstrip(marks)
        values = line.rstrip(marks)  # the separators after the last value wait for the next one
        held, started = line[len(values) :][:LONGEST_LINE], started or bool(values)
        text = re.sub("\n\n+", "\n", _EMPTY_CELL.sub(r"\1nan", values).translate(to_lines))
        if text or not piece:
            yield text
    if ended or held:
        yield "\n"


class Lines:
    """Iterates over batches of lines, without their ends."""

    def __init__(self, pieces: Iterator[str]) -> None:
        self.keep_unfinished = True
        """Whether a last line that has no end counts."""
        self.dropped_last = False
        """Whether the last line was cut short, and so left out. It is known once all are read."""
        ahead = Lookahead(_with_newlines(pieces))
        ahead.fill(lambda piece: len(piece) / _SNIFFED + piece.count("\n") / 64, timeout=0.0, least=0.06)
        start = "".join(ahead.held)
        if _looks_binary(start):
            raise InputError("it is not text, nor in a format that edgeseg reads; export it as CSV")
        self._pieces: Iterable[str] = ahead
        if series := _series_start(start, ahead.ended):
            position, separators = series
            ahead.held.clear()
            self._pieces = chain(
                [start[:position]], _transposed(chain([start[position:]], ahead), separators)
            )

    def __iter__(self) -> Iterator[list[str]]:
        unfinished = ""
        recent: deque[str] = deque(maxlen=_NEIGHBOURS)
        for piece in self._pieces:
            *lines, unfinished = (unfinished + piece).split("\n")
            if len(unfinished) > LONGEST_LINE:
                raise InputError(f"it has a line of over {LONGEST_LINE:,} characters; save one sample a row")
            recent.extend(lines[-_NEIGHBOURS:])
            if lines or not piece:
                yield lines
        if unfinished and self.keep_unfinished and not looks_cut(unfinished, recent):
            yield [unfinished]
        else:
            self.dropped_last = bool(unfinished.strip())
