"""The last defence against a misread source: says when a result is hard to believe, and what was assumed."""

import numpy as np

from edgeseg.events import Beat, End, Event
from edgeseg.limits import COARSE_BELOW
from edgeseg.sources.source import Block, Source

_FEWEST_BEATS_A_MINUTE = 20
_LONGEST_PAUSE_S, _FIRST_BEAT_S = 5.0, 15.0
_MOST_LOST_SHARE = 0.2
_PLAIN_REASONS = ("lead_off", "disconnected", "overflow", "unusable")  # no misreading makes these


def coarse_note(fs: float, time_scale: int = 1) -> str:
    """Empty at a rate that is high enough for the waves."""
    if fs / time_scale >= COARSE_BELOW:
        return ""
    hz = 100 * time_scale
    return f"at {fs:.6g} Hz beats are found, but wave bounds are coarse; sample at {hz} Hz or more for those"


def _warning(source: Source, findings: list[str]) -> str:
    assumed = source.assumptions or [f"a sample rate of {source.fs:.6g} Hz (--fs)"]
    return f"warning: {' and '.join(findings)}; check what was assumed: {'; '.join(assumed)}"


class Doubts:
    """Watches one run, and warns through its source."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._awaits_beat = bool(source.link)  # a board's run may never end
        self._has_warned = False
        self._signal_samples = self._explained = 0

    def watch(self, block: Block, events: list[Event]) -> None:
        if block.missing in _PLAIN_REASONS:
            self._explained += int(np.isnan(block.samples).all(axis=1).sum())
        if not self._awaits_beat:
            return
        self._awaits_beat = not any(isinstance(event, Beat) for event in events)
        self._signal_samples += int(np.isfinite(block.samples).any(axis=1).sum())
        if self._awaits_beat and self._signal_samples > _FIRST_BEAT_S * self._source.fs:
            self._awaits_beat, self._has_warned = False, True
            self._source.warn(_warning(self._source, [f"no heartbeat in the first {_FIRST_BEAT_S:g} s"]))

    def conclude(self, end: End) -> None:
        signal_s = (end.samples - end.lost_samples) / self._source.fs
        findings = []
        if signal_s and not end.beats and not self._has_warned:
            findings.append(f"no heartbeat was found in {signal_s:,.1f} s of signal")
        elif 0 < end.beats * 60 < _FEWEST_BEATS_A_MINUTE * (signal_s - _LONGEST_PAUSE_S):
            findings.append(f"only {end.beats:,} beats were found in {signal_s:,.1f} s of signal")
        if end.lost_samples - self._explained > _MOST_LOST_SHARE * end.samples:
            findings.append(f"{end.lost_samples / end.samples:.0%} of the samples are missing")
        if findings:
            self._source.warn(_warning(self._source, findings))
