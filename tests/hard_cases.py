"""Scores on signals that are not a resting adult's ECG, for the tests and the benchmarks alike.

Each function takes a `run` from `edgeseg_train.scoring.databases.pipeline`.
"""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.signal import butter, sosfiltfilt

from edgeseg import Beat, Quality, Wave
from edgeseg.models.description import QRS, P
from edgeseg_train.datasets import scenes
from edgeseg_train.datasets.noise import qrs_size, read_noise
from edgeseg_train.datasets.physionet import DATABASES, NOT_ECG
from edgeseg_train.datasets.recording import WITHOUT_P_WAVES
from edgeseg_train.scoring.beats import beat_counts
from edgeseg_train.scoring.counts import rates
from edgeseg_train.scoring.databases import by_channel
from support import of_type

MUSCLE_SNR_DB = 6


@cache
def recordings_of(name, root, split):
    return [DATABASES[name].load(record) for record in DATABASES[name].records(root, split)]


def counts_of(run, recording):
    (beats,) = by_channel(run(recording.signal[:, :1], recording.fs), Beat)
    return beat_counts(recording, np.array([beat.time for beat in beats]))


def f1_of(run, recordings):
    return rates(*np.sum([counts_of(run, recording) for recording in recordings], axis=0))["f1"]


def delays_of(fired, recording):
    """From the nearest labelled R-peak, for the triggers that have one within 150 ms."""
    beats = recording.beats.samples / recording.fs
    delays = fired - beats[np.abs(fired[:, None] - beats).argmin(axis=1)]
    return delays[np.abs(delays) <= 0.15]


def trigger_scores(run, recordings):
    """F1 on the first lead, and the delays."""
    counts, delays = [], []
    for recording in recordings:
        triggers = of_type(run(recording.signal[:, :1], recording.fs), "trigger")
        fired = np.array([trigger.emitted for trigger in triggers])
        counts.append(beat_counts(recording, fired))
        delays.append(delays_of(fired, recording))
    return rates(*np.sum(counts, axis=0))["f1"], np.concatenate(delays)


def faster_f1(run, recordings, factor):
    return {each.name: f1_of(run, [scenes.played_faster(each, factor)]) for each in recordings}


def scenes_of(root, split, count=40, seconds=60):
    """For each kind of scene, `count` that are spliced, or one from the start of each record."""
    recordings, rng = recordings_of("mitdb", root, split), np.random.default_rng(0)
    donors, muscle = scenes.donors_of(recordings, leads=1), read_noise(root, "ma", split, 360)[:, 0]
    starts = [scenes.excerpt(recording, 0, 5 * seconds) for recording in recordings]
    return {
        "small between large": [scenes.small_between_large(donors, seconds, rng) for _ in range(count)],
        "after a run of large": [scenes.small_between_large(donors, seconds, rng, 8) for _ in range(count)],
        "wide tachycardia": [scenes.wide_tachycardia(donors, seconds, rng) for _ in range(count)],
        "muscle noise": [scenes.in_noise(each, muscle, MUSCLE_SNR_DB) for each in starts],
        "impulses": [scenes.between_impulses(each, rng) for each in starts],
    }


def triangles(width, rate, seconds=20, fs=500, noise=0.005):
    """A patient simulator's pulses, and the times of their peaks."""
    peaks = np.arange(0.5, seconds - 0.3, 60 / rate)
    distance = np.abs(np.arange(seconds * fs)[:, None] / fs - peaks).min(axis=1)
    pulses = np.maximum(1 - 2 * distance / width, 0)
    return pulses + np.random.default_rng(0).normal(0, noise, len(pulses)), peaks


def have_p(beat_times, waves):
    """For each beat, whether a P wave ends in the 350 ms before it."""
    ends = np.array([wave.offset for wave in waves if wave.wave == "P"])
    before = np.asarray(beat_times)[:, None] - ends
    return ((before > 0) & (before < 0.35)).any(axis=1)


def band_noise(length, fs, rng):
    """From 2 to 35 Hz, with a standard deviation of 1."""
    noise = sosfiltfilt(butter(2, (2, 35), "band", fs=fs, output="sos"), rng.normal(size=length))
    return noise / noise.std()


def with_p_in_noise(recording, size, draw_over, rng):
    """The leads in 2–35 Hz noise, whose standard deviation is `size` of the QRS; and their beats with a P.

    Only the stretch that has labels is kept, since the P waves outside it cannot be drawn over.
    """
    fs = recording.fs
    signal, times = np.full(recording.signal.shape, np.nan), []
    for lead, source, waves in zip(signal.T, recording.signal.T, recording.waves, strict=True):
        pairs = pairwise(waves)
        peaks = np.array([qrs.peak for p, qrs in pairs if (p.kind, qrs.kind) == (P, QRS)])
        times.append(peaks / fs)
        if not len(peaks):
            continue
        kept = slice(max(waves[0].first - round(0.05 * fs), 0), waves[-1].last + round(0.3 * fs))
        lead[kept] = source[kept]
        for wave in waves:
            if draw_over and wave.kind == P:
                span = lead[wave.first : wave.last + 1]
                span[:] = np.linspace(span[0], span[-1], len(span))
        lead += size * qrs_size(source, peaks, fs) * band_noise(len(lead), fs, rng)
    return replace(recording, signal=signal), times


def p_share_in_noise(run, recordings, size, draw_over, lead=None):
    """The per cent of LUDB's beats with a P wave that are given one, on one lead or on all."""
    rng, found = np.random.default_rng(0), []
    for recording in recordings:
        if lead is not None:
            recording = replace(recording, signal=recording.signal[:, [lead]], waves=[recording.waves[lead]])
        noisy, times = with_p_in_noise(recording, size, draw_over, rng)
        found += map(have_p, times, by_channel(run(noisy.signal, noisy.fs), Wave))
    return 100 * np.concatenate(found).mean()


def within(times, recording, rhythms, margin=0):
    inside = np.zeros(len(times), bool)
    for start, stop, rhythm in recording.spans:
        if rhythm in rhythms:
            inside |= (times >= start / recording.fs + margin) & (times < stop / recording.fs - margin)
    return inside


def p_share_in_fibrillation(run, recordings):
    """For each of the two leads, the per cent of beats in atrial fibrillation or flutter with a P wave."""
    found = [[], []]
    for recording in recordings:
        if any(span.rhythm in WITHOUT_P_WAVES for span in recording.spans):
            events = list(run(recording.signal, recording.fs))
            for own, beats, waves in zip(
                found, *(by_channel(events, kind) for kind in (Beat, Wave)), strict=True
            ):
                times = np.array([beat.time for beat in beats])
                own.append(have_p(times[within(times, recording, WITHOUT_P_WAVES)], waves))
    return [100 * np.concatenate(own).mean() for own in found]


def good_share_of_pulses(run, recordings):
    """For each kind of channel that is no ECG, the per cent of its seconds that are `good`."""
    is_good = {name: [] for name in sorted(NOT_ECG)}
    for recording in recordings:
        for name, lead in zip(recording.leads, recording.signal.T, strict=True):
            if name in NOT_ECG:
                (qualities,) = by_channel(run(lead[:, None], recording.fs), Quality)
                is_good[name] += [quality.status == "good" for quality in qualities]
    return {name: 100 * np.mean(seconds) for name, seconds in is_good.items() if seconds}


def heart_rates_in(run, recordings, rhythms):
    """Those of the first lead within these rhythms, with NaN for none; and the seconds that they last."""
    found, seconds = [], 0
    for recording in recordings:
        fused = of_type(run(recording.signal[:, :1], recording.fs), "consensus")
        inside = within(np.array([beat.time for beat in fused]), recording, rhythms, margin=2)
        found.append(np.array([beat.heart_rate or np.nan for beat in fused])[inside])
        seconds += within(np.arange(len(recording.signal) / recording.fs), recording, rhythms, margin=2).sum()
    return np.concatenate(found), seconds
