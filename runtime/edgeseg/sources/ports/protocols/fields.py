"""Reads one line of text as numbers, with or without labels, or as a header."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgeseg import compiled
from edgeseg.arrays import Floats

_SEPARATORS = bytes.maketrans(b",;", b"  ")
_NUMBER = rb"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf|ovf)"
_PAIR = re.compile(
    rb"[\s,;>]*+([^\x00-\x20,;:=][^\x00-\x1f,;:=]{0,63}+)[:=] *+(%b)(?=[\s,;]|$)" % _NUMBER, re.IGNORECASE
)
_STATUS_WORDS = re.compile(
    r"\b(ready|start\w*|begin\w*|init\w*|setup|boot\w*|reset|ok|done|hello|welcome|connect\w*|running|error)\b"
    r"|[.!]$",
    re.IGNORECASE,
)


class Fields(NamedTuple):
    labels: tuple[bytes, ...]
    """Empty if the numbers go by position."""
    texts: Sequence[bytes]
    values: list[float]

    @property
    def shape(self) -> tuple[tuple[bytes, ...], int]:
        return self.labels, len(self.values)


def parse(line: bytes) -> Fields | None:
    """None if the line is not a sample."""
    labels: tuple[bytes, ...] = ()
    line = line.removeprefix(b"\xef\xbb\xbf").rstrip(b" \t,;")
    if b":" in line or b"=" in line:
        pairs, position = [], 0
        while found := _PAIR.match(line, position):
            pairs.append((found[1].rstrip(), found[2]))
            position = found.end()
        if position < len(line):
            return None
        labels, texts = tuple(label for label, _ in pairs), [text for _, text in pairs]
    elif b"_" in line:  # Python would read 1_0 as ten
        return None
    else:
        texts = line.translate(_SEPARATORS).split()
    try:
        values = list(map(_number if b"ovf" in line else float, texts))
    except ValueError:
        return None
    return Fields(labels, texts, values) if values else None


def parse_table(lines: list[bytes], count: int) -> Floats | None:
    """What `parse` gives, for many lines at once in the core. None unless each is just `count` numbers."""
    table = np.empty((len(lines), count))
    return table if compiled.core and compiled.core.parse_table(lines, count, table) else None


def with_empty_cells(line: bytes, count: int) -> list[float] | None:
    """The values of a CSV line of `count` cells, NaN for an empty one."""
    cells = line.split(b",")
    filled = parse(b",".join(cell.strip() or b"nan" for cell in cells)) if len(cells) == count else None
    return filled.values if filled and filled.shape == ((), count) else None


def header_names(line: bytes, sample: bytes, count: int) -> list[str] | None:
    """The names in `line`, if it is a header for samples such as `sample`, and not a banner."""
    try:
        text = line.decode("utf-8-sig").strip().rstrip(",;")
    except UnicodeDecodeError:
        return None
    separator = next((mark for mark in ",;\t" if mark.encode() in sample.strip(b" \t,;")), None)
    names = [name.strip().strip("\"':") for name in text.split(separator)]
    if len(names) != count or _STATUS_WORDS.search(text) or parse(line):
        return None
    readable = all(name.isprintable() and len(name) <= 64 and re.search(r"[^\W\d]", name) for name in names)
    return names if readable and (count > 1 or re.fullmatch(r"[^\W\d][\w()\[\]/-]*", names[0])) else None


def is_short(text: bytes, neighbours: Sequence[bytes]) -> bool:
    """Whether a number has fewer digits than those of all the lines beside it."""
    return len(text.lstrip(b"-")) < min((len(other.lstrip(b"-")) for other in neighbours), default=0)


def lost_its_start(text: bytes, neighbours: Sequence[bytes]) -> bool:
    """Whether a number is short, ends as its neighbours do, and lies far from them."""
    decimals = [len(other.partition(b".")[2]) for other in neighbours]
    if not is_short(text, neighbours) or (b"." in text and len(text.partition(b".")[2]) not in decimals):
        return False
    value, *others = (_number(each) for each in (text, *neighbours))
    scatter = max(max(others) - min(others), 0.1 ** max(decimals))
    distance = min(abs(value - other) for other in others)
    return distance > 10 * scatter and distance > abs(others[0]) / 2


def _number(text: bytes) -> float:
    return (
        math.nan if text.lower() == b"ovf" else float(text)
    )  # Arduino's word for a float too large to print
