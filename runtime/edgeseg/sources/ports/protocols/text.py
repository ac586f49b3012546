"""One line of numbers for each sample, as the Arduino Serial Plotter and the AD8232 sketch have it."""

import math
import re
from collections import Counter, deque

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.ports.protocols.codec import Encoder, Layout, Protocol
from edgeseg.sources.ports.protocols.fields import (
    Fields,
    header_names,
    is_short,
    lost_its_start,
    parse,
    parse_table,
    with_empty_cells,
)
from edgeseg.sources.ports.protocols.framing import DROPPED
from edgeseg.sources.ports.protocols.lines import (
    LINES_TO_RECOGNISE,
    LineDecoder,
    Row,
    as_blocks,
    samples_spoilt,
)
from edgeseg.sources.source import Block, numbered_channels

_LEAD_OFF = b"!"
_COMMENTS = (b"#", b"%", b"//")
_OPENING_LINES = 32
_MOST_MISFITS = 100
_NOISE = re.compile(rb"[\x00-\x08\x0e-\x1f\x7f]")


class TextDecoder(LineDecoder):
    """The first lines are held until enough of them agree on the columns."""

    def __init__(self) -> None:
        super().__init__()
        self._opening: deque[tuple[bytes, Fields | None]] = deque(maxlen=_OPENING_LINES)
        self._recent: deque[bytes] = deque(maxlen=LINES_TO_RECOGNISE)
        self._shape: tuple[tuple[bytes, ...], int] = ((), 1)
        self._model = self._header = b""
        self._synced = False
        self._asides: set[tuple[bytes, ...]] = set()
        self._misfits = 0
        self._longer_start: list[float] = []
        self._longer_are_samples = False

    def _blocks(self, lines: list[bytes]) -> list[Block]:
        labels, count = self._shape
        if lines and self._synced and not labels and (table := parse_table(lines, count)) is not None:
            self._note_samples(lines)
            return [Block(table)]
        return super()._blocks(lines)

    def _rows(self, lines: list[bytes]) -> list[Row]:
        rows = []
        for line in lines:
            if line.startswith(_COMMENTS) and not line[1:2].isdigit():
                continue
            if self._synced:
                rows += self._read(line, parse(line))
            else:
                self._opening.append((line, parse(line)))
                rows += self._open(LINES_TO_RECOGNISE)
        return rows

    def _note_samples(self, lines: list[bytes]) -> None:
        self._model, self._misfits = lines[-1], 0
        self._recent.extend(lines)

    def _open(self, needed: int) -> list[Row]:
        """Begin at the first sample held, if `needed` lines agree and outnumber the noise among them."""
        shapes = Counter(fields.shape for _, fields in self._opening if fields)
        shape = self._shape if self.layout or not shapes else shapes.most_common(1)[0][0]
        held = list(self._opening)
        fitting = [
            index
            for index, (line, fields) in enumerate(held)
            if (fields.shape == shape if fields else line == _LEAD_OFF)
        ]
        if len(fitting) < needed:
            return []
        first = fitting[-needed]
        if sum(fields is None for _, fields in held[first:]) > 2 * needed:
            return []
        samples = [(line, fields) for line, fields in held[first:] if fields and fields.shape == shape]
        self._shape, self._model = shape, samples[-1][0] if samples else b"512"
        self.layout = self.layout or Layout(self._names([line for line, _ in held[:first]]))
        leading = [fields.texts[0] for _, fields in samples]
        if not shape[0] and held[first][1] and lost_its_start(leading[0], leading[1:]):
            first += 1
        self._asides = {labels for (labels, _), seen in shapes.items() if labels and seen > 1}
        was_cut = first > 0 and held[0][1] is not None
        self.bad_frames += was_cut or any(_NOISE.search(line) for line, _ in held[:first])
        self._synced = True
        self._opening.clear()
        return [row for line, fields in held[first:] for row in self._read(line, fields)]

    def _names(self, earlier: list[bytes]) -> tuple[str, ...]:
        labels, count = self._shape
        if labels:
            return tuple(label.decode(errors="replace") for label in labels)
        for line in reversed(earlier if count > 1 else earlier[-1:]):
            if names := header_names(line, self._model, count):
                self._header = line
                return tuple(names)
        return tuple(numbered_channels(count))

    def _read(self, line: bytes, fields: Fields | None) -> list[Row]:
        labels, count = self._shape
        if fields and fields.shape == self._shape:
            self._note_samples([line])
            return [(fields.values, "missing")]
        if line == _LEAD_OFF:
            return [([math.nan] * count, "lead_off")]
        if line == self._header:
            return []
        if not labels and (values := with_empty_cells(line, count)):
            return [(values, "missing")]
        if fields and fields.labels and len(fields.labels) < 2 * count:
            named = dict(zip(fields.labels, fields.values, strict=True))
            if not named.keys().isdisjoint(labels):
                self.bad_frames += not named.keys() >= set(labels)
                return [([named.get(label, math.nan) for label in labels], DROPPED)]
        if fields and fields.labels in self._asides:
            self.complaint = "some lines have other labels and are ignored; print all channels on one line"
            return []
        self._misfits += 1
        if self._misfits == _MOST_MISFITS:
            self.complaint = "its lines no longer have the columns they began with; start again"
        has_more = fields and not labels and not fields.labels and len(fields.values) > count
        if fields and has_more and self._begins_with_a_sample(fields.values[:count]):
            self.complaint = self.complaint or "some lines have more values than the rest; those are ignored"
            return [(fields.values[:count], "missing")]
        self.bad_frames += 1
        is_message = fields and (fields.labels or (has_more and count == 1))
        return [] if is_message else [([math.nan] * count, DROPPED)] * samples_spoilt(line, self._model)

    def _begins_with_a_sample(self, start: list[float]) -> bool:
        """A sketch may add the heart rate to a sample's line, or repeat old values in a line of its own."""
        earlier, self._longer_start = self._longer_start, start
        recent = np.array([fields.values for fields in map(parse, self._recent) if fields])
        if start == earlier or len(recent) < 2:
            return False
        reach = 4 * np.ptp(recent, axis=0) + abs(recent[-1]) / 20 + 1
        is_new = start != recent[-1].tolist()
        self._longer_are_samples |= is_new and bool(earlier)
        return bool((abs(start - recent[-1]) <= reach).all()) and (is_new or self._longer_are_samples)

    def finish(self) -> list[Block]:
        rows: list[Row] = []
        for needed in range(LINES_TO_RECOGNISE - 1, 1, -1):
            rows += [] if self._synced else self._open(needed)
        unfinished, self._tail = self._tail, b""
        fields = parse(unfinished) if self._synced else None
        if fields and fields.shape == self._shape:
            endings = [earlier.texts[-1] for earlier in map(parse, self._recent) if earlier]
            if is_short(fields.texts[-1], endings):
                self.bad_frames += 1
            else:
                rows += self._read(unfinished, fields)
        return as_blocks(rows)

    def resync(self) -> None:
        super().resync()
        self._opening.clear()
        self._synced = False


class TextEncoder(Encoder):
    """A header, then lines that read back exactly."""

    lead_off = _LEAD_OFF + b"\r\n"

    def __init__(self, offered: Layout) -> None:
        super().__init__(offered)
        spaces = r"[,;\s]+" if len(offered.channels) == 1 else r"[,;\t\r\n]+"
        header = ",".join(re.sub(spaces, "_", name) for name in offered.channels).encode(errors="replace")
        self.greeting = (
            b"" if parse(header) else header + b"\r\n"
        )  # names such as 1,2 would pass for a sample

    def encode(self, samples: Floats) -> list[bytes]:
        return [",".join(map(repr, row)).encode() + b"\r\n" for row in samples.tolist()]


TEXT = Protocol(TextDecoder, TextEncoder)
