"""The files of `analyze --measure`."""

import csv
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from edgeseg.atomic import atomic_path, write_json
from edgeseg.cli.progress import progress_bar
from edgeseg.events import Consensus, End, Event, Gap, Quality, Start, Wave
from edgeseg.measure.average import AverageBeat, AverageBeats, average_beats
from edgeseg.measure.beat_table import BeatTable
from edgeseg.measure.complexes import Durations
from edgeseg.measure.meter import BeatMeter
from edgeseg.sources.files.recording_format import escape_name
from edgeseg.sources.source import Source
from edgeseg.stream import Settings

VERSION = 1
"""Of the summary and of the two tables beside it."""

_NEEDED: dict[str, type[Event]] = {kind.type: kind for kind in (Start, Wave, Quality, Consensus, Gap, End)}


def write_measurements(
    open_source: Callable[[], Source], events: Path, prefix: Path, settings: Settings
) -> None:
    """Measure the recording whose complete JSON lines are in `events`."""
    meter = BeatMeter()
    meter.add(_read_events(events))
    averages = average_beats(open_source, meter.table, settings)
    with open_source() as source:
        units = dict(zip(source.channels, source.units, strict=False))
    _write_table(Path(f"{prefix}.beats.csv"), _beat_rows(meter.table))
    _write_table(Path(f"{prefix}.average.csv"), _average_rows(averages))
    summary = {"format": "edgeseg measurements", "version": VERSION, **meter.table.summary()}
    summary["average_beats"] = [describe_average(beat, units.get(beat.channel)) for beat in averages.channels]
    write_json(Path(f"{prefix}.summary.json"), summary)


def describe_average(beat: AverageBeat, unit: str | None) -> dict[str, Any]:
    waves = (beat.waves.p, beat.waves.qrs, beat.waves.t) if beat.waves else ()
    durations = beat.waves.durations() if beat.waves else Durations()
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


def _read_events(path: Path) -> Iterator[Event]:
    with path.open("rb") as lines, progress_bar("Measuring beats", path.stat().st_size) as advance:
        while batch := lines.readlines(2**20):
            for fields in json.loads(b"[" + b",".join(batch) + b"]"):
                if kind := _NEEDED.get(fields.pop("type")):
                    yield kind(**fields)
            advance(sum(map(len, batch)))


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
