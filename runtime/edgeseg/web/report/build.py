"""Reads a recording a few times over, and makes its report."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from edgeseg.array.components import require_ica
from edgeseg.array.excerpt import take_excerpt
from edgeseg.array.ica import fit
from edgeseg.array.projection import Projection
from edgeseg.errors import InputError
from edgeseg.measure.beat_table import BeatTable
from edgeseg.measure.measurements import Measurements
from edgeseg.measure.study import TRY_WEAK, Study
from edgeseg.pipeline.mains import Mains
from edgeseg.sources.source import Source
from edgeseg.stream import Settings
from edgeseg.web.packing import curve, packed
from edgeseg.web.page import assemble
from edgeseg.web.report import rig_tables, tables
from edgeseg.web.report.ica_view import ica_data
from edgeseg.web.report.rig_view import field_data, noise_data
from edgeseg.web.report.strips import trace_data
from edgeseg.web.report.survey import Survey

_AVERAGE_POINTS = 501


@dataclass(frozen=True)
class _IcaSection:
    outcome: str
    data: dict[str, Any] | None = None
    projection: Projection | None = None
    """None unless it removes something."""


def build_report(study: Study, title: str, clean: bool) -> str:
    """The page as HTML. With `clean`, all of it is about the signal after ICA."""
    if clean:
        require_ica()
    settings = study.settings
    ica = _ica_section(study.open, settings)
    study.projection = ica.projection if clean else None
    study.track()
    with tempfile.TemporaryFile() as spool:
        survey = Survey.of(study, spool)
        if not survey.table.duration:
            raise InputError(f"{title}: it holds no samples; check that it was saved whole")
        measured = study.measure(survey.table)
        table = survey.table = measured.table
        with study.open() as source:
            trace = trace_data(source, survey, cast(Mains, str(settings.mains)))
    data = {
        "duration": table.duration,
        "timeScale": settings.time_scale,
        "channels": survey.channels,
        "units": survey.units,
        "best": survey.best,
        "trace": trace,
        "episodes": [survey.episodes.get(index, []) for index in range(len(survey.channels))],
        "beats": _beats(table),
        "quality": survey.quality.to_dict(),
        "averages": _averages(measured),
        "noise": noise_data(measured.spectra),
        "field": measured.field and field_data(measured.field, survey.channels),
        "ica": ica.data,
    }
    outcome = f"{ica.outcome}."
    if ica.projection and not clean:
        outcome += (
            " The rest of this report is about the signal before ICA; --ica makes it about the signal after."
        )
    facts = tables.facts(survey, bool(study.projection), len(study.rig.noise_channels), bool(study.labels))
    search = TRY_WEAK if study.found_little else study.search_outcome
    fragments = {"title": tables.text(title), "facts": facts, "ica": tables.text(outcome)}
    fragments["authors"] = ", unless a person corrected it" if study.labels else ""
    return assemble("report", fragments | _figures(survey, measured, search), data)


def _ica_section(open_source: Callable[[], Source], settings: Settings) -> _IcaSection:
    with open_source() as source:
        if len(source.channels) < 2:
            return _IcaSection("ICA needs several channels, and this recording has one")
        try:
            require_ica()
        except InputError as error:
            return _IcaSection(str(error))
        excerpt = take_excerpt(source, settings.time_scale)
    cleaning = fit(excerpt, settings)
    if not cleaning.components:
        return _IcaSection(cleaning.outcome)
    projection = cleaning.projection if cleaning.projection.channels else None
    return _IcaSection(cleaning.outcome, ica_data(excerpt, cleaning, settings), projection)


def _figures(survey: Survey, measured: Measurements, search: str) -> dict[str, str]:
    summary, field = measured.summary(), measured.field
    return {
        "cards": tables.cards(survey, summary),
        "remarks": tables.remarks(survey, summary, search),
        "intervals": tables.intervals(summary),
        "variability": tables.variability(summary),
        "channels": tables.channels(survey, summary["average_beats"]),
        "noise": rig_tables.noise(measured.spectra),
        "field_hidden": "" if field else "hidden",
        "field_remarks": rig_tables.remarks(field) if field else "",
        "field": rig_tables.waves(field) if field else "",
        "loops_hidden": "" if field and field.loops else "hidden",
        "loops": rig_tables.loops(field) if field else "",
    }


def _beats(table: BeatTable) -> dict[str, str]:
    """Times in ms, and for the interval before each: 0 if unknown, 1 if known, 2 if trusted."""
    states = (~np.isnan(table.rr)).astype(int) + table.trusted
    return {"times": packed(np.round(1000 * table.time), 4), "states": packed(states, 1)}


def _averages(measured: Measurements) -> dict[str, Any]:
    averages = measured.averages
    stride = math.ceil(len(averages.times) / _AVERAGE_POINTS)
    channels = [
        {**measured.describe(beat), "curve": curve(beat.samples[::stride], 2)} for beat in averages.channels
    ]
    return {"start": float(averages.times[0]), "rate": averages.fs / stride, "channels": channels}
