"""The files of `analyze --measure`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from edgeseg.arrays import Floats
from edgeseg.atomic import write_json, write_table
from edgeseg.measure.beat_table import BeatTable
from edgeseg.measure.measurements import Measurements
from edgeseg.sources.files.recording_format import escape_name

if TYPE_CHECKING:
    from edgeseg.array.field import Field

Rows = Iterator[Sequence[object]]

_WAVE_COLUMNS = (
    *("onset_s", "offset_s", "peak_time_s", "peak", "pole_distance_m", "pole_angle_deg", "poles_inside"),
    *("current_angle_deg", "current_time_s"),
)
_DIPOLE_COLUMNS = ("x_m", "y_m", "z_m", "moment_x", "moment_y", "moment_z", "angle_deg", "goodness_of_fit")
_LOOP_MEASURES = ("area", "distance", "compactness", "angle_deg")


def write_measurements(measured: Measurements, prefix: Path) -> None:
    averages, spectra = measured.averages, measured.spectra
    tables = {
        "beats": _beat_rows(measured.table),
        "average": _curve_rows(
            "time_s", averages.times, {each.channel: each.samples for each in averages.channels}
        ),
        "spectrum": _curve_rows(
            "frequency_hz", spectra.hertz, {each.channel: each.density for each in spectra.channels}
        ),
        "lines": _line_rows(measured),
    }
    if measured.field:
        tables |= {"field": _wave_rows(measured.field), "loops": _loop_rows(measured.field)}
    for name, rows in tables.items():
        write_table(Path(f"{prefix}.{name}.csv"), rows)
    write_json(Path(f"{prefix}.summary.json"), measured.summary())


def _cells(values: Iterable[float], style: str) -> list[str]:
    return ["" if math.isnan(value) else format(value, style) for value in values]


def _as_text(row: Iterable[object]) -> list[object]:
    return [escape_name(cell) if isinstance(cell, str) else cell for cell in row]


def _beat_rows(table: BeatTable) -> Rows:
    yield ["time_s", *table.measures, "good_channels", "rr_trusted"]
    for index, time in enumerate(table.time):
        measures = _cells((values[index] for values in table.measures.values()), ".1f")
        yield [time, *measures, table.good_channels[index], int(table.trusted[index])]


def _curve_rows(axis: str, places: Floats, curves: dict[str, Floats]) -> Rows:
    yield _as_text([axis, *curves])
    for place, *values in zip(places.tolist(), *(curve.tolist() for curve in curves.values()), strict=True):
        yield [round(place, 6), *_cells(values, ".6g")]


def _line_rows(measured: Measurements) -> Rows:
    yield ["channel", "frequency_hz", "rms", "unit", "likely_source"]
    for noise in (each.summary() for each in measured.spectra.channels):
        for line in noise["lines"]:
            yield _as_text([noise["channel"], line["hz"], line["rms"], noise["unit"], line["likely_source"]])


def _wave_rows(field: "Field") -> Rows:
    yield ["wave", "unit", *_WAVE_COLUMNS, *(f"dipole_{name}" for name in _DIPOLE_COLUMNS)]
    for name, wave in field.waves.items():
        if wave:
            dipole = wave["dipole"]
            fit = [None] * len(_DIPOLE_COLUMNS)
            if dipole:
                fit = [
                    *dipole["position_m"],
                    *dipole["moment"],
                    dipole["angle_deg"],
                    dipole["goodness_of_fit"],
                ]
            yield _as_text([name.upper(), field.unit, *(wave[column] for column in _WAVE_COLUMNS), *fit])


def _loop_rows(field: "Field") -> Rows:
    columns = [f"{name}{ending}" for name in _LOOP_MEASURES for ending in ("", "_sd")]
    yield ["sensor", "plane", "segment", "unit", *columns]
    for row in field.loop_rows():
        yield _as_text(
            [row["sensor"], row["plane"], row["segment"].upper(), field.unit, *map(row.get, columns)]
        )
