"""The field map of the running average beat."""

from collections import deque
from typing import Any

import numpy as np

from edgeseg.array.field import common_unit, normal_readings
from edgeseg.array.layout import Layout
from edgeseg.arrays import Floats
from edgeseg.limits import TIME_SCALES
from edgeseg.measure.epoch import AFTER_S, BEFORE_S
from edgeseg.measure.trace import TraceFilter
from edgeseg.measure.units import units_of
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.mains import Mains
from edgeseg.sinks.state import State
from edgeseg.sources.source import Source
from edgeseg.web.packing import curve
from edgeseg.web.report.rig_view import map_data

AVERAGED_BEATS, FEWEST_BEATS = 24, 4

_STRIDE = 2
_LENGTH = round((BEFORE_S + AFTER_S) * RATE)
_RUN_UP = (WINDOW - _LENGTH) // 2
_LEVEL = round(0.06 * RATE)  # samples at each end, through which the baseline is drawn
_OUTLIER_FACTOR = 2.0


class RunningMap:
    """It works only while it is asked, from the signal that `state` still holds."""

    def __init__(self, layout: Layout, state: State, source: Source, mains: Mains) -> None:
        self._layout, self._state, self._fs = layout, state, source.fs
        self._unit, factors = common_unit(layout, dict(zip(source.channels, units_of(source), strict=True)))
        self._columns, self._factors = (
            [source.channels.index(name) for name in layout],
            list(factors.values()),
        )
        self._filter, self._time_scale = (
            TraceFilter(source.fs, mains, state.subject),
            TIME_SCALES[state.subject],
        )
        self._beats: deque[Floats] = deque(maxlen=AVERAGED_BEATS)
        self._last = -np.inf
        self._shown: dict[str, Any] = {"beats": 0, "why": "Waiting for a few heartbeats"}

    def _epoch(self, time: float) -> Floats | None:
        """Channels × samples; None until all of it has come."""
        start = round((time - BEFORE_S / self._time_scale - _RUN_UP / self._filter.rate) * self._fs)
        length = round(WINDOW / self._filter.rate * self._fs)
        first, samples = self._state.samples_since(start, self._columns, length)
        if first != start or len(samples) < length:
            return None
        epoch = self._filter.without_hum(samples)[:, _RUN_UP : _RUN_UP + _LENGTH]
        epoch[~(np.fmax.reduce(samples) > np.fmin.reduce(samples))] = np.nan
        baseline = np.linspace(
            epoch[:, :_LEVEL].mean(axis=1), epoch[:, -_LEVEL:].mean(axis=1), _LENGTH, axis=1
        )
        scaled: Floats = ((epoch - baseline).T[::_STRIDE] * self._factors).T
        return scaled

    def current(self) -> dict[str, Any]:
        before = self._last
        for time in self._state.recent_heartbeats()[-AVERAGED_BEATS:]:
            if time > self._last and (epoch := self._epoch(time)) is not None:
                self._beats.append(epoch)
                self._last = time
        if self._last > before and len(self._beats) >= FEWEST_BEATS:
            self._shown = self._drawn(np.array(self._beats))
        return self._shown

    def _drawn(self, beats: Floats) -> dict[str, Any]:
        is_whole = ~np.isnan(beats.sum(axis=2))
        beats = np.where(is_whole[:, :, None], beats, 0)
        distances = np.sqrt(((beats - np.median(beats, axis=0)) ** 2).mean(axis=2))
        is_usual = is_whole & (distances <= _OUTLIER_FACTOR * np.median(distances, axis=0))
        means = (beats * is_usual[:, :, None]).sum(axis=0) / np.maximum(is_usual.sum(axis=0), 1)[:, None]
        working = {
            name: mean
            for name, mean, own in zip(self._layout, means, is_whole.T, strict=True)
            if own.mean() > 0.5
        }
        readings = normal_readings(
            {name: self._layout[name] for name in working}, working, dict.fromkeys(working, 0.0)
        )
        if isinstance(readings, str):
            return {"beats": len(beats), "why": f"There is no map: {readings}"}
        return {
            "beats": len(beats),
            "until": self._last,
            "unit": self._unit,
            "start": -BEFORE_S / self._time_scale,
            "rate": self._filter.rate / _STRIDE,
            "size": curve(np.sqrt((readings.values**2).mean(axis=0)), 1),
            "map": map_data(readings, None, 1),
        }
