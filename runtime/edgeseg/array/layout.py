"""Where each channel's sensor stands and which way it points, and the CSV file that says so."""

import csv
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.atomic import write_table
from edgeseg.errors import InputError
from edgeseg.limits import MAX_CHANNELS
from edgeseg.sources.files.recording_format import escape_name, unescape_name
from edgeseg.sources.files.text.decoding import decode
from edgeseg.sources.names import is_lead, listed
from edgeseg.sources.source import Source

COLUMNS = ("channel", "x", "y", "z", "nx", "ny", "nz")
VERSION = 1
WIDEST_M = 3.0
SAME_PLACE_M = 0.001

_VERSION_MARK = "# edgeseg layout "
_LARGEST_FILE = 2**20
_REMEDY = f"give a CSV file with the columns {','.join(COLUMNS)}, in metres"


class Place(NamedTuple):
    position: Floats
    """Metres."""
    axis: Floats
    """Of length 1."""
    sensor: str = ""


Layout = dict[str, Place]
"""By channel."""


class Sensor(NamedTuple):
    name: str
    position: Floats
    channels: list[str]
    axes: Floats
    """One row for each channel."""


def layout_from(places: Mapping[str, Sequence[float]]) -> Layout:
    return {
        name: Place(np.array(row[:3]), np.array(row[3:]) / math.hypot(*row[3:]))
        for name, row in places.items()
    }


def own_layout(source: Source) -> Layout:
    """Of the channels that are analysed. Empty unless the source knows the places of several."""
    layout = layout_from({name: source.places[name] for name in source.channels if name in source.places})
    return layout if len(layout) > 1 else {}


def write_layout(path: Path, layout: Layout) -> None:
    names = {name: sensor.name for sensor in sensors_of(layout) for name in sensor.channels}
    rows = (
        [
            escape_name(name),
            *(f"{value:.6g}" for value in (*place.position, *place.axis)),
            escape_name(names[name]),
        ]
        for name, place in layout.items()
    )
    write_table(path, [[*COLUMNS, "sensor"], *rows])


def read_layout(path: Path) -> Layout:
    with path.open("rb") as file:
        content = file.read(_LARGEST_FILE + 1)
    try:
        if len(content) > _LARGEST_FILE:
            raise InputError(f"it is over {_LARGEST_FILE // 2**20} MB, too large for a layout; {_REMEDY}")
        return _parsed("".join(decode(iter([content]), lambda _: None)).splitlines())
    except csv.Error as error:
        raise InputError(f"{path}: it is not a table ({error}); {_REMEDY}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _parsed(lines: list[str]) -> Layout:
    if (
        lines
        and lines[0].startswith(_VERSION_MARK)
        and lines[0].rstrip(",; \t") != f"{_VERSION_MARK}{VERSION}"
    ):
        raise InputError(f"this edgeseg reads layouts of version {VERSION} only; upgrade edgeseg")
    numbered = [
        (at, line)
        for at, line in enumerate(lines, 1)
        if line.strip(" \t,;") and not line.startswith(("#", "sep="))
    ]
    if len(numbered) < 2:
        raise InputError(f"it lists no channel; {_REMEDY}")
    separator = max(",;\t", key=numbered[0][1].count)
    (_, heading), *rows = (
        (at, [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))])
        for at, line in numbered
    )
    heading = [name.lower() for name in heading]
    if wrong := [name for name in COLUMNS if heading.count(name) != 1]:
        raise InputError(f"it needs one column each for {listed(wrong)}; {_REMEDY}")
    if len(rows) > 4 * MAX_CHANNELS:
        raise InputError(f"it has {len(rows):,} rows; give {4 * MAX_CHANNELS:,} at most")
    layout: Layout = {}
    for number, cells in rows:
        row = dict(zip(heading, cells, strict=False))
        name = unescape_name(row.get("channel", ""), False)
        if not name or name in layout or any(cells[len(heading) :]):
            cause = f"names {name} again" if name in layout else "does not fit the heading"
            raise InputError(f"line {number} {cause}; give each channel one row, with its name")
        layout[name] = _place(row, number)
    if (width := np.ptp([place.position for place in layout.values()], axis=0).max()) > WIDEST_M:
        raise InputError(f"its sensors are {width:g} m apart; give their places in metres, not cm or mm")
    return layout


def _place(row: dict[str, str], line: int) -> Place:
    values = []
    for column in COLUMNS[1:]:
        try:
            values.append(float(row.get(column, "").replace(",", ".").replace("−", "-")))
        except ValueError:
            values.append(math.nan)
        if not abs(values[-1]) < 1e100:
            raise InputError(f"line {line} has {row.get(column, '')[:20]!r} for {column}; give a number")
    if not (length := math.hypot(*values[3:])):
        raise InputError(f"line {line} has no direction; give nx,ny,nz such as 0,0,1")
    return Place(
        np.array(values[:3]), np.array(values[3:]) / length, unescape_name(row.get("sensor", ""), False)
    )


def is_electric(name: str, unit: str) -> bool:
    return is_lead(name) or unit.endswith("V") or "ecg" in name.lower() or "ekg" in name.lower()


def matched(layout: Layout, source: Source, others: Sequence[str], warn: Callable[[str], None]) -> Layout:
    """In the source's order. An ECG lead needs no place, and `others` are in the file but not chosen."""
    units = dict(zip(source.channels, source.units, strict=False))
    unplaced = [
        name
        for name in source.channels
        if name not in (*layout, *source.roles.timing, *source.roles.noise)
        and not is_electric(name, units.get(name, ""))
    ]
    unknown = [name for name in layout if name not in (*source.channels, *others)]
    found = {
        name: layout[name] for name in source.channels if name in layout and name not in source.roles.noise
    }
    if unplaced or not found:
        also = f", and has {listed(unknown)}, which the recording lacks" if unknown else ""
        raise InputError(
            f"the layout has no row for {listed(unplaced or source.channels)}{also}; "
            "correct it, or give --channels that it has"
        )
    if unknown:
        warn(f"warning: the layout has {listed(unknown)}, which the recording lacks")
    return found


def sensors_of(layout: Layout) -> list[Sensor]:
    """Channels belong together if they name one sensor or, naming none, stand in one place."""
    groups: list[list[str]] = []
    for name, place in layout.items():
        group = next((each for each in groups if _belong_together(layout[each[0]], place)), None)
        if group:
            group.append(name)
        else:
            groups.append([name])
    return [
        Sensor(
            layout[names[0]].sensor or _shared_name(names),
            np.mean([layout[name].position for name in names], axis=0),
            names,
            np.array([layout[name].axis for name in names]),
        )
        for names in groups
    ]


def _belong_together(one: Place, other: Place) -> bool:
    if one.sensor or other.sensor:
        return one.sensor == other.sensor
    return bool(np.linalg.norm(one.position - other.position) < SAME_PLACE_M)


def _shared_name(channels: list[str]) -> str:
    """Such as "s1" for "s1_x" and "s1_y"."""
    stems = {name[:-1].rstrip("_-. ") if name[-1] in "xyzXYZ" else "" for name in channels}
    return (len(channels) > 1 and len(stems) == 1 and stems.pop()) or "+".join(channels)
