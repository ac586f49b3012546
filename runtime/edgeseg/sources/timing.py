"""Finds the columns that keep time or count, for files and ports alike, and the best of each to go by."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.clock.counter import Counter
from edgeseg.sources.clock.stamps import UNIX_SECONDS, TimeColumn, measure_time_column
from edgeseg.sources.columns import Column, Role, counts_up, has_counter_word, has_time_word, role_of
from edgeseg.sources.likeness import is_nearly_empty
from edgeseg.sources.lost import known
from edgeseg.sources.names import is_heart, is_lead, mentions_heart

_MOST_CLOCKS, _FEWEST_STEPS = 8, 64
_MOST_FALLING = 0.02


@dataclass
class Timing:
    roles: list[Role]
    ruled_out: dict[int, str] = field(default_factory=dict)
    """Why each of these columns is no signal."""
    time_at: int | None = None
    time: TimeColumn | None = None
    counter_at: int | None = None
    counter: Counter | None = None

    @property
    def in_use(self) -> list[int]:
        return [at for at in (self.time_at, self.counter_at) if at is not None]


def roles_of(columns: Sequence[Column], values: Mapping[int, Floats]) -> list[Role]:
    roles = [role_of(column, values.get(at, np.empty(0))) for at, column in enumerate(columns)]
    if roles in (["time"], ["counter"]) and not columns[0].name and columns[0].kind != "clock":
        return ["signal"]  # a lone, unnamed column that happens to rise
    return roles


def _share_falling(values: Floats) -> float:
    return int(np.count_nonzero(np.diff(known(values)) < 0)) / max(len(values), 1)


def _may_keep_time(column: Column, role: Role, values: Floats) -> bool:
    if role == "counter" or is_heart(column.name):
        return False
    if column.kind == "clock" or has_time_word(column):
        return True
    if (values > UNIX_SECONDS[0]).any() and not has_counter_word(column):
        return True
    if has_counter_word(column) or _share_falling(values) > _MOST_FALLING + 1 / max(len(values), 1):
        return False  # a unit alone, such as the s that also stands for a signal, is no excuse
    # Stamps that come in long bursts rise too unevenly to be known by their first rows.
    steps = np.diff(known(values))
    return role == "time" or bool(
        len(steps) >= _FEWEST_STEPS and (steps >= 0).all() and not np.isin(steps, (0, 1)).all()
    )


def _trust(column: Column, time: TimeColumn) -> tuple[bool, bool, bool, float, int, bool]:
    """Of several clocks the best gives a usable rate, is named, is even, is the finest, and reads quickly."""
    clock = time.clock
    is_named = column.kind == "clock" or has_time_word(column) or not time.unit_is_guessed
    fineness, precision = -round(clock.tolerance / clock.period, 1), -round(math.log10(clock.error))
    return time.is_usable, is_named, clock.is_even, fineness, precision, column.kind == "number"


def _is_plainly_a_clock(time: TimeColumn, stamps: Floats) -> bool:
    is_steady = time.is_usable and time.clock.error < 0.05
    return is_steady and (_share_falling(stamps) < _MOST_FALLING or not time.unit_is_guessed)


def _clocks_among(
    candidates: Sequence[int],
    columns: Sequence[Column],
    timing: Timing,
    stamps_of: Callable[[Sequence[int]], Floats],
) -> dict[int, TimeColumn]:
    rows = stamps_of([*candidates, *timing.in_use])
    is_counted = timing.counter and not timing.counter.is_row_number
    skipped = timing.counter.skipped(rows[:, -1]) if timing.counter and is_counted else None
    clocks = {}
    for at, stamps in zip(candidates, rows.T, strict=False):
        time = measure_time_column(columns[at], stamps, skipped)
        if time and (timing.roles[at] == "time" or _is_plainly_a_clock(time, stamps)):
            clocks[at] = time
    return clocks


def find_timing(
    columns: Sequence[Column],
    roles: Sequence[Role],
    values: Mapping[int, Floats],
    stamps_of: Callable[[Sequence[int]], Floats],
    wanted: Collection[int] = (),
) -> Timing:
    """`values` are each column's first few thousand; `stamps_of` gives more rows of some of them.

    The `wanted` columns are channels, whatever they look like.
    """
    timing = Timing(list(roles))
    spare = [at for at in values if at not in wanted and roles[at] != "unusable"]
    counters = {at: Counter.measure(values[at]) for at in spare if roles[at] == "counter"}
    if usable := {at: counter for at, counter in counters.items() if counter}:
        timing.counter_at = min(usable, key=lambda at: usable[at].is_row_number)
        timing.counter = usable[timing.counter_at]
    candidates = [at for at in spare if _may_keep_time(columns[at], roles[at], values[at])]
    candidates = sorted(candidates, key=lambda at: roles[at] != "time")[:_MOST_CLOCKS]
    clocks = _clocks_among(candidates, columns, timing, stamps_of) if candidates else {}
    if clocks:
        timing.time_at = max(clocks, key=lambda at: _trust(columns[at], clocks[at]))
        timing.time = clocks[timing.time_at]
    filled = [at for at in spare if not is_nearly_empty(values[at])]
    for at in spare:
        name = columns[at].name
        if at == timing.time_at:
            timing.ruled_out[at] = "the clock"
        elif at in clocks and _share_falling(values[at]) < _MOST_FALLING:
            timing.ruled_out[at] = "another clock"
        elif at in counters:
            timing.ruled_out[at] = "the sample counter" if at == timing.counter_at else "a counter"
        elif at not in filled and filled and not mentions_heart(name) and not is_lead(name):
            timing.ruled_out[at] = "empty or nearly so"
        elif columns[at].kind == "clock":
            timing.ruled_out[at] = "times that do not advance"
        elif len(columns) > 1 and not is_heart(name) and counts_up(values[at]):
            timing.ruled_out[at] = "only counts up"
    return timing
