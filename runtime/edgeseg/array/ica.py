"""ICA cleaning: keep the independent components that look like a heart, and mix them back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.array.components import SHORTEST_S, live_channels, require_ica, separate
from edgeseg.array.excerpt import Excerpt, take_excerpt
from edgeseg.array.heart_likeness import heart_shares, mean_quality
from edgeseg.array.projection import ProjectedSource, Projection, Projector
from edgeseg.arrays import Floats
from edgeseg.atomic import atomic_path, write_json
from edgeseg.cli.messages import note
from edgeseg.cli.progress import progress_bar
from edgeseg.measure.cutting import read_samples
from edgeseg.models.description import RATE
from edgeseg.segmentation import run_array
from edgeseg.sources.files.recording_format import header_text
from edgeseg.sources.names import listed
from edgeseg.sources.source import Source
from edgeseg.stream import Settings

THRESHOLD = 0.2
SLIGHT_SHARE, LEAST_QUALITY_GAIN = 0.15, 0.05
"""Some of the heart always goes with what is removed. For so slight a share of the power, the channels' mean
quality must rise by this much to be worth that."""
DRIFT_HZ = 1.0
"""A component that peaks below this does not count towards that share, as the baseline is removed anyway."""


@dataclass(frozen=True)
class Cleaning:
    projection: Projection
    outcome: str
    """What was done, or why nothing was, as a sentence."""
    components: list[dict[str, Any]]
    signals: Floats
    """Samples × components of the excerpt."""


def fit(excerpt: Excerpt, settings: Settings) -> Cleaning:
    unchanged = Projection([], np.zeros(0), np.zeros((0, 0)), np.zeros(0, bool), excerpt.channels)
    with progress_bar("Finding independent components", None):
        found = separate(excerpt)
        if found is None:
            return Cleaning(
                unchanged, f"ICA changed nothing: {_why_inseparable(excerpt)}", [], np.zeros((0, 0))
            )
        scores = heart_shares(found.signals, settings)
    order = np.argsort(-scores, kind="stable")
    scores, signals = scores[order], found.signals[:, order]
    live = [name for name, alive in zip(excerpt.channels, found.live, strict=True) if alive]
    dead = [name for name in excerpt.channels if name not in live]
    kept = (scores >= THRESHOLD) | (scores.max() < THRESHOLD)
    projection = Projection(live, found.mean, found.mixing[:, order], kept, dead)
    components = _described(projection, scores, signals, excerpt.time_scale)
    if kept.all():
        reason = "every component looks" if scores.max() >= THRESHOLD else "no component looks"
        return Cleaning(unchanged, f"ICA changed nothing: {reason} like a heart", components, signals)
    removed = [component for component in components if not component["kept"]]
    share = sum(component["power_share"] for component in removed)
    drift_hz = DRIFT_HZ * excerpt.time_scale
    beyond_drift = sum(component["power_share"] for component in removed if component["peak_hz"] >= drift_hz)
    if beyond_drift < SLIGHT_SHARE and _quality_gain(excerpt, projection, settings) < LEAST_QUALITY_GAIN:
        outcome = f"ICA changed nothing: removing {share:.0%} of the power would not make it clearer"
        return Cleaning(unchanged, outcome, [{**each, "kept": True} for each in components], signals)
    outcome = (
        f"ICA kept {kept.sum()} of {len(kept)} components and removed {len(removed)}, "
        f"which held {share:.0%} of the power"
    )
    if dead:
        outcome += f"; left alone as dead: {listed(dead)}"
    return Cleaning(projection, outcome, components, signals)


def _quality_gain(excerpt: Excerpt, projection: Projection, settings: Settings) -> float:
    before = np.concatenate(excerpt.pieces)
    stages = before, Projector(projection, excerpt.channels)(before)
    plain = replace(settings, latency=None, classify=False)
    old, new = (mean_quality(run_array(each, RATE * excerpt.time_scale, None, plain)) for each in stages)
    return float((new - old).sum() / len(projection.channels))


def _described(
    projection: Projection, scores: Floats, signals: Floats, time_scale: int
) -> list[dict[str, Any]]:
    # Each channel counts alike, since channels may be in different units.
    shares = projection.mixing**2 / (projection.mixing**2).sum(axis=1, keepdims=True)
    return [
        {
            "kept": bool(kept),
            "score": round(float(score), 3),
            "power_share": round(float(share.mean()), 4),
            "peak_hz": _peak_frequency(signal, time_scale),
            "strongest_channel": projection.channels[int(share.argmax())],
        }
        for kept, score, share, signal in zip(projection.kept, scores, shares.T, signals.T, strict=True)
    ]


def _why_inseparable(excerpt: Excerpt) -> str:
    count = live_channels(excerpt).sum()
    if count < 2:
        return f"it needs two live channels or more, and there {'is one' if count else 'are none'}"
    shortest = SHORTEST_S / excerpt.time_scale
    return f"it needs {shortest:.2g} s without gaps, on channels that are not copies of one another"


def _peak_frequency(signal: Floats, time_scale: int) -> float:
    from scipy.signal import welch

    hertz, power = welch(np.nan_to_num(signal), RATE * time_scale, nperseg=round(SHORTEST_S * RATE))
    return round(float(hertz[power.argmax()]), 2)


def fit_and_save(open_source: Callable[[], Source], prefix: Path, settings: Settings) -> Projection:
    """Fit a cleaning, and save it and the cleaned signal beside `prefix`."""
    require_ica()
    with open_source() as source:
        cleaning = fit(take_excerpt(source, settings.time_scale), settings)
    with ProjectedSource(open_source(), cleaning.projection) as cleaned:
        _save(cleaned, Path(f"{prefix}.cleaned.csv"))
    described = {
        **cleaning.projection.to_dict(),
        "outcome": cleaning.outcome,
        "components": cleaning.components,
    }
    write_json(Path(f"{prefix}.projection.json"), described)
    note(f"{prefix.name}: {cleaning.outcome}")
    return cleaning.projection


def _save(source: Source, path: Path) -> None:
    row = ",".join(["%.9g"] * len(source.channels)) + "\n"
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as out:
        out.write(header_text(source.fs, source.channels, source.units))
        for samples in read_samples(source, "Saving the cleaned signal"):
            rows_format = row * len(samples)  # one formatting call a block is far faster than one a row
            out.write(rows_format % tuple(samples.ravel().tolist()))
