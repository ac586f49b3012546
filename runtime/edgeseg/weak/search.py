"""Reads a recording in parts of a few minutes, and says of each what became of the search for its heart."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from edgeseg.arrays import Bools, Floats
from edgeseg.measure.cutting import read_samples
from edgeseg.measure.epoch import Epoch
from edgeseg.measure.template_waves import delineate
from edgeseg.models.description import RATE
from edgeseg.pipeline.resample import Resampler, resampled_length, samples_needed
from edgeseg.segmentation import run_array
from edgeseg.sources.source import Source
from edgeseg.stream import Settings
from edgeseg.weak.rhythm import CELL
from edgeseg.weak.tracker import Track, track
from edgeseg.weak.whitening import WHITE_RATE, Whitened, slopes_in_band, whiten

PART_S, SHORTEST_S = 240, 8
"""A longer part would add little to an average beat, and follow a changing heart less well."""
CLEAR_SHARE = 0.9
"""Of the seconds. If a channel is good in so many, the model needs no help."""
PLAIN_SHARE = 0.5
"""With so many, the model's own beats are kept if no rhythm can be tracked."""
MOST_UNTRACKED = 1.25
"""The model's beats for each tracked one. More mean that the tracker follows only some of the heart's shapes,
as it may in trigeminy, and would give a fraction of the rate."""

_QRS_REACH_S = 0.05
_LEAST_PEAK = 4.0
"""Standard errors from which a channel's average shows the heart."""
_FLAT_TOLERANCE = 1e-12  # of a channel's offset

Outcome = Literal["clear", "tracked", "untracked", "empty"]
"""In a part that is `clear` or `untracked`, the model's own beats stand."""


class Part(NamedTuple):
    start: float
    end: float
    outcome: Outcome
    beats: Track | None = None
    """With the times of their R-peaks in the recording."""
    channels: tuple[str, ...] = ()
    """Those whose average shows the heart, the clearest first."""


def search(source: Source, settings: Settings) -> list[Part]:
    """On the source's timing channel if it has one, or else on all."""
    names = list(source.roles.timing or source.channels)
    parts, start, rate = [], 0.0, RATE * settings.time_scale
    for signals in _parts_of(source, [source.channels.index(name) for name in names], settings.time_scale):
        outcome, beats, channels = _examine(signals, settings)
        if beats:
            beats = beats._replace(times=start + beats.times / settings.time_scale)
        parts.append(
            Part(start, start + len(signals.T) / rate, outcome, beats, tuple(names[at] for at in channels))
        )
        start = parts[-1].end
    return parts


def _parts_of(source: Source, columns: list[int], time_scale: int) -> Iterator[Floats]:
    """Channels × samples at the model's rate. The last takes up what is left, so that none is short."""
    slowed_fs, length = source.fs / time_scale, PART_S * RATE
    resampler, received, made = Resampler(slowed_fs, len(columns)), 0, 0
    held: list[Floats] = []
    for samples in read_samples(source, "Tracking a weak heart"):
        resampler.add(samples[:, columns])
        received += len(samples)
        while received >= samples_needed(made + RATE, slowed_fs):
            held.append(resampler.take(RATE))
            made += RATE
        while len(held) * RATE >= 1.5 * length:
            yield np.hstack(held[:PART_S])
            del held[:PART_S]
    if (left := resampled_length(received, slowed_fs) - made) > 0:
        held.append(resampler.take(left))
    if held:
        yield np.hstack(held)


def _examine(signals: Floats, settings: Settings) -> tuple[Outcome, Track | None, list[int]]:
    top, bottom = np.fmax.reduce(signals, axis=1), np.fmin.reduce(signals, axis=1)
    live = np.flatnonzero(top - bottom > _FLAT_TOLERANCE * np.abs(top))
    if not len(live):
        return "empty", None, []
    signals, is_present = signals[live], _has_signal(signals[live])
    plain = run_array(signals.T, RATE * settings.time_scale, None, replace(settings, latency=None))
    good_seconds = {quality.time for quality in plain.quality if quality.status == "good"}
    seconds = is_present.sum() / WHITE_RATE
    good_share = len(good_seconds) * settings.time_scale / max(int(seconds), 1)
    if good_share >= CLEAR_SHARE:
        return "clear", None, []
    if seconds >= SHORTEST_S:
        slopes = slopes_in_band(signals)[:, : len(is_present)]
        white = whiten(slopes, is_present.astype(float))
        if (beats := track(white)) and _looks_like_a_heart(white, beats, settings):
            if len(plain.consensus) > MOST_UNTRACKED * len(beats.times):
                return "untracked", None, []
            delay, channels = _r_peak(slopes, beats)
            return "tracked", beats._replace(times=beats.times + delay), live[channels].tolist()
    return "untracked" if good_share >= PLAIN_SHARE else "empty", None, []


def _has_signal(signals: Floats) -> Bools:
    """For each sample at `WHITE_RATE`, to the last whole cell: whether any channel moves."""
    steps = np.abs(np.diff(signals, prepend=signals[:, :1]))
    moves = np.asarray((steps > _FLAT_TOLERANCE * np.abs(signals)).any(axis=0))
    cells = moves[: len(moves) // (2 * CELL) * 2 * CELL].reshape(-1, 2 * CELL).any(axis=1)
    return np.repeat(cells, CELL)


def _epochs(signals: Floats, beats: Track, epoch: Epoch) -> Floats:
    """Beats of the usual shape × samples × signals."""
    places = np.round(beats.times[beats.is_usual] * WHITE_RATE).astype(int)[:, None]
    epochs: Floats = signals.T.take(places + np.arange(epoch.length) - epoch.lead, axis=0, mode="clip")
    return epochs


def _robust_mean(slopes: Floats) -> tuple[Floats, Floats]:
    """The average of each signal's epochs and its standard error, with the loud ones turned down."""
    power = (slopes**2).mean(axis=1)
    weights = 1 / np.maximum(power, np.median(power, axis=0) + 1e-9 * power.mean(axis=0) + 1e-300)
    weights /= weights.sum(axis=0)
    waves = slopes.cumsum(axis=1)
    waves -= np.linspace(waves[:, 0], waves[:, -1], waves.shape[1], axis=1)
    mean = np.einsum("bs,bts->ts", weights, waves)
    return mean, np.sqrt((weights**2 * np.diff(waves - mean, axis=1).var(axis=1)).sum(axis=0))


def _looks_like_a_heart(white: Whitened, beats: Track, settings: Settings) -> bool:
    """A pump or a swaying cable has a rhythm too. The model must find a QRS in the average beat."""
    epoch = Epoch(WHITE_RATE)
    if beats.is_usual.sum() < 3:
        return False
    strengths = (_epochs(white.signals, beats, epoch).mean(axis=0) ** 2).sum(axis=0)
    means, _ = _robust_mean(_epochs(white.slopes[np.argsort(-strengths)[:3]], beats, epoch))
    rr = float(np.median(np.diff(beats.times)))
    return any(delineate(means, epoch, min(rr, 2.0), replace(settings, subject="human")))


def _r_peak(slopes: Floats, beats: Track) -> tuple[float, list[int]]:
    """Seconds from the beats' times to the clearest channel's largest deflection; and the clear channels."""
    epoch = Epoch(WHITE_RATE)
    means, errors = _robust_mean(_epochs(slopes, beats, epoch))
    near = np.flatnonzero(np.abs(epoch.times) <= _QRS_REACH_S)
    clarity = np.abs(np.diff(means, axis=0))[near].max(axis=0) / (errors + 1e-300)
    order = np.argsort(-clarity).tolist()
    heights = np.abs(means[:, order[0]] - np.median(means[np.abs(epoch.times) < 0.15, order[0]]))
    peak = int(near[heights[near].argmax()])
    before, top, after = heights[peak - 1 : peak + 2]
    fraction = np.clip((after - before) / max(2 * (2 * top - before - after), 1e-300), -0.5, 0.5)
    # A slope is that of the half sample before it, at the model's rate, and their sum lags as they lead.
    delay = epoch.times[peak] + (fraction + 0.25) / WHITE_RATE
    return float(delay), [at for at in order if at == order[0] or clarity[at] >= _LEAST_PEAK]
