"""What a board printed, saved from a serial monitor: labels, lists, clock prefixes, QuSpin readings."""

import re
from collections import Counter
from collections.abc import Sequence

from edgeseg.sources.columns import Column
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.dialect import Dialect
from edgeseg.sources.files.text.packets import SHORTEST_PACKET, follow_in_time

_PREFIX = re.compile(r"\s*(?:(\d\d:\d\d:\d\d[.:]\d+) ?-?> ?|\[([\d :./-]{8,30})\] ?)")
_LABELLED = re.compile(
    r"(?:^|(?<=[\s,;>]))([^\W\d][\w.+-]{0,39}(?: \w{1,20})??) ?[:=] ?"
    r"([-+]?(?:[\d.]+(?:e[-+]?\d+)?|nan|inf)|!|ovf)(?=[\s,;]|$)",
    re.IGNORECASE,
)
_QUSPIN = re.compile(r"!(\d{7,8})\s*")
_QUSPIN_ZERO, _COUNTS_PER_PT = 8_388_608, 100


def _no_row(text: str) -> str:
    """For a line that is not in the log's form. With a digit in it, it may have been a sample."""
    return cells.UNREAD if re.search(r"\d", text) and not cells.is_comment(text) else cells.NO_ROW


def _split_prefix(line: str) -> tuple[str, str]:
    """The clock time that the monitor added, if any, and what the board printed."""
    match = _PREFIX.match(line)
    return (match[1] or match[2], line[match.end() :]) if match else ("", line)


def _messages(head: Sequence[str]) -> list[str]:
    texts = (_split_prefix(line)[1].strip() for line in head)
    return [text for text in texts if text not in ("", cells.LEAD_OFF_MARK)][-200:]


def _mostly(found: Sequence[object]) -> bool:
    return sum(map(bool, found)) * 2 > len(found)


def _has_clock(head: Sequence[str]) -> bool:
    return _mostly([_PREFIX.match(line) for line in head[-200:] if line.strip()])


class QuSpin(Dialect):
    name = "QuSpin log"
    has_header = False
    rate, rate_origin = 200.0, "the fixed rate of QuSpin's sensors"

    @staticmethod
    def recognises(head: Sequence[str]) -> bool:
        return _mostly([_QUSPIN.fullmatch(text) for text in _messages(head) if text[0] not in "#|~"])

    def rewrite(self, lines: list[str]) -> list[str]:
        return [self._reading(_split_prefix(line)[1]) for line in lines]

    @staticmethod
    def _reading(text: str) -> str:
        if match := _QUSPIN.fullmatch(text):
            return repr((int(match[1]) - _QUSPIN_ZERO) / _COUNTS_PER_PT)
        if text.startswith("!"):
            return "nan"
        return cells.NO_ROW if text.startswith(("|", "~")) else _no_row(text)

    def describe(self, columns: list[Column]) -> list[Column]:
        return [Column("field", "pT")]


class Labelled(Dialect):
    """Lines like `ecg:512,resp:300`. A sketch may also print each label on a line of its own."""

    name = "serial log with labels"
    has_header = False

    def __init__(self, head: Sequence[str]) -> None:
        lines = [_LABELLED.findall(text) for text in _messages(head)]
        counts = Counter(label for pairs in lines for label in dict(pairs))
        usual = {label for label, count in counts.items() if count * 2 > max(counts.values())}
        from_top = (label for line in head for label, _ in _LABELLED.findall(_split_prefix(line)[1]))
        fullest = (label for label, _ in max(lines, key=len))
        self._labels = [label for label in dict.fromkeys([*fullest, *from_top]) if label in usual]
        self._clock = _has_clock(head)
        self._row: dict[str, str] = {}
        self._time = ""

    @staticmethod
    def recognises(head: Sequence[str]) -> bool:
        return _mostly([_LABELLED.search(text[:200]) and text[0] not in "#%" for text in _messages(head)])

    def rewrite(self, lines: list[str]) -> list[str]:
        return [row for line in lines for row in self._rows_of(line) or [cells.NO_ROW]]

    def finish(self) -> list[str]:
        return [cells.UNREAD] if self._row else []

    def _rows_of(self, line: str) -> list[str]:
        time, text = _split_prefix(line)
        if text.strip() == cells.LEAD_OFF_MARK:
            values = dict.fromkeys(self._labels, cells.LEAD_OFF_MARK)
        else:
            values = {label: value for label, value in _LABELLED.findall(text) if label in self._labels}
        if not values:
            return [_no_row(text)]
        rows = [self._take_row()] if values.keys() & self._row.keys() else []
        self._row |= values
        self._time = time or self._time
        return [*rows, self._take_row()] if len(self._row) == len(self._labels) else rows

    def _take_row(self) -> str:
        row, self._row = self._row, {}
        values = [row.get(label, "nan") for label in self._labels]
        return "\t".join([self._time, *values] if self._clock else values)

    def describe(self, columns: list[Column]) -> list[Column]:
        names = ["clock", *self._labels] if self._clock else self._labels
        return [Column(name, "", column.kind) for name, column in zip(names, columns, strict=False)]


class Bracketed(Dialect):
    """Lines like `[512, 300]`, as Python prints one sample of several channels."""

    @staticmethod
    def recognises(head: Sequence[str]) -> bool:
        texts = [text.rstrip(",") for text in _messages(head)]
        lists = [cells.items(text) for text in texts if text.startswith(("[", "(")) and cells.is_list(text)]
        if len(lists) * 2 <= len(texts):
            return False
        return 1 < len(lists[-1]) < SHORTEST_PACKET or not follow_in_time(lists[1:])

    def rewrite(self, lines: list[str]) -> list[str]:
        return [line.strip("[]() ,") if line.startswith(("[", "(")) else line for line in lines]


class Timestamped(Dialect):
    """Lines like `12:00:00.123 -> 512`."""

    name = "serial log with clock times"

    @staticmethod
    def recognises(head: Sequence[str]) -> bool:
        return _has_clock(head)

    def rewrite(self, lines: list[str]) -> list[str]:
        return list(map(self._row, lines))

    @staticmethod
    def _row(line: str) -> str:
        time, text = _split_prefix(line)
        values = re.findall(r"[^\s,;]+", text)
        if not time or not values:
            return _no_row(text)
        if values[0] == cells.LEAD_OFF_MARK or cells.is_number(values[0]):
            return "\t".join([time, *values])
        return "\t".join(["clock", *values]) if len(values) == 1 or "," in text else _no_row(text)
