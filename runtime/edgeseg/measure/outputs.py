"""The files of `analyze --measure`."""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from edgeseg.atomic import atomic_path, write_json
from edgeseg.measure.average import AverageBeat, AverageBeats, average_beats
from edgeseg.measure.beat_table import BeatTable
from edgeseg.measure.complexes import Durations
from edgeseg.sources.files.recording_format import escape_name
from edgeseg.sources.source import Source
from edgeseg.stream import Settings

VERSION = 1
"""Of the summary and of the two tables beside it."""


def write_measurements(
    open_source: Callable[[], Source], table: BeatTable, prefix: Path, settings: Settings
) -> None:
    """Write the table of beats, its summary, and the average beats, for which the recording is read again."""
    averages = average_beats(open_source, table, settings)
    with open_source() as source:
        units = dict(zip(source.channels, source.units, strict=False))
    _write_table(Path(f"{prefix}.beats.csv"), _beat_rows(table))
    _write_table(Path(f"{prefix}.average.csv"), _average_rows(averages))
    summary = {"format": "edgeseg measurements", "version": VERSION, **table.summary()}
    if settings.subject != "human":
        summary["subject"] = settings.subject
    summary["average_beats"] = [
        describe_average(beat, units.get(beat.channel), table.has_pr) for beat in averages.channels
    ]
    write_json(Path(f"{prefix}.summary.json"), summary)


def describe_average(beat: AverageBeat, unit: str | None, has_pr: bool) -> dict[str, Any]:
    waves = (beat.waves.p, beat.waves.qrs, beat.waves.t) if beat.waves else ()
    durations = beat.waves.durations() if beat.waves else Durations()
    if not has_pr:
        durations = durations._replace(pr=math.nan)
    return {
        "channel": beat.channel,
        "unit": unit or None,
        "beats": beat.beats,
        "noise": None if math.isnan(beat.noise) else float(f"{beat.noise:.3g}"),
        "waves": {wave.wave: [round(wave.onset, 3), round(wave.offset, 3)] for wave in waves if wave},
        **{
            f"{name}_ms": None if math.isnan(seconds) else round(1000 * seconds, 1)
            for name, seconds in durations._asdict().items()
        },
    }


def _cells(values: Iterable[float], style: str) -> list[str]:
    return ["" if math.isnan(value) else format(value, style) for value in values]


def _beat_rows(table: BeatTable) -> Iterator[Sequence[object]]:
    yield ["time_s", *table.measures, "good_channels", "rr_trusted"]
    for index, time in enumerate(table.time):
        measures = _cells((values[index] for values in table.measures.values()), ".1f")
        yield [time, *measures, table.good_channels[index], int(table.trusted[index])]


def _average_rows(averages: AverageBeats) -> Iterator[Sequence[object]]:
    yield ["time_s", *(escape_name(beat.channel) for beat in averages.channels)]
    for index, time in enumerate(averages.times):
        yield [round(time, 6), *_cells((beat.samples[index] for beat in averages.channels), ".6g")]


def _write_table(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out).writerows(rows)
