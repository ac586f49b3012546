"""What the average beats of an array show together: maps, dipoles and loops, for each wave."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from edgeseg.array.dipole import FEWEST_CHANNELS, fit_dipole
from edgeseg.array.field_map import GRID_POINTS, FieldMap, normal_weights, why_no_map
from edgeseg.array.layout import Layout, Sensor, sensors_of
from edgeseg.array.loops import Bound, LoopMeasures, measure_loop, planes_of
from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.measure.average import AverageBeats, shared_waves
from edgeseg.measure.complexes import Complex
from edgeseg.measure.template_waves import baseline_corrected
from edgeseg.measure.units import rounded, teslas_in
from edgeseg.sources.names import listed

QRS_ERRORS_S, T_ERRORS_S = (0.008, 0.0095), (0.019, 0.019)
"""Of onset and offset: the default model's standard deviations against LUDB's labels."""
LEAST_PEAK = 5.0
"""Times the noise of the average, below which a wave's field or loop is not measured."""
MAP_MEASURES = (
    "pole_distance_m",
    "pole_angle_deg",
    "poles_inside",
    "current_angle_deg",
    "current_time_s",
    "current_position_m",
)

_GOOD_FIT, _SHALLOWEST_M = 0.9, 0.03


class Loop(NamedTuple):
    sensor: str
    plane: str
    points: Floats
    """2 × the samples of the whole beat."""
    segments: dict[str, tuple[LoopMeasures, LoopMeasures]]
    """The measures and their spreads. A segment that is lost in the noise is left out."""


class Readings(NamedTuple):
    """Of Bz."""

    places: Floats
    values: Floats
    """Sensors × samples."""
    noise: float
    height: float
    """The sensors' mean z."""

    def map(self, wave: dict[str, Any] | None, points: int = GRID_POINTS) -> FieldMap:
        """With the help of that wave's dipole, if it fits well."""
        dipole, source = wave and wave["dipole"], None
        if dipole and dipole["goodness_of_fit"] >= _GOOD_FIT:
            x, y, z = dipole["position_m"]
            source = np.array([x, y, self.height - z]) if self.height - z >= _SHALLOWEST_M else None
        return FieldMap(self.places, self.values, source, points)


@dataclass(frozen=True)
class Field:
    layout: Layout
    unit: str
    """Of all below: "T", if the channels' units are known."""
    times: Floats
    beats: dict[str, Floats]
    """The working channels' average beats, on one baseline."""
    segments: dict[str, tuple[Bound, Bound]]
    """Those of "p", "qrs", "st" and "t" that were found."""
    normal: Readings | None
    waves: dict[str, dict[str, Any] | None]
    loops: list[Loop]
    remarks: list[str]
    """Why something is missing."""

    def summary(self) -> dict[str, Any]:
        return {"unit": self.unit or None, **self.waves, "loops": self.loop_rows(), "remarks": self.remarks}

    def loop_rows(self) -> list[dict[str, Any]]:
        return [
            {"sensor": loop.sensor, "plane": loop.plane, "segment": segment}
            | {
                key: rounded(value)
                for name, measure, spread in zip(LoopMeasures._fields, measures, spreads, strict=True)
                for key, value in ((name, measure), (f"{name}_sd", spread))
            }
            for loop in self.loops
            for segment, (measures, spreads) in loop.segments.items()
        ]


def common_unit(layout: Layout, units: dict[str, str]) -> tuple[str, dict[str, float]]:
    """And the factor that takes each channel to it."""
    own = {name: units.get(name, "") for name in layout}
    factors = {name: factor for name, unit in own.items() if (factor := teslas_in(unit))}
    if len(factors) == len(layout):
        return "T", factors
    if len(kinds := sorted(set(own.values()))) > 1:
        shown = listed([kind or "none" for kind in kinds])
        raise InputError(f"the layout's channels differ in unit ({shown}); place only those of one kind")
    return kinds[0], dict.fromkeys(layout, 1.0)


def _segments(waves: Complex, time_scale: int) -> dict[str, tuple[Bound, Bound]]:
    segments = {}
    for name, wave, errors in (
        ("p", waves.p, (0, 0)),
        ("qrs", waves.qrs, QRS_ERRORS_S),
        ("t", waves.t, T_ERRORS_S),
    ):
        if wave:
            segments[name] = (
                Bound(wave.onset, errors[0] / time_scale),
                Bound(wave.offset, errors[1] / time_scale),
            )
    if waves.t and waves.t.onset > waves.qrs.offset:
        segments["st"] = segments["qrs"][1], segments["t"][0]
    return segments


def _mixed(
    sensor: Sensor, weights: Floats, beats: dict[str, Floats], noise: dict[str, float]
) -> tuple[Floats, float]:
    """A mix of the sensor's channels, and its noise."""
    mixed_noise = np.linalg.norm(weights * [noise[name] for name in sensor.channels], axis=-1).max()
    return weights @ np.array([beats[name] for name in sensor.channels]), float(mixed_noise)


def normal_readings(layout: Layout, beats: dict[str, Floats], noise: dict[str, float]) -> Readings | str:
    """Or why these channels give no map."""
    seen = [(each, weights) for each in sensors_of(layout) if (weights := normal_weights(each)) is not None]
    positions = np.reshape([sensor.position for sensor, _ in seen], (-1, 3))
    if reason := why_no_map(positions[:, :2]):
        return reason
    values, noises = zip(*(_mixed(*each, beats, noise) for each in seen), strict=True)
    return Readings(
        positions[:, :2], np.array(values), float(np.median(noises)), float(positions[:, 2].mean())
    )


class _Array:
    """The working channels, in one unit."""

    def __init__(
        self, layout: Layout, times: Floats, beats: dict[str, Floats], noise: dict[str, float]
    ) -> None:
        self._layout, self._times, self._beats, self._noise = layout, times, beats, noise
        normal = normal_readings(layout, beats, noise)
        self.normal = None if isinstance(normal, str) else normal
        self.remarks = [normal] if isinstance(normal, str) else []

    def _samples_in(self, start: Bound, end: Bound) -> np.ndarray:
        return np.flatnonzero((self._times >= start.time) & (self._times <= end.time))

    def wave(self, name: str, bounds: tuple[Bound, Bound]) -> dict[str, Any] | None:
        samples = self._samples_in(*bounds)
        values = self.normal.values if self.normal else np.array(list(self._beats.values()))
        noise = self.normal.noise if self.normal else np.median(list(self._noise.values()))
        sizes = np.abs(values[:, samples]).max(axis=0)
        if not len(samples) or not sizes.max() > LEAST_PEAK * noise:
            self.remarks.append(f"the {name.upper()} wave is too small beside the noise to be measured")
            return None
        peak = int(samples[sizes.argmax()])
        times = {"onset_s": bounds[0].time, "offset_s": bounds[1].time, "peak_time_s": self._times[peak]}
        found: dict[str, Any] = {key: round(float(time), 4) for key, time in times.items()}
        found |= {"peak": rounded(sizes.max()), "dipole": self._dipole(name, peak)}
        return found | self._from_map(found, samples, peak)

    def _from_map(self, wave: dict[str, Any], samples: np.ndarray, peak: int) -> dict[str, Any]:
        if not self.normal:
            return dict.fromkeys(MAP_MEASURES)
        field_map, readings = self.normal.map(wave), self.normal.values
        high, low = (field_map.extreme(readings[:, peak], sign) for sign in (1, -1))
        moment, place, current = field_map.strongest_current(readings[:, samples])
        has_poles, span = high.value > 0 > low.value, high.place - low.place
        values = (
            rounded(math.hypot(*span)) if has_poles else None,
            _angle_deg(span) if has_poles else None,
            has_poles and not (high.is_at_edge or low.is_at_edge),
            _angle_deg(current),
            round(float(self._times[samples[moment]]), 4),
            place.round(4).tolist(),
        )
        return {"peak": rounded(max(high.value, -low.value)), **dict(zip(MAP_MEASURES, values, strict=True))}

    def _dipole(self, name: str, sample: int) -> dict[str, Any] | None:
        positions, axes, _ = map(np.array, zip(*self._layout.values(), strict=True))
        if len(positions) < FEWEST_CHANNELS or len(sensors_of(self._layout)) < 3:
            self.remarks.append(f"a dipole needs {FEWEST_CHANNELS} working channels in three places or more")
            return None
        dipole = fit_dipole(positions, axes, np.array([self._beats[each][sample] for each in self._layout]))
        if dipole.is_at_limit:
            self.remarks.append(
                f"no dipole below the sensors explains the {name.upper()} wave; z must point out of the chest"
            )
            return None
        return {
            "position_m": dipole.position.round(4).tolist(),
            "moment": [rounded(part) for part in dipole.moment],
            "angle_deg": _angle_deg(dipole.moment),
            "goodness_of_fit": round(dipole.goodness_of_fit, 4),
            "conductor": dipole.conductor,
        }

    def loops(self, segments: dict[str, tuple[Bound, Bound]]) -> list[Loop]:
        loops = []
        for sensor in sensors_of(self._layout):
            for plane in planes_of(sensor):
                points, noise = _mixed(sensor, plane.weights, self._beats, self._noise)
                measured: dict[str, tuple[LoopMeasures, LoopMeasures]] = {
                    name: measure_loop(self._times, points, *segments[name])
                    for name in ("qrs", "st", "t")
                    if name in segments
                    and np.hypot(*points[:, self._samples_in(*segments[name])]).max(initial=0)
                    > LEAST_PEAK * noise
                }
                loops.append(Loop(sensor.name, plane.name, points, measured))
        return loops


def _angle_deg(vector: Floats) -> float:
    """Counter-clockwise from +x, within ±180."""
    return round(math.degrees(math.atan2(vector[1], vector[0])), 1)


def field_of(averages: AverageBeats, layout: Layout, units: dict[str, str]) -> Field:
    unit, factors = common_unit(layout, units)
    working = [beat for beat in averages.channels if beat.channel in layout and beat.beats > 1]
    shared = shared_waves(working)
    beats = {
        beat.channel: factors[beat.channel]
        * baseline_corrected(beat.samples, averages.epoch, averages.rr, shared)
        for beat in working
    }
    waves: dict[str, dict[str, Any] | None] = dict.fromkeys(("p", "qrs", "t"))
    if not shared:
        remarks = ["no placed channel's average beat shows a QRS, so nothing is mapped"]
        return Field(layout, unit, averages.times, beats, {}, None, waves, [], remarks)
    segments = _segments(shared, averages.epoch.time_scale)
    noise = {beat.channel: factors[beat.channel] * beat.noise for beat in working}
    array = _Array({name: layout[name] for name in beats}, averages.times, beats, noise)
    waves |= {name: array.wave(name, segments[name]) for name in waves if name in segments}
    if dead := [name for name in layout if name not in beats]:
        array.remarks.append(f"left out, as they have no average beat: {listed(dead)}")
    remarks = list(dict.fromkeys(array.remarks))
    return Field(
        layout, unit, averages.times, beats, segments, array.normal, waves, array.loops(segments), remarks
    )
