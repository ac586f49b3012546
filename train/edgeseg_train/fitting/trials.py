"""Stretches of the training data, clean and spoilt, of which the right decisions are known."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE
from edgeseg.models.weights import BeatEvidence, Evidence, PEvidence
from edgeseg_train.datasets.magnetometer import rig_noise
from edgeseg_train.datasets.noise import noise_gain
from edgeseg_train.training_data.atria import remove_p_waves, unlabel_buried_p_waves
from edgeseg_train.training_data.corrupt import Corrupter
from edgeseg_train.training_data.draws import Rng, log_uniform
from edgeseg_train.training_data.labels import ANY_QRS, IS_NONE, IS_P, LABEL_RATE, UNKNOWN, Allowed
from edgeseg_train.training_data.reshape import block_beats
from edgeseg_train.training_data.tracks import Track

SHORT, LONG = 10 * RATE, 30 * RATE
"""A trial's length. Wave labels last 10 s, and the judge needs longer to settle."""

_STEP = LABEL_RATE // RATE
_BEAT_SLACK, _P_SLACK = 15, 8
_GOOD_SNR_DB, _BAD_SNR_DB = 18, 6


@dataclass(frozen=True)
class Trial:
    signal: Floats
    """At the model's rate, with a QRS of about 1 from peak to peak."""
    allowed: Allowed
    is_good: bool | None = None
    """Whether its quality should be `good`; None if either will do."""
    beat_weight: float = 1.0
    p_weight: float = 0.0
    quality_weight: float = 1.0
    """How much its decisions count."""

    def answer(self, position: float, evidence: Evidence) -> tuple[bool, float]:
        """The right decision, and how much it counts: nothing, where the labels do not tell."""
        if isinstance(evidence, BeatEvidence):
            return self._holds(ANY_QRS, position, _BEAT_SLACK, self.beat_weight)
        if isinstance(evidence, PEvidence):
            return self._holds(IS_P, position, _P_SLACK, self.p_weight)
        return bool(self.is_good), self.quality_weight * (
            self.is_good is not None and position < len(self.signal)
        )

    def _holds(self, classes: int, position: float, slack: int, weight: float) -> tuple[bool, float]:
        near = self.allowed[max(round(position) - slack, 0) : round(position) + slack + 1]
        is_there = bool(((near & (UNKNOWN & ~classes)) == 0).any())
        return is_there, weight * (len(near) > 0 and (is_there or not (near & classes).any()))


def _cut(
    track: Track, rng: Rng, change: Callable[[Floats, Allowed], None] | None = None, speed: float = 1.0
) -> Trial:
    """Around a labelled place. Of two leads it takes the first, on which beat labels are made."""
    lead = 0 if len(track.signal) == 2 else rng.integers(len(track.signal))
    reach = round((SHORT if track.exact else LONG) * _STEP * speed)
    start = max(min(rng.choice(track.centres) - reach // 2, track.signal.shape[1] - reach), 0)
    stretch = slice(start, start + reach)
    signal, allowed = track.signal[lead, stretch].copy(), track.allowed[lead, stretch].copy()
    if change:
        change(signal, allowed)
    if speed > 1:
        signal = gaussian_filter1d(signal, 0.45 * speed)
    places = np.arange(0, len(signal) - 1, _STEP * speed)[:LONG]
    return Trial(np.interp(places, np.arange(len(signal)), signal), allowed[places.round().astype(int)])


def _beat_trials(track: Track, corrupter: Corrupter, rng: Rng) -> Iterator[Trial]:
    yield replace(_cut(track, rng), is_good=True, beat_weight=3)
    if track.fastest > 1:
        yield replace(_cut(track, rng, speed=rng.uniform(1.3, 2.3)), beat_weight=2)
    # Strong motion noise counts most, since it is there that the judge decides.
    for name, lowest, highest, beat_weight in (
        ("em", -2, 4, 3),
        ("em", 2, 10, 3),
        ("em", 6, 30, 1),
        (rng.choice(["ma", "pink"]), 0, 30, 1),
    ):
        trial, snr = _cut(track, rng), rng.uniform(lowest, highest)
        noise = noise_gain(1, snr) * corrupter.noise(name, rng, len(trial.signal))
        is_good = None if _BAD_SNR_DB < snr < _GOOD_SNR_DB else snr >= _GOOD_SNR_DB
        # Added noise is of a few kinds only, so it counts for less than recordings that people judged.
        yield replace(
            trial,
            signal=trial.signal + noise,
            is_good=is_good,
            beat_weight=beat_weight,
            quality_weight=1 if is_good else 0.05,
        )


def _wave_trials(track: Track, corrupter: Corrupter, rng: Rng) -> Iterator[Trial]:
    yield replace(_cut(track, rng), p_weight=4)
    # A P wave that is assumed misleads more than one that is left out.
    for change, weight in ((None, 1.0), (partial(remove_p_waves, rng=rng), 1.25)):
        trial = _cut(track, rng, change)
        noise = log_uniform(rng, 0.008, 0.08) * corrupter.noise("heart", rng, len(trial.signal))
        unlabel_buried_p_waves(trial.signal, noise, trial.allowed)
        yield replace(trial, signal=trial.signal + noise, p_weight=weight)
    if track.exact:
        # A beat invented in a standstill is the worst of the errors. Most follow enough beats to judge by.
        share, weight = (rng.uniform(0.45, 0.6), 12) if rng.random() < 0.75 else (0, 3)
        trial = _cut(track, rng, partial(_stop_the_ventricles, after=share, rng=rng))
        yield replace(
            trial, signal=trial.signal + rng.normal(0, 0.003, len(trial.signal)), beat_weight=weight
        )


def _stop_the_ventricles(signal: Floats, allowed: Allowed, after: float, rng: Rng) -> None:
    """After this share of the signal, only P waves are left."""
    start = round(after * len(signal))
    block_beats(signal[start:], allowed[start:], rng, share=1)


def _heartless_trials(corrupter: Corrupter, rng: Rng) -> Iterator[Trial]:
    for name in ("white", "pink", "brown", "heart", "em", "ma"):
        yield Trial(corrupter.noise(name, rng, LONG), np.full(LONG, IS_NONE, np.uint8), False, beat_weight=8)


def _magnetometer_trials(tracks: Iterable[Track], rng: Rng) -> Iterator[Trial]:
    for track in tracks:
        trial = _cut(track, rng)
        noise = noise_gain(1, rng.uniform(2, 9)) * rig_noise(rng, len(trial.signal), RATE).total
        yield replace(trial, signal=trial.signal + noise, beat_weight=2)
    yield Trial(rig_noise(rng, LONG, RATE).total, np.full(LONG, IS_NONE, np.uint8), False, beat_weight=2)


def trials_of(
    tracks: Mapping[str, Sequence[Track]], corrupter: Corrupter, rounds: int, rng: Rng
) -> list[Trial]:
    """Each round draws from every source that the recipe has."""

    def drawn(*names: str) -> Iterator[Track]:
        return (tracks[name][int(rng.integers(len(tracks[name])))] for name in names if tracks.get(name))

    trials: list[Trial] = []
    for index in range(rounds):
        for track in drawn("mitdb", "mitdb" if index % 2 else "qtdb_beats", "own"):
            trials += _beat_trials(track, corrupter, rng)
        for track in drawn(*["ludb"] * 8, *["own"] * 4, "qtdb_beats", "simulated"):
            trials += _wave_trials(track, corrupter, rng)
        for track in drawn("mitdb", "cinc2017", "cinc2017"):
            trials.append(
                replace(_cut(track, rng), is_good=True, beat_weight=0, p_weight=2, quality_weight=3)
            )
        trials += (
            replace(_cut(track, rng), is_good=False, beat_weight=0, quality_weight=1.5)
            for track in drawn("unreadable", "vfdb")
        )
        trials += (
            replace(_cut(track, rng), beat_weight=3)
            for track in drawn(*["scenes"] * 4, "simulated", "tester", "vfdb_beats")
        )
        trials += (
            replace(_cut(track, rng), is_good=False, beat_weight=3, quality_weight=10)
            for track in drawn("cinc2015", "cinc2015")
        )
        if corrupter.magnetometer_share:
            trials += _magnetometer_trials(drawn("mitdb", "qtdb_beats", "own"), rng)
        if index % 6 == 0:
            trials += _heartless_trials(corrupter, rng)
    return trials
