"""The measurements of every heartbeat in a recording, and their summary."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Bools, Floats
from edgeseg.limits import Subject
from edgeseg.measure.complexes import mostly_have_p

_NEIGHBOURS = 5  # on each side; an odd count makes both intervals of bigeminy stand out
_LARGEST_NORMAL_CHANGE = 0.2
_NN50_MS = 50.0005  # just over, so that rounding cannot count a difference of exactly 50 ms


class MeasuredBeat(NamedTuple):
    """Seconds, or NaN where unknown."""

    time: float
    good_channels: int
    """How many the intervals rest on. With none, they are the best channel's."""
    rr: float
    rr_good: bool
    """A good channel with no gap saw the whole RR interval."""
    p: float
    pr: float
    qrs: float
    qt: float
    tracked: bool = False


class BeatTable:
    """One array for each measurement, with one entry for each heartbeat."""

    def __init__(self, rows: Sequence[float], duration: float, subject: Subject = "human") -> None:
        """`rows` holds the fields of one `MeasuredBeat` after another."""
        columns = np.asarray(rows, dtype=np.float64).reshape(-1, len(MeasuredBeat._fields)).T
        self.time, good_channels, self.rr, rr_good, p, pr, qrs, qt, tracked = columns
        self.duration, self.subject = duration, subject
        self.good_channels = good_channels.astype(int)
        self.rr_good: Bools = rr_good > 0
        self.tracked: Bools = tracked > 0
        self._has_rate: Bools = self.rr_good | (self.tracked & ~np.isnan(self.rr))
        """A tracked beat's time is too rough for variability, but will do for the rate."""
        change = _change(self.rr)
        self.premature: Bools = change < -_LARGEST_NORMAL_CHANGE
        usual = (np.abs(change) <= _LARGEST_NORMAL_CHANGE) & ~_unlike_both_neighbours(self.rr)
        self.trusted: Bools = self.rr_good & usual & ~np.roll(self.premature, 1)
        """The RR intervals that count towards heart rate variability."""
        self.has_pr = mostly_have_p(pr[self.good_channels > 0])
        """Whether a summary may give one."""
        # Both corrections are to a human's RR of 1 s, and no one formula is agreed on for an animal.
        qt_to_correct = qt if subject == "human" else np.full_like(qt, np.nan)
        self.measures: dict[str, Floats] = {
            "rr_ms": 1000 * self.rr,
            "heart_rate_bpm": 60 / self.rr,
            "p_ms": 1000 * p,
            "pr_ms": 1000 * pr,
            "qrs_ms": 1000 * qrs,
            "qt_ms": 1000 * qt,
            "qtc_bazett_ms": 1000 * qt_to_correct / np.sqrt(self.rr),
            "qtc_fridericia_ms": 1000 * qt_to_correct / np.cbrt(self.rr),
        }

    def reliable(self, name: str) -> Floats:
        """A measure with NaN wherever it does not count towards the summary."""
        good = self.good_channels > 0
        if name in ("rr_ms", "heart_rate_bpm"):
            good = self._has_rate
        elif name.startswith("qtc"):
            good = good & self.trusted
        elif name == "pr_ms":
            good = good & self.has_pr
        return np.where(good, self.measures[name], np.nan)

    def summary(self) -> dict[str, Any]:
        statistics = {name: _statistics(self.reliable(name)) for name in self.measures}
        if self._has_rate.any():  # beats over time; the mean of each beat's rate would favour the quick ones
            statistics["heart_rate_bpm"]["mean"] = round(60 / float(self.rr[self._has_rate].mean()), 1)
        return {
            "duration_s": round(self.duration, 3),
            "beats": len(self.time),
            "good_beats": int((self.good_channels > 0).sum()),
            **({"tracked_beats": int(self.tracked.sum())} if self.tracked.any() else {}),
            **statistics,
            "hrv": self._variability(),
        }

    def _variability(self) -> dict[str, float | None]:
        rr = self.measures["rr_ms"]
        normal = rr[self.trusted]
        steps = np.diff(rr)[self.trusted[1:] & self.trusted[:-1]]
        has_nn50 = len(steps) and self.subject == "human"  # 50 ms is half of a mouse's whole interval
        return {
            "trusted_intervals": len(normal),
            "successive_pairs": len(steps),
            "sdnn_ms": _standard_deviation(normal),
            "rmssd_ms": round(float(np.sqrt(np.mean(steps**2))), 1) if len(steps) else None,
            "pnn50_percent": round(100 * float(np.mean(np.abs(steps) > _NN50_MS)), 1) if has_nn50 else None,
        }


def _change(rr: Floats) -> Floats:
    """How far each interval is from the median of those around it, as a share of that."""
    known = ~np.isnan(rr)
    change = np.full(len(rr), np.nan)
    if known.any():
        around = sliding_window_view(np.pad(rr[known], _NEIGHBOURS, mode="reflect"), 2 * _NEIGHBOURS + 1)
        change[known] = rr[known] / np.median(around, axis=1) - 1
    return change


def _unlike_both_neighbours(rr: Floats) -> Bools:
    """In a run of ectopic beats, even the median may be one of their intervals."""
    jumps = np.abs(np.diff(np.log(rr), prepend=np.nan, append=np.nan)) > -np.log(1 - _LARGEST_NORMAL_CHANGE)
    unlike: Bools = jumps[:-1] & jumps[1:]
    return unlike


def _standard_deviation(values: Floats) -> float | None:
    return round(float(values.std(ddof=1)), 1) if len(values) > 1 else None


def _statistics(values: Floats) -> dict[str, float | None]:
    values = values[~np.isnan(values)]
    functions: dict[str, Any] = {"median": np.median, "mean": np.mean, "min": np.min, "max": np.max}
    found = {name: round(float(take(values)), 1) if len(values) else None for name, take in functions.items()}
    return {"n": len(values), **found, "sd": _standard_deviation(values)}
