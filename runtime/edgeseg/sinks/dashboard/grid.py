"""Every channel's quality, in as much detail as there is room for."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from rich.cells import cell_len
from rich.text import Text

from edgeseg.cli.messages import printable
from edgeseg.events import Quality
from edgeseg.sinks.dashboard.look import STATUSES, Glyphs

Detail = Literal["full", "short", "letter"]

_BARS: dict[Detail, int] = {"full": 10, "short": 5, "letter": 1}
_BESIDE_NAME: dict[Detail, int] = {"full": 31, "short": 14, "letter": 5}
_WIDEST_NAME: dict[Detail, int] = {"full": 24, "short": 16, "letter": 5}


@dataclass(frozen=True)
class Grid:
    """Channels run down each column. If there are too many, a page at a time is shown."""

    names: list[str]
    detail: Detail
    name_width: int
    rows: int
    columns: int

    @classmethod
    def fitting(cls, channels: Sequence[str], width: int, most_rows: int) -> "Grid":
        names = [printable(name) for name in channels]
        for detail, beside in _BESIDE_NAME.items():
            shown = _shortened(names, _WIDEST_NAME[detail])
            name_width = max(map(cell_len, shown))
            columns = max(width // (name_width + beside), 1)
            rows = math.ceil(len(names) / columns)
            if rows <= most_rows:
                break
        return cls(shown, detail, name_width, min(max(rows, min(len(names), 4)), most_rows), columns)

    def draw(self, quality: Sequence[Quality | None], chosen: int, glyphs: Glyphs) -> list[Text]:
        lines = [Text() for _ in range(self.rows)]
        for place, index in enumerate(self._page(chosen)):
            lines[place % self.rows].append_text(self._cell(index, quality[index], index == chosen, glyphs))
        return lines

    def legend(self, quality: Sequence[Quality | None], chosen: int) -> list[Text]:
        counts = Counter(each.status if each else None for each in quality)
        parts = []
        for status, look in STATUSES.items():
            if counts[status]:
                key = f" ({look.letter})" if self.detail == "letter" else ""
                parts.append(Text(f"{counts[status]} {look.word}{key}", look.style))
        page = self._page(chosen)
        if len(page) < len(self.names):
            parts.insert(0, Text(f"{page.start + 1}-{page.stop} shown"))
        return parts

    def _page(self, chosen: int) -> range:
        size = self.rows * self.columns
        first = chosen // size * size
        return range(first, min(first + size, len(self.names)))

    def _cell(self, index: int, quality: Quality | None, chosen: bool, glyphs: Glyphs) -> Text:
        look, score = STATUSES[quality.status if quality else None], quality.score if quality else 0.0
        name = self.names[index]
        cell = Text(">" if chosen else " ")
        cell.append(name, "reverse" if chosen else None)
        cell.pad_right(self.name_width - cell_len(name) + 1)
        if self.detail == "letter":
            cell.append(glyphs.levels[round(score * (len(glyphs.levels) - 1))] + look.letter, look.style)
        else:
            filled = round(score * _BARS[self.detail])
            cell.append(glyphs.full * filled, look.style)
            cell.append(glyphs.empty * (_BARS[self.detail] - filled), "dim")
            cell.append(
                f" {score:.2f} {look.word}" if self.detail == "full" else f" {look.short}", look.style
            )
        cell.pad_right(self.name_width + _BESIDE_NAME[self.detail] - cell.cell_len)
        return cell


def _shortened(names: list[str], width: int) -> list[str]:
    """Names that fit: whole, without the words they all start with, cut in the middle, or as positions."""
    stem = re.split(r"\d", names[0])[0]
    shared = stem if all(name.startswith(stem) for name in names) else ""
    rests = [name.removeprefix(shared) for name in names]
    elided = [name if len(name) <= width else f"{name[: width - 3]}~{name[-2:]}" for name in rests]
    for choice in (names, rests, elided):
        if len(set(choice) - {""}) == len(names) and max(map(cell_len, choice)) <= width:
            return choice
    return [str(position) for position in range(len(names))]
