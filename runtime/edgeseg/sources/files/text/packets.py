"""Tables with one packet a row, whose samples are a list in one cell."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column
from edgeseg.sources.files.text import cells
from edgeseg.sources.files.text.shape import Shape
from edgeseg.sources.names import RATE_NAME, is_bookkeeping, is_heart, is_other_sensor

SHORTEST_PACKET = 4
_MOST_LISTED_CHANNELS = 32


def follow_in_time(lists: Sequence[list[str]]) -> bool:
    """Whether the lists join into one signal. If not, each may be one sample of several channels."""
    lengths = set(map(len, lists))
    if len(lengths) > 1 or len(lists) < 4 or not 1 < max(lengths) <= _MOST_LISTED_CHANNELS:
        return True
    values = np.nan_to_num(np.array([[cells.number(item) or 0.0 for item in items] for items in lists]))
    values = values.clip(-1e30, 1e30)
    along, down = abs(np.diff(values, axis=1)).mean(), abs(np.diff(values, axis=0)).mean()
    across_rows = abs(values[1:, 0] - values[:-1, -1]).mean()
    return bool(max(along, across_rows) <= 0.9 * down)  # neighbours in time are the most alike


def packet_columns(columns: Sequence[Column], shape: Shape) -> tuple[frozenset[int], float]:
    """Which lists hold samples, and how many each. None does if the signal has a column of numbers."""
    lists = {
        at: [cells.items(cell) for cell in shape.cells[at] if cells.is_list(cell)]
        for at, kind in enumerate(shape.kinds[: len(columns)])
        if kind == "list"
    }
    lengths = {at: median(map(len, found)) for at, found in lists.items()}
    hearts = [at for at, column in enumerate(columns) if is_heart(column.name) and at < len(shape.kinds)]
    plain = [at for at, kind in enumerate(shape.kinds[: len(columns)]) if kind == "number"]
    candidates = [at for at in lists if at in hearts]
    if not candidates and not set(hearts) & set(plain):
        unclaimed = [
            at for at in lists if not is_other_sensor(name := columns[at].name) and not is_bookkeeping(name)
        ]
        shortest = SHORTEST_PACKET if len(plain) > 1 else 2
        candidates = [at for at in unclaimed if lengths[at] >= shortest]
    if not candidates:
        return frozenset(), 1
    main = max(candidates, key=lengths.__getitem__)
    if follow_in_time(lists[main]):
        return frozenset(at for at in lists if lengths[at] == lengths[main]), lengths[main]
    if main in hearts or not plain:
        raise InputError("its lists seem to hold one value for each channel; save each channel as a column")
    return frozenset(), 1


def beside_packets(columns: Sequence[Column], lists: frozenset[int]) -> list[Column]:
    """What a row has once, such as a heart rate, is no signal."""
    return [
        replace(column, kind="number") if at in lists else replace(column, auxiliary=True)
        for at, column in enumerate(columns)
    ]


def rate_beside_packets(columns: Sequence[Column], shape: Shape) -> float | None:
    """Withings, for one, gives the rate a column."""
    for at, column in enumerate(columns[: len(shape.kinds)]):
        if RATE_NAME.fullmatch(column.name) and len(rates := set(shape.numbers(at))) == 1:
            return rates.pop()
    return None
