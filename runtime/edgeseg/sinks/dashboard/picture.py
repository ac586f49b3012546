"""Lays out one picture of the dashboard."""

import math
import textwrap
import time
from collections.abc import Sequence

from rich.text import Text

from edgeseg.cli.messages import printable
from edgeseg.events import Beat, BeatClass, Wave
from edgeseg.limits import TIME_SCALES
from edgeseg.measure.complexes import Complexes, Durations, mostly_have_p
from edgeseg.sinks.dashboard.grid import Grid
from edgeseg.sinks.dashboard.look import STATUSES, WAVE_STYLES, Glyphs
from edgeseg.sinks.dashboard.plot import Plot
from edgeseg.sinks.state import LONGEST_VIEW_S, Snapshot, State
from edgeseg.sources.source import Source

_CAUTION = "Research output, not a diagnosis"
_FIXED_ROWS = 6
_LEAST_PLOT_ROWS = 5
_COLUMN_S = 0.04
_ZOOM_STEP = 1.5
_STALE_S = 4.0
_SILENT_S = 1.5
_SI_PREFIXES = {-1: "m", -2: "u", -3: "n", -4: "p", -5: "f"}  # by power of 1000


class Picture:
    def __init__(self, source: Source, state: State, glyphs: Glyphs) -> None:
        self._source, self._state, self._glyphs = source, state, glyphs
        self._plot = Plot(source.fs, glyphs, state.subject)
        self._time_scale = TIME_SCALES[state.subject]
        self._chosen: int | None = None
        self._shown, self._grid_rows, self._zoom = 0, 1, 0

    def press(self, key: str) -> None:
        steps = {"up": -1, "down": 1, "left": -self._grid_rows, "right": self._grid_rows}
        count = len(self._source.channels)
        if key in steps:
            step = steps[key] if self._grid_rows < count else int(math.copysign(1, steps[key]))
            self._chosen = self._shown = (self._shown + step) % count
        elif key == "best":
            self._chosen = None
        elif key in ("in", "out"):
            self._zoom = min(max(self._zoom + (1 if key == "out" else -1), -2), 3)

    def draw(self, width: int, height: int, note: str = "", ended: bool = False) -> list[Text]:
        """At most `height` lines."""
        seconds = min(width * _COLUMN_S * _ZOOM_STEP**self._zoom, LONGEST_VIEW_S) / self._time_scale
        snapshot = self._state.snapshot(self._chosen, seconds)
        room = height - _FIXED_ROWS
        grid = Grid.fitting(
            self._source.channels, width, max(min(round(room * 0.45), room - _LEAST_PLOT_ROWS), 1)
        )
        self._shown, self._grid_rows = snapshot.channel, grid.rows
        noted = textwrap.wrap(note, max(width - 1, 20), max_lines=2, placeholder=" ...")
        extra = [*self._classes(snapshot), *(Text(f" {line}", "yellow") for line in noted)]
        plot = self._plot.draw(snapshot, seconds, width, max(room - grid.rows - len(extra), 3))
        lines = [
            self._heading(snapshot, width),
            self._rule(self._about_channel(snapshot, seconds), width),
            *plot,
            self._durations(snapshot),
            *extra,
            self._rule(grid.legend(snapshot.quality, snapshot.channel), width),
            *grid.draw(snapshot.quality, snapshot.channel, self._glyphs),
            self._link(snapshot, ended),
            _justified(self._tally(snapshot) if ended else self._keys(), Text(_CAUTION, "dim"), width),
        ]
        for line in lines:
            line.truncate(width)
        return lines[:height]

    def _joined(self, parts: Sequence[Text | str]) -> Text:
        dot = Text.assemble((f" {self._glyphs.dot} ", "dim"))
        return dot.join(Text(part) if isinstance(part, str) else part for part in parts if part)

    def _rule(self, parts: Sequence[Text | str], width: int) -> Text:
        line = Text.assemble((self._glyphs.rule, "dim"), " ", self._joined(parts), " ")
        return line.append(self._glyphs.rule * (width - line.cell_len), "dim")

    def _now(self, snapshot: Snapshot) -> float:
        return snapshot.totals.samples / self._source.fs

    def _heading(self, snapshot: Snapshot, width: int) -> Text:
        beat, now, count = snapshot.totals.consensus, self._now(snapshot), len(self._source.channels)
        latest = now + time.monotonic() - snapshot.totals.arrived
        rate = (
            f"{beat.heart_rate:.0f}" if beat and beat.heart_rate and latest - beat.time < _STALE_S else "--"
        )
        pulse = Text.assemble((f" {self._glyphs.heart} ", "red"), (f"{rate} bpm", "bold"))
        clock = f"{now // 3600:.0f}:{now // 60 % 60:02.0f}:{math.floor(now % 60):02d}"
        signal = f"{count} channel{'s' * (count > 1)} at {self._source.fs:.5g} Hz"
        animal = "" if self._state.subject == "human" else self._state.subject
        return _justified(
            pulse, self._joined([animal, signal, f"model {printable(snapshot.totals.model)}", clock]), width
        )

    def _about_channel(self, snapshot: Snapshot, seconds: float) -> list[Text | str]:
        index, quality = snapshot.channel, snapshot.quality[snapshot.channel]
        name = Text.assemble((printable(self._source.channels[index])[:28], "bold"))
        if self._chosen is None and len(self._source.channels) > 1:
            name.append(" (best)")
        look = STATUSES[quality.status if quality else None]
        status = Text(f"{look.word} {quality.score:.2f}" if quality else look.word, look.style)
        unit = printable(self._source.units[index]) if self._source.units else ""
        return [name, status, f"{seconds:.1f} s wide", f"{_amount(self._plot.size, unit)} tall"]

    def _recent_beats(self, snapshot: Snapshot) -> list[Beat]:
        since = self._now(snapshot) - _STALE_S
        return [event for event in snapshot.events if isinstance(event, Beat) and event.time > since]

    def _durations(self, snapshot: Snapshot) -> Text:
        complexes, since = Complexes(self._time_scale), self._now(snapshot) - _STALE_S
        for event in snapshot.events:
            if isinstance(event, Wave) and event.offset > since:
                complexes.add(event)
        found = list(complexes.found)
        # The newest complex may still be waiting for its T wave.
        whole = found if found and found[-1].t else found[:-1]
        p, pr, qrs, qt = whole[-1].durations() if whole else Durations()
        if not mostly_have_p([each.durations().pr for each in whole]):
            pr = math.nan
        beats = [beat for beat in self._recent_beats(snapshot) if whole and beat.time <= whole[-1].qrs.offset]
        rr = (beats[-1].rr if beats else None) or math.nan
        named = {"RR": rr, "P": p, "PR": pr, "QRS": qrs, "QT": qt}
        if self._state.subject == "human":  # Bazett's correction is to an RR of 1 s
            named["QTc"] = qt / math.sqrt(rr)
        styles = {"P": WAVE_STYLES["P"], "QRS": WAVE_STYLES["QRS"], "QT": WAVE_STYLES["T"]}
        line = Text(" ")
        for name, value in named.items():
            line.append(f"{name} ", styles.get(name))
            line.append(("--" if math.isnan(value) else f"{1000 * value:.0f}").ljust(6), "bold")
        return line.append("ms, last beat", "dim")

    def _classes(self, snapshot: Snapshot) -> list[Text]:
        kinds = [event for event in snapshot.events if isinstance(event, BeatClass)]
        parts = [f"beat {kind.label} ({kind.confidence:.2f})" for kind in kinds[-1:]]
        if rhythm := snapshot.rhythm:
            parts.append(f"rhythm {rhythm.label} ({rhythm.confidence:.2f}) up to {rhythm.end:.0f} s")
        lines = [Text(" ") + self._joined(parts)] if parts else []
        if episode := snapshot.episode:
            span = f"from {episode.start:.0f} to {episode.end:.0f} s"
            lines.append(Text(f" last episode {episode.label} ({episode.confidence:.2f}) {span}"))
        return lines

    def _link(self, snapshot: Snapshot, ended: bool) -> Text:
        totals, bad = snapshot.totals, self._source.bad_frames
        silence = time.monotonic() - totals.arrived
        lost = f" ({totals.lost_s:.3g} s)" if totals.lost_s else ""
        parts: list[Text | str] = [
            Text(f"no data for {silence:.0f} s", "bold red") if silence > _SILENT_S and not ended else "",
            f"delay {1000 * totals.delay:.0f} ms" if totals.delay else "delay --",
            Text(f"{bad} bad frame{'s' * (bad != 1)}", "yellow" if bad else ""),
            Text(f"{totals.gaps} gap{'s' * (totals.gaps != 1)}{lost}", "yellow" if totals.gaps else ""),
            printable(self._source.link),
        ]
        return Text(" ") + self._joined(parts)

    def _keys(self) -> Text:
        several = {self._glyphs.arrows: "channel", "b": "best"} if len(self._source.channels) > 1 else {}
        line = Text()
        for key, action in {**several, "+-": "zoom", "q": "quit"}.items():
            line.append(f" {key} ", "bold").append(f"{action} ", "dim")
        return line

    def _tally(self, snapshot: Snapshot) -> Text:
        totals = snapshot.totals
        mean = f", mean {totals.rr_count / totals.rr_sum_minutes:.0f} bpm" if totals.rr_count else ""
        return Text.assemble(
            (f" {totals.heartbeats} heartbeats in {self._now(snapshot):.1f} s{mean}", "bold")
        )


def _justified(left: Text, right: Text, width: int) -> Text:
    return Text.assemble(left, " " * max(width - left.cell_len - right.cell_len - 1, 1), right)


def _amount(value: float, unit: str) -> str:
    if unit in ("T", "V") and 1e-15 <= value < 1:
        thousands = math.floor(math.log10(value) / 3)
        value, unit = value / 1000**thousands, _SI_PREFIXES[thousands] + unit
    return f"{value:.0f} {unit}".strip() if 100 <= value < 1e7 else f"{value:.2g} {unit}".strip()
