"""The report's tables of noise, of the field and of its loops."""

import math
from typing import TYPE_CHECKING, Any

from edgeseg.measure.spectrum import FLOOR_BAND_HZ, Noise, Spectra
from edgeseg.web.report.tables import table, text

if TYPE_CHECKING:
    from edgeseg.array.field import Field


def _figure(value: float | None, factor: float = 1.0) -> str:
    return "–" if value is None or math.isnan(value) else f"{float(f'{value * factor:.3g}'):g}"


def _lines(noise: Noise) -> str:
    described = (
        f"{line.hertz:.1f} Hz{f' ({line.likely_source})' * bool(line.likely_source)}: {_figure(line.rms)}"
        for line in noise.lines
    )
    return "; ".join(described) or "none"


def noise(spectra: Spectra) -> str:
    heading = [
        "Channel",
        "Unit",
        "Floor, {:g}–{:g} Hz (/√Hz)".format(*FLOOR_BAND_HZ),
        "Strongest lines (RMS)",
    ]
    rows = (
        [each.channel, each.unit or "–", _figure(each.floor), "–" if math.isnan(each.floor) else _lines(each)]
        for each in spectra.channels
    )
    return table(heading, rows)


def _unit_of(field: "Field") -> tuple[str, float]:
    return ("pT", 1e12) if field.unit == "T" else (field.unit or "units", 1.0)


def _wave_row(name: str, wave: dict[str, Any], field: "Field") -> list[str]:
    poles = _figure(wave["pole_distance_m"], 100)
    row = [
        *(name.upper(), f"{1000 * wave['peak_time_s']:.0f}", _figure(wave["peak"], _unit_of(field)[1])),
        poles if wave["poles_inside"] or poles == "–" else f"≥ {poles}",
        *(_figure(wave[key]) for key in ("pole_angle_deg", "current_angle_deg")),
    ]
    if not (dipole := wave["dipole"]):
        return [*row, *["–"] * 4]
    return [
        *row,
        ", ".join(f"{100 * part:.1f}" for part in dipole["position_m"]),
        _figure(dipole["angle_deg"]),
        _figure(math.hypot(*dipole["moment"]), 1e6) if field.unit == "T" else "–",
        f"{100 * dipole['goodness_of_fit']:.1f}",
    ]


def waves(field: "Field") -> str:
    heading = [
        *(
            "Wave",
            "At (ms)",
            f"Peak ({_unit_of(field)[0]})",
            "Poles apart (cm)",
            "Pole angle (°)",
            "Current angle (°)",
        ),
        *("Dipole at x, y, z (cm)", "Its angle (°)", "Moment (µA·m)", "Goodness of fit (%)"),
    ]
    rows = [_wave_row(name, wave, field) for name, wave in field.waves.items() if wave]
    return table(heading, rows) if rows else ""


def remarks(field: "Field") -> str:
    return "".join(f'<p class="remark">{text(each[0].upper() + each[1:])}.</p>' for each in field.remarks)


def loops(field: "Field") -> str:
    unit, factor = _unit_of(field)
    columns = {
        "area": (f"Area ({unit}²)", factor**2),
        "distance": (f"Distance ({unit})", factor),
        "compactness": ("Compactness", 1.0),
        "angle_deg": ("Angle (°)", 1.0),
    }
    heading = [label for name, _ in columns.values() for label in (name, "±")]
    rows = (
        [row["sensor"], row["plane"], row["segment"].upper()]
        + [_figure(row[key + ending], scale) for key, (_, scale) in columns.items() for ending in ("", "_sd")]
        for row in field.loop_rows()
    )
    return table(["Sensor", "Plane", "Segment", *heading], rows)
