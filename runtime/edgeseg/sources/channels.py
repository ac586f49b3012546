"""Chooses the channels to analyse, for files and ports alike. Names are hints; the values decide."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.limits import LOWEST_MEASURED_RATE, MAX_RATE, check_channel_count
from edgeseg.sources import likeness
from edgeseg.sources.columns import Column
from edgeseg.sources.names import (
    is_bookkeeping,
    is_heart,
    is_lead,
    is_motion_unit,
    is_other_sensor,
    listed,
    mentions_heart,
    unique_names,
)
from edgeseg.sources.source import Roles, choose_channels

NO_ROLES = Roles()
CHOOSE_OTHERWISE = "--channels chooses otherwise"
PREVIEW_S = 20.0
Preview = Callable[[int], Floats]
"""Gives about the first `PREVIEW_S` seconds of one column. It is asked only where there is doubt."""

_AUXILIARY = "marked as no heart signal, and shows none"
_BOOKKEEPING = "named as a clock, counter, marker or motion sensor, and shows no heart"
_OTHER_SENSOR = "named as another sensor, and shows no heart"
_MOTION = "in a unit of motion, and shows no heart"


class Verdict(NamedTuple):
    name: str
    unit: str
    kept: bool
    reason: str


@dataclass(frozen=True)
class Choice:
    chosen: list[int]
    verdicts: list[Verdict]
    """One for each column."""
    roles: Roles = NO_ROLES

    @property
    def names(self) -> list[str]:
        return [self.verdicts[at].name for at in self.chosen]

    @property
    def units(self) -> list[str]:
        """Empty if none is known."""
        units = [self.verdicts[at].unit for at in self.chosen]
        return units if any(units) else []


def left_out_note(verdicts: Sequence[Verdict]) -> str:
    """Empty if nothing is left out."""
    by_reason: dict[str, list[str]] = {}
    for verdict in verdicts:
        if not verdict.kept:
            by_reason.setdefault(verdict.reason, []).append(verdict.name)
    groups = "; ".join(f"{listed(names, 24)} ({reason})" for reason, names in by_reason.items())
    return groups and f"leaving out {groups}; {CHOOSE_OTHERWISE}"


def wanted_columns(
    columns: Sequence[Column], wanted: Sequence[str], names: Sequence[str] = (), flag: str = "--channels"
) -> list[int]:
    """The positions of the columns that `flag` names."""
    names = names or unique_names([column.name for column in columns])
    taken = {name.lower() for name in names}
    aliases = {
        column.alias.lower(): name for column, name in zip(columns, names, strict=True) if column.alias
    }
    return choose_channels(
        names, [name if name.lower() in taken else aliases.get(name.lower(), name) for name in wanted], flag
    )


def choose(
    columns: Sequence[Column],
    wanted: Sequence[str],
    preview: Preview | None,
    ruled_out: Mapping[int, str] | None = None,
    roles: Roles = NO_ROLES,
) -> Choice:
    """`ruled_out` says why some columns are no signals. With no `preview` all are channels, as named."""
    names = [column.name for column in columns]
    if preview or not all(names) or len(set(names)) < len(names):
        names = unique_names(names)
    timing = wanted_columns(columns, roles.timing, names, "--timing-from")
    noise = wanted_columns(columns, roles.noise, names, "--noise-channels")
    if set(timing) & set(noise):
        raise InputError("--timing-from names one of --noise-channels; give a channel that sees the heart")
    needed = dict.fromkeys(timing, (True, "in --timing-from")) | dict.fromkeys(
        noise, (True, "in --noise-channels")
    )
    if wanted:
        verdicts = dict.fromkeys(range(len(columns)), (False, "not in --channels"))
        chosen = wanted_columns(columns, wanted, names)
        verdicts |= dict.fromkeys(chosen, (True, "in --channels")) | needed
        chosen += [at for at in needed if at not in chosen]
    else:
        verdicts = dict.fromkeys(range(len(columns)), (True, "recorded as a channel"))
        if preview:
            placed = [at for at, name in enumerate(names) if name in roles.placed]
            verdicts = _Judge(columns, names, preview).verdicts(ruled_out or {}, placed)
        verdicts |= needed
        chosen = [at for at in range(len(columns)) if verdicts[at][0]]
    if (wanted or needed) and len({columns[at].rate for at in chosen}) > 1:
        shown = listed([f"{names[at]} at {columns[at].rate:g} Hz" for at in chosen])
        raise InputError(f"the channels differ in rate ({shown}); give --channels of one rate at a time")
    check_channel_count(len(chosen))
    return Choice(
        chosen,
        [Verdict(name, columns[at].unit, *verdicts[at]) for at, name in enumerate(names)],
        Roles(tuple(names[at] for at in timing), tuple(names[at] for at in noise), roles.placed),
    )


class _Judge:
    def __init__(self, columns: Sequence[Column], names: Sequence[str], preview: Preview) -> None:
        self._columns, self._names, self._preview = columns, names, cache(preview)
        self._has_named_heart = any(map(is_heart, names))
        # Beside a channel named as an ECG, these are an accelerometer's. Alone, they may be a vector lead's.
        axes = {"x", "y", "z"}
        self._motion_axes = axes if self._has_named_heart and axes <= set(map(str.lower, names)) else set()

    def verdicts(self, ruled_out: Mapping[int, str], placed: Sequence[int]) -> dict[int, tuple[bool, str]]:
        """For each column, whether it is kept, and why."""
        signals = (at for at in range(len(self._columns)) if at not in ruled_out)
        doubts = {at: "" if at in placed else self._doubt(at) for at in signals}
        kept = {at: self._plain_reason(at) for at, doubt in doubts.items() if not doubt}
        if not kept:  # an EEG input takes an ECG too
            sensors = [at for at, doubt in doubts.items() if doubt in (_OTHER_SENSOR, _MOTION)]
            kept = dict.fromkeys(sensors, "nothing else is more likely to hold a heart")
        hearts = [at for at, doubt in doubts.items() if doubt and self._shows_heart(at)]
        field_units = {self._columns[at].unit for at in hearts if doubts[at] == _MOTION}  # mG is milligauss
        for at, doubt in doubts.items():
            if at in hearts:
                kept[at] = "its values look like a heart"
            elif doubt == _MOTION and self._columns[at].unit in field_units:
                kept[at] = "in the unit of a channel that looks like a heart"
        if not kept:
            raise InputError(
                f"none of its channels ({listed(self._names)}) looks like a heart signal; "
                "name one with --channels"
            )
        _, _, rate = max((is_heart(self._names[at]), at in hearts, self._columns[at].rate) for at in kept)
        verdicts = {at: (False, reason) for at, reason in (doubts | dict(ruled_out)).items()}
        for at, reason in kept.items():
            own = self._columns[at].rate
            verdicts[at] = (True, reason) if own == rate else (False, f"at {own:g} Hz, not {rate:g}")
        return verdicts

    def _plain_reason(self, at: int) -> str:
        name = self._names[at]
        return "named as a heart signal" if mentions_heart(name) or is_lead(name) else "may hold a heart"

    def _doubt(self, at: int) -> str:
        """Why the column may be no heart signal. Empty if nothing speaks against it."""
        column, name = self._columns[at], self._names[at]
        if column.auxiliary:
            return _AUXILIARY
        if is_heart(name) or is_lead(name):
            return ""
        if mentions_heart(name):
            return _BOOKKEEPING if likeness.is_stepwise(self._preview(at)) else ""
        if is_bookkeeping(name) or name.lower() in self._motion_axes:
            return _BOOKKEEPING
        if is_other_sensor(name):
            return _OTHER_SENSOR
        if is_motion_unit(column.unit):
            return _MOTION
        return self._doubt_from_values(at) if self._has_named_heart else ""

    def _doubt_from_values(self, at: int) -> str:
        """A flat or noisy channel stays: a lead may come on later, and an array has weak channels."""
        values, rate = self._preview(at), self._columns[at].rate
        if likeness.is_stepwise(values):
            return "switches among a few levels" if (values[1:] > values[:-1]).any() else ""
        return "changes too slowly for a heart" if rate and likeness.is_slow(values, rate) else ""

    def _shows_heart(self, at: int) -> bool:
        rate = self._columns[at].rate
        return LOWEST_MEASURED_RATE <= rate <= MAX_RATE and likeness.heartbeats(self._preview(at), rate) > 0
