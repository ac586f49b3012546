"""The last defence against a misread source: says when a result is hard to believe, and what was assumed."""

from edgeseg.events import End
from edgeseg.limits import COARSE_BELOW
from edgeseg.sources.source import Source

_FEWEST_BEATS_A_MINUTE = 20
_LONGEST_PAUSE_S = 5.0
_MOST_LOST_SHARE = 0.2


def coarse_note(fs: float, time_scale: int = 1) -> str:
    """Empty at a rate that is high enough for the waves."""
    if fs / time_scale >= COARSE_BELOW:
        return ""
    hz = 100 * time_scale
    return f"at {fs:.6g} Hz beats are found, but wave bounds are coarse; sample at {hz} Hz or more for those"


def doubt_about(source: Source, end: End) -> str:
    """A warning, or nothing if the result is plausible."""
    signal_s = (end.samples - end.lost_samples) / source.fs
    findings = []
    if end.samples and not end.beats:
        findings.append(f"no heartbeat was found in {signal_s:,.1f} s of signal")
    elif end.beats * 60 < _FEWEST_BEATS_A_MINUTE * (signal_s - _LONGEST_PAUSE_S):
        findings.append(f"only {end.beats:,} beats were found in {signal_s:,.1f} s of signal")
    if end.lost_samples > _MOST_LOST_SHARE * end.samples:
        findings.append(f"{end.lost_samples / end.samples:.0%} of the samples are missing")
    if not findings:
        return ""
    assumed = source.assumptions or [f"a sample rate of {source.fs:.6g} Hz (--fs)"]
    return f"warning: {' and '.join(findings)}; check what was assumed: {'; '.join(assumed)}"
