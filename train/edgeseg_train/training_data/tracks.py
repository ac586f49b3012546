"""Recordings made ready to cut windows from: filtered as the stream filters them, with per-sample labels."""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import resample_poly

from edgeseg.arrays import Floats, Ints
from edgeseg.compiled.preprocessing import resample
from edgeseg.models.description import QRS, RATE, P, T
from edgeseg.simulate.heart import Dipole, Heart
from edgeseg_train.datasets.physionet import NOT_ECG
from edgeseg_train.datasets.recording import WITHOUT_P_WAVES, LabelledWave, Recording
from edgeseg_train.training_data.labels import (
    IS_NONE,
    IS_P,
    IS_QRS,
    IS_T,
    LABEL_RATE,
    UNKNOWN,
    Allowed,
    Canvas,
    loosen,
    wave_labels,
)

_SHARED_MARK_SLACK_S = 0.016  # marks made on two leads at once fit neither exactly
_SIMULATED_SLACK_S = 0.012
_FASTEST_ADULT = 2.7


@dataclass
class Track:
    signal: Floats
    """Leads × samples at LABEL_RATE, each lead scaled so that its QRS is about 1 from peak to peak."""
    allowed: Allowed
    centres: Ints
    """Places to centre a window on."""
    exact: bool = False
    """Every wave has both bounds, so waves can be reshaped one by one."""
    fastest: float = 1.0
    """How many times as fast it may be played. Any more, and its waves would pass for other things."""
    has_rests: bool = True
    """There is a rest between beats, which may be stretched on its own."""


def prepared_leads(signal: Floats, fs: float) -> Floats:
    at_model_rate = resample(signal, fs)
    for lead in at_model_rate:
        known = np.flatnonzero(~np.isnan(lead))
        lead[:] = (
            np.interp(np.arange(len(lead)), known, lead[known] - np.median(lead[known])) if len(known) else 0
        )
    # Twice the model's rate keeps the labels' precision and makes linear interpolation good enough.
    fine = resample_poly(at_model_rate, LABEL_RATE // RATE, 1, axis=1, padtype="line")
    fast = fine - uniform_filter1d(fine, LABEL_RATE // 4, axis=1)
    stretches = np.array_split(fast, max(fast.shape[1] // (2 * LABEL_RATE), 1), axis=1)
    size = np.median([np.ptp(stretch, axis=1) for stretch in stretches], axis=0)
    scaled: Floats = (fine / np.where(size > 0, size, 1)[:, None]).astype(np.float32)
    return scaled


def labelled_places(allowed: Allowed) -> Ints:
    return np.flatnonzero((allowed[:, ::20] != UNKNOWN).any(axis=0)) * 20


def wave_track(recording: Recording) -> Track:
    signal = prepared_leads(recording.signal, recording.fs)
    slack = _SHARED_MARK_SLACK_S if recording.sparse_waves else 0
    labels = (wave_labels(waves, signal.shape[1], recording) for waves in recording.waves)
    allowed = np.stack([loosen(lead, slack) for lead in labels])
    is_exact = not recording.sparse_waves and any(recording.waves)
    return Track(signal, allowed, labelled_places(allowed), is_exact, _FASTEST_ADULT)


def beat_track(recording: Recording) -> Track:
    """Windows are drawn more often around beats of a kind that is rare in the recording."""
    assert recording.beats is not None
    signal = prepared_leads(recording.signal, recording.fs)
    canvas = Canvas(signal.shape[1], recording.fs)
    canvas.paint_beats(recording.beats)
    canvas.rule_out(IS_P, recording.spans, WITHOUT_P_WAVES)
    _, kinds, counts = np.unique(recording.beats.symbols, return_inverse=True, return_counts=True)
    repeats = np.clip(np.sqrt(counts.max() / counts), 1, 8).round().astype(int)[kinds]
    centres = np.repeat(recording.beats.samples * LABEL_RATE / recording.fs, repeats).astype(int)
    return Track(signal, np.tile(canvas.allowed, (len(signal), 1)), centres, fastest=_FASTEST_ADULT)


def rhythm_track(recording: Recording) -> Track:
    """All that a rhythm label says of single samples: fibrillation has no P waves."""
    signal = prepared_leads(recording.signal, recording.fs)
    allowed = np.full(signal.shape, UNKNOWN & ~IS_P if recording.rhythm == "af" else UNKNOWN, np.uint8)
    return Track(signal, allowed, np.arange(LABEL_RATE, signal.shape[1], LABEL_RATE // 2), fastest=2)


def pulse_track(recording: Recording) -> Track:
    """The pulse, pressure and respiration channels, which follow the heart but show none of its waves."""
    columns = [index for index, lead in enumerate(recording.leads) if lead in NOT_ECG]
    if not columns:
        return Track(np.zeros((0, 0)), np.zeros((0, 0), np.uint8), np.zeros(0, int))
    signal = prepared_leads(recording.signal[:, columns], recording.fs)
    allowed = np.full(signal.shape, IS_NONE, np.uint8)
    return Track(signal, allowed, labelled_places(allowed))


def tester_track(rng: np.random.Generator, seconds: float = 8.0) -> Track:
    """The triangles with which a patient simulator tests a monitor, some of them with a T wave."""
    # Most are slow and narrow, since those are the hardest to tell from a converter's glitches.
    period, width = 2.2 / 8.5 ** (rng.random() ** 1.6), 0.034 * 3.9 ** (rng.random() ** 1.8)
    rise = width * (0.5 if rng.random() < 0.6 else rng.uniform(0.3, 0.7))
    t_onset, t_width = width + 0.1 * period**0.5, 0.18 * period**0.5
    has_t = t_onset + t_width < 0.9 * period and rng.random() < 0.25
    time = np.arange(round(seconds * LABEL_RATE)) / LABEL_RATE % period
    lead = np.interp(time, [0, rise, width], [0, 1, 0])
    lead += has_t * rng.uniform(0.1, 0.6) * np.sin(np.pi * np.clip((time - t_onset) / t_width, 0, 1))
    allowed = np.full(len(time), IS_NONE, np.uint8)
    allowed[(time < width + _SIMULATED_SLACK_S) | (time > period - _SIMULATED_SLACK_S)] = IS_QRS
    allowed[has_t & (time > t_onset) & (time < t_onset + t_width)] = IS_T
    allowed = loosen(allowed, _SIMULATED_SLACK_S)[None]
    return Track(prepared_leads(lead[:, None], LABEL_RATE), allowed, labelled_places(allowed))


def random_heart(rng: np.random.Generator) -> Heart:
    fibrillating = rng.random() < 0.12
    rate = float(np.exp(rng.uniform(np.log(24), np.log(260))))
    return Heart(
        rate=rate,
        variability=0.2 if fibrillating else rng.uniform(0, 0.06),
        p_size=0.0 if fibrillating else rng.uniform(0.6, 1.8),
        t_size=rng.choice([1, 1, 1, -1]) * float(np.exp(rng.uniform(np.log(0.5), np.log(7)))),
        pr=rng.uniform(0.13, 0.24),
        qrs_stretch=rng.uniform(0.7, 1.6 if rate < 150 else 1.1),
        t_stretch=rng.uniform(0.7, 1.3),
        qtc=rng.uniform(0.35, 0.48),
        ectopic_every=int(rng.choice([0, 0, 0, 2, 3, 5])) if rate < 130 else 0,
        seed=int(rng.integers(2**31)),
    )


def simulated_track(rng: np.random.Generator, seconds: float = 8.0) -> Track:
    """Simulated hearts reach rates and shapes that the databases do not."""
    heart = random_heart(rng)
    _, moment = Dipole(heart, LABEL_RATE).render(round(seconds * LABEL_RATE))
    directions = np.array([[0.7], [0.7], [0.0]]) + rng.normal(0, 0.4, (3, 3))
    signal = prepared_leads(moment @ directions, LABEL_RATE)
    waves = []
    for beat in takewhile(lambda beat: beat.time < seconds + 1, heart.beats()):
        for kind in (P, QRS, T):
            if bounds := beat.bounds(kind):
                onset, offset = (round(bound * LABEL_RATE) for bound in bounds)
                waves.append(LabelledWave(kind, onset, (onset + offset) // 2, offset))
    canvas = Canvas(signal.shape[1], LABEL_RATE)
    canvas.paint_waves(waves)
    allowed = np.tile(loosen(canvas.allowed, _SIMULATED_SLACK_S), (len(signal), 1))
    return Track(signal, allowed, labelled_places(allowed))
