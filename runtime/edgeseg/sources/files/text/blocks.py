"""Knows a table's header when it comes again, as it does before each block of a paused recording."""

import math
import re

from edgeseg.errors import InputError
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.layout import Layout
from edgeseg.sources.files.text.preamble import names_in
from edgeseg.sources.files.text.stated_rate import stated_rate
from edgeseg.sources.files.text.tally import Tally
from edgeseg.sources.names import is_heart, is_lead, is_other_sensor

_LETTER = re.compile(r"[^\W\d_]")


def _key(line: str) -> str:
    """The words that start a line, which stay when its date or its values change."""
    match = re.match(r"[\W\d]*+([^,;\t:=]+)", line)
    return re.sub(r"[\d.]+", "0", match[1]).strip('" ') if match else ""


def _names_a_signal(name: str) -> bool:
    is_numbered = bool(re.fullmatch(r"[^\W\d]+\d+", name))
    return is_numbered or is_heart(name) or is_lead(name) or is_other_sensor(name)


class BlockHeaders:
    def __init__(self, layout: Layout) -> None:
        self._shape, self._rate = layout.shape, stated_rate(layout.above)
        above = [line for line in layout.above if line not in (cells.NO_ROW, cells.UNREAD)]
        self._keys = {_key(line) for line in above if not layout.shape.resembles(line)} - {""}
        self.numbered = [line for line in above[-1:] if re.fullmatch(r"\W?0\W1\W2[\W\d]*", line)]
        """pandas' numbered header, which would pass for a row."""
        self._names = list(filter(None, names_in(layout.header, layout.shape.delimiter)))
        self.tally = Tally()
        self.pending = Tally()
        """The lines of a header that no row has followed yet."""
        self._change = ""

    def takes(self, line: str, number: int) -> bool:
        """Whether the line belongs to a header."""
        if not _LETTER.search(line) and line not in self.numbered:
            return False
        shape = self._shape
        names = list(filter(None, names_in(line, shape.delimiter)))
        has_other_names = (
            len(names) == len(self._names) > 1
            and names != self._names
            and not set(names).isdisjoint(self._names)
            and all(name in self._names or _names_a_signal(name) for name in names)  # else a message
        )
        is_known = _key(line) in self._keys or has_other_names
        if not (is_known and (cells.is_comment(line) or not shape.fits(line))) and line not in self.numbered:
            return False
        self.pending.add(number)
        rate = stated_rate([line])
        if rate and self._rate and not math.isclose(rate, self._rate, rel_tol=1e-3):
            self._change = f"its sample rate changes from {self._rate:g} to {rate:g} Hz at line {number}"
        if has_other_names:
            self._change = f"its columns change at line {number}"
        return True

    def end(self) -> None:
        """A row follows. Until then the lines may have been a footer, which can say what it likes."""
        if self.pending:
            self.tally.add(self.pending.first)
            self.pending = Tally()
        if self._change:
            raise InputError(f"{self._change}; split the file there")
