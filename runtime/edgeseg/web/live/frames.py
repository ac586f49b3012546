"""What the live page gets each time that it asks: the newest of its traces, and the state of the stream."""

import math
import time
from typing import Any

from edgeseg.events import STATUSES, Beat, Wave
from edgeseg.limits import TIME_SCALES
from edgeseg.measure.complexes import Complexes, Durations, mostly_have_p
from edgeseg.measure.trace import TraceFilter
from edgeseg.models.description import RATE
from edgeseg.pipeline.heart_rate import LONGEST_INTERVAL_S
from edgeseg.pipeline.mains import Mains
from edgeseg.sinks.state import Snapshot, State
from edgeseg.sources.source import Source
from edgeseg.web.packing import curve, packed

HISTORY_S = 30
"""In slowed time, like the two below."""
_REVISED_S = 1.0  # the baseline of the newest signal changes as more comes
_RUN_UP_S = 1.0
_INTERVALS_FROM_S = 4.0


class Frames:
    def __init__(self, state: State, source: Source, mains: Mains) -> None:
        self._state, self._source, self._time_scale = state, source, TIME_SCALES[state.subject]
        self._filter = TraceFilter(source.fs, mains, state.subject)

    def since(self, seen: float, channels: list[int]) -> dict[str, Any]:
        """For a viewer that has these channels up to `seen` seconds."""
        best = self._state.snapshot(None, 0)
        totals, now = best.totals, best.totals.samples / self._source.fs
        is_beating = totals.consensus and now - totals.consensus.time < LONGEST_INTERVAL_S / self._time_scale
        return {
            "time": now,
            "traces": self._traces(
                max(seen - _REVISED_S / self._time_scale, now - HISTORY_S / self._time_scale), channels
            ),
            "marks": [self._marks(channel, seen - 3) for channel in channels],
            "gaps": [
                [gap.start, gap.end, gap.reason, gap.channel]
                for gap in self._state.recent_gaps()
                if gap.end > seen - 3
            ],
            "heartRate": totals.consensus.heart_rate if totals.consensus and is_beating else None,
            "intervals": self._intervals(best, now),
            "best": best.channel,
            "scores": packed([round(100 * each.score) if each else 0 for each in best.quality], 1),
            "statuses": packed(
                [STATUSES.index(each.status) if each else len(STATUSES) for each in best.quality], 1
            ),
            "link": self._source.link,
            "silence": round(time.monotonic() - totals.arrived, 1),
            "totals": {
                "beats": totals.heartbeats,
                "gaps": totals.gaps,
                "lost": totals.lost_s,
                "badFrames": self._source.bad_frames,
            },
        }

    def _traces(self, start: float, channels: list[int]) -> dict[str, Any]:
        """Numbered at the filter's rate from the start of the stream."""
        rate, fs = self._filter.rate, self._source.fs
        wanted = max(math.floor(start * rate), 0)
        first, samples = self._state.samples_since(round((wanted - _RUN_UP_S * RATE) / rate * fs), channels)
        origin = round(first / fs * rate)
        skipped = max(wanted - origin, 0)
        rows = self._filter(samples)[:, skipped:] if samples.size else [samples[:0, 0] for _ in channels]
        return {"first": origin + skipped, "curves": [curve(row, 2) for row in rows]}

    def _marks(self, channel: int, since: float) -> list[tuple[float, float, str]]:
        marks = (
            (event.onset, event.offset, event.wave)
            if isinstance(event, Wave)
            else (event.time, event.time, "R")
            for event in self._state.snapshot(channel, 0).events
            if isinstance(event, Wave | Beat)
        )
        return [mark for mark in marks if mark[1] > since]

    def _intervals(self, best: Snapshot, now: float) -> dict[str, int | None]:
        """In ms, of the best channel's last whole beat, while that channel is good."""
        complexes, quality = Complexes(self._time_scale), best.quality[best.channel]
        for event in best.events:
            if isinstance(event, Wave) and event.onset > now - _INTERVALS_FROM_S / self._time_scale - 1:
                complexes.add(event)
        whole = [
            each.durations()
            for each in list(complexes.found)[1:]
            if each.t or each is not complexes.found[-1]
        ]
        durations = whole[-1] if whole and quality and quality.status == "good" else Durations()
        if not mostly_have_p([each.pr for each in whole]):
            durations = durations._replace(pr=math.nan)
        return {
            name: None if math.isnan(each) else round(1000 * each)
            for name, each in durations._asdict().items()
        }
