"""All that is measured of a recording once its beats are known."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from edgeseg.array.layout import Layout, own_layout
from edgeseg.errors import InputError, needs_extra
from edgeseg.measure.average import AverageBeat, AverageBeats, shared_waves
from edgeseg.measure.beat_table import BeatTable
from edgeseg.measure.complexes import Complex, Durations
from edgeseg.measure.spectrum import Spectra, noise_spectra
from edgeseg.measure.units import rounded, units_of
from edgeseg.sources.source import Source

if TYPE_CHECKING:
    from edgeseg.array.field import Field

VERSION = 1
"""Of the summary and of the tables beside it."""


@dataclass(frozen=True)
class Measurements:
    table: BeatTable
    averages: AverageBeats
    spectra: Spectra
    field: "Field | None"
    units: dict[str, str]
    timing_channel: str
    """Empty unless one channel's beats were used for all."""

    @property
    def rests_on_averages(self) -> bool:
        """Whether single beats are too weak to measure."""
        return bool(self.timing_channel or self.table.tracked.any())

    def describe(self, beat: AverageBeat) -> dict[str, Any]:
        return {
            "channel": beat.channel,
            "unit": self.units[beat.channel] or None,
            "beats": beat.beats,
            "noise": rounded(beat.noise, 3),
            **self._waves_and_intervals(beat.waves, beat.is_corrected),
            **({"corrected": True} if beat.is_corrected else {}),
        }

    def shared_intervals(self) -> dict[str, Any]:
        """Of the average beats together, but for the timing channel's."""
        beats = [beat for beat in self.averages.channels if beat.channel != self.timing_channel]
        return self._waves_and_intervals(
            shared_waves(beats or self.averages.channels), any(beat.is_corrected for beat in beats)
        )

    def _waves_and_intervals(self, found: Complex | None, is_corrected: bool) -> dict[str, Any]:
        waves = (found.p, found.qrs, found.t) if found else ()
        durations = found.durations() if found else Durations()
        # A P wave that survives the averaging of tracked beats is tied to them.
        if not (is_corrected or self.table.has_pr or self.table.tracked.any()):
            durations = durations._replace(pr=math.nan)
        return {
            "waves": {wave.wave: [round(wave.onset, 3), round(wave.offset, 3)] for wave in waves if wave},
            **{
                f"{name}_ms": None if math.isnan(seconds) else round(1000 * seconds, 1)
                for name, seconds in durations._asdict().items()
            },
        }

    def summary(self) -> dict[str, Any]:
        summary = {"format": "edgeseg measurements", "version": VERSION, **self.table.summary()}
        if self.table.subject != "human":
            summary["subject"] = self.table.subject
        if self.timing_channel:
            summary["timing_from"] = self.timing_channel
        if self.rests_on_averages:
            summary["average_intervals"] = self.shared_intervals()
        summary["average_beats"] = list(map(self.describe, self.averages.channels))
        summary["noise"] = [noise.summary() for noise in self.spectra.channels]
        if self.field:
            summary["field"] = self.field.summary()
        return summary


def require_scipy() -> None:
    with needs_extra("mcg", "Mapping the field"):
        import scipy  # noqa: F401


def measure(
    open_source: Callable[[], Source],
    table: BeatTable,
    averages: AverageBeats,
    layout: Layout,
    notify: Callable[[str], None],
) -> Measurements:
    """With no `layout`, the source's own is used, if it has one."""
    with open_source() as source:
        units, timing = (
            dict(zip(source.channels, units_of(source), strict=True)),
            "".join(source.roles.timing),
        )
        own = own_layout(source)
    field = None
    try:
        if layout or own:
            require_scipy()
            from edgeseg.array.field import field_of

            field = field_of(averages, layout or own, units)
    except InputError as error:
        if layout:
            raise
        notify(f"the recording has a layout, but no maps are made: {error}")
    return Measurements(table, averages, noise_spectra(open_source, table, averages), field, units, timing)
