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
from edgeseg.array.projection import ProjectedSource, Projection
from edgeseg.errors import InputError
from edgeseg.measure.average import AverageBeats, average_beats
from edgeseg.measure.beat_table import BeatTable
from edgeseg.measure.outputs import describe_average
from edgeseg.pipeline.mains import Mains
from edgeseg.sources.source import Source
from edgeseg.stream import Settings
from edgeseg.web.report import tables
from edgeseg.web.report.ica_view import ica_data
from edgeseg.web.report.packing import curve, packed
from edgeseg.web.report.page import assemble
from edgeseg.web.report.strips import trace_data
from edgeseg.web.report.survey import Survey

_AVERAGE_POINTS = 501


@dataclass(frozen=True)
class _IcaSection:
    outcome: str
    data: dict[str, Any] | None = None
    projection: Projection | None = None
    """None unless it removes something."""


def build_report(open_source: Callable[[], Source], title: str, settings: Settings, clean: bool) -> str:
    """The page as HTML. With `clean`, all of it is about the signal after ICA."""
    if clean:
        require_ica()
    ica = _ica_section(open_source, settings)
    projection = ica.projection if clean else None

    def open_analysed() -> Source:
        return ProjectedSource(open_source(), projection) if projection else open_source()

    with tempfile.TemporaryFile() as spool:
        with open_analysed() as source:
            survey = Survey.of(source, settings, spool)
        if not survey.meter.table.duration:
            raise InputError(f"{title}: it holds no samples; check that it was saved whole")
        with open_analysed() as source:
            trace = trace_data(source, survey, cast(Mains, str(settings.mains)))
    table = survey.meter.table
    averages = _averages(average_beats(open_analysed, table, settings), table.has_pr)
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
        "averages": averages,
        "ica": ica.data,
    }
    outcome = f"{ica.outcome}."
    if ica.projection and not clean:
        outcome += (
            " The rest of this report is about the signal before ICA; --ica makes it about the signal after."
        )
    headings = {"title": tables.text(title), "facts": tables.facts(survey, bool(projection))}
    return assemble({**headings, **_figures(survey, averages["channels"]), "ica": tables.text(outcome)}, data)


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


def _figures(survey: Survey, averages: list[dict[str, Any]]) -> dict[str, str]:
    summary = survey.meter.table.summary()
    return {
        "cards": tables.cards(survey, summary),
        "remarks": tables.remarks(survey, summary),
        "intervals": tables.intervals(summary),
        "variability": tables.variability(summary),
        "channels": tables.channels(survey, averages),
    }


def _beats(table: BeatTable) -> dict[str, str]:
    """Times in ms, and for the interval before each: 0 if unknown, 1 if known, 2 if trusted."""
    states = (~np.isnan(table.rr)).astype(int) + table.trusted
    return {"times": packed(np.round(1000 * table.time), 4), "states": packed(states, 1)}


def _averages(averages: AverageBeats, has_pr: bool) -> dict[str, Any]:
    stride = math.ceil(len(averages.times) / _AVERAGE_POINTS)
    channels = [
        {**describe_average(beat, None, has_pr), "curve": curve(beat.samples[::stride], 2)}
        for beat in averages.channels
    ]
    return {"start": float(averages.times[0]), "rate": averages.fs / stride, "channels": channels}
