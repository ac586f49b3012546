"""Finds mains hum in each window and subtracts it, with no filter delay and no ringing.

A notch filter would need a second to settle and misses a mains frequency that is slightly off. Here the
frequency is measured in the window itself, and each harmonic is fitted as a tone of slowly changing size.
"""

import math
from typing import Literal

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.resample import cutoff_hz

Mains = Literal["auto", "50", "60", "off"]

NOMINALS = {"auto": [50.0, 60.0], "50": [50.0], "60": [60.0], "off": []}
SEGMENT = 25  # 100 ms: 50 and 60 Hz are orthogonal over it, and ±5 Hz can be told apart
SEGMENTS = WINDOW // SEGMENT
HARMONICS = 5
STOPBAND = 1.38  # of the resampler's cutoff; it removes the tones above this
MIN_STEADINESS = 0.7
MIN_AMPLITUDE = 0.15  # of the window's mean magnitude; the network ignores less
MIN_FITTED_AMPLITUDE = 0.07  # of the first tone; with less, what was heard is the skirt of some other tone
LOWEST_TONE_HZ = 2  # a slower one is the baseline's to follow
HEART_BAND_HZ = 35
MIN_AMPLITUDE_IN_HEART_BAND = 0.5  # a weaker tone down there is more likely the heart's own
LOWEST_HEARD_HZ = 8  # hum that sampling folds below this cannot be told from a fast heart, and is left in
MOST_OFF_IN_HEART_BAND_HZ = 1.5  # a tone down there that is further from its place is not the mains
_TIME = np.arange(WINDOW, dtype=np.float32)


def tones(nominal: float, fs: float) -> list[tuple[int, float]]:
    """Each place where hum can land after sampling at `fs`, as (harmonic, shift): harmonic × f + shift Hz."""
    limit = STOPBAND * cutoff_hz(fs)
    found = [
        (harmonic, -fold * fs)
        for harmonic in range(1, HARMONICS + 1)
        for fold in range(math.ceil((harmonic * nominal + limit) / fs))
        if LOWEST_TONE_HZ < abs(harmonic * nominal - fold * fs) < limit
    ]
    return sorted(found, key=lambda tone: (tone[0], abs(tone[0] * nominal + tone[1])))


def _folded(hertz: float, fs: float) -> float:
    return abs(math.remainder(hertz, fs))


class HumFinder:
    def __init__(self, fs: float, mains: Mains) -> None:
        heard = [nominal for nominal in NOMINALS[mains] if _folded(nominal, fs) >= LOWEST_HEARD_HZ]
        self.nominals = [(nominal, tones(nominal, fs)) for nominal in heard]
        self._most_off = np.array(
            [MOST_OFF_IN_HEART_BAND_HZ if _folded(hertz, fs) < HEART_BAND_HZ else np.inf for hertz in heard]
        )
        step = 2 * np.pi / RATE * np.array([nominal + places[0][1] for nominal, places in self.nominals])
        probes = np.exp(-1j * np.outer(np.arange(SEGMENT), step)) * (2 / SEGMENT)
        self._probes = probes.astype(np.complex64).view(np.float32)
        self._expected_turn = np.exp(-1j * step * SEGMENT).astype(np.complex64)

    def find(self, windows: Floats, present: Floats | None) -> list[tuple[np.ndarray, Floats]]:
        """Groups of (rows, their hum), for float32 `windows` without baseline and of mean magnitude 1."""
        if not self.nominals:
            return []
        segments = windows[:, -SEGMENTS * SEGMENT :].reshape(len(windows), SEGMENTS, SEGMENT)
        phasors = (segments @ self._probes).view(np.complex64)
        size = np.abs(phasors)
        strong = size > MIN_AMPLITUDE
        if present is None and strong.sum(axis=1).max() < MIN_STEADINESS * SEGMENTS:
            return []
        # Phase alone votes, so that one QRS or pacing spike cannot outweigh steady hum.
        direction = phasors * (strong / (size + np.float32(1e-9)))
        turn = (direction[:, 1:] * direction[:, :-1].conj()).sum(axis=1) * self._expected_turn
        pairs = SEGMENTS - 1 if present is None else _whole_segment_pairs(present)
        off_hz = np.angle(turn) * (RATE / SEGMENT / (2 * np.pi))
        steady = (np.abs(turn) > MIN_STEADINESS * pairs) & (np.abs(off_hz) <= self._most_off)
        chosen = np.where(steady.any(axis=1), (steady * size.sum(axis=1)).argmax(axis=1), -1)
        groups = []
        for index, (nominal, places) in enumerate(self.nominals):
            rows = np.flatnonzero(chosen == index)
            if len(rows):
                frequency = nominal + off_hz[rows, index]
                weights = np.ones((1, WINDOW), np.float32) if present is None else present[rows]
                groups.append((rows, _fit(windows[rows], weights, frequency, places)))
        return groups


def _whole_segment_pairs(present: Floats) -> Floats:
    whole = present[:, -SEGMENTS * SEGMENT :].reshape(-1, SEGMENTS, SEGMENT).min(axis=2)
    pairs: Floats = np.maximum((whole[:, 1:] * whole[:, :-1]).sum(axis=1, keepdims=True), 1)
    return pairs


def fit_tone(windows: Floats, present: Floats, hertz: Floats) -> tuple[Floats, Floats]:
    """Each window's tone of its frequency, with a level and a slope; and its amplitude in the middle."""
    count = present.sum(axis=1, keepdims=True)
    ramp = (_TIME - (present @ _TIME)[:, None] / count) * present
    envelopes = np.stack([present, ramp], axis=1)
    duals = envelopes * (2 / ((envelopes * envelopes).sum(axis=2, keepdims=True) + 1e-6))
    angle = (hertz * (2 * np.pi / RATE))[:, None] * _TIME
    carriers = np.stack([np.cos(angle), np.sin(angle)], axis=1).astype(np.float32)
    sizes = (carriers * windows[:, None]) @ duals.transpose(0, 2, 1)
    return ((sizes @ envelopes) * carriers).sum(axis=1), np.hypot(sizes[:, 0, 0], sizes[:, 1, 0])


def _fit(windows: Floats, present: Floats, frequency: Floats, places: list[tuple[int, float]]) -> Floats:
    """The sum of the tones at `places`, each fitted to what the others left."""
    rest, is_hum = windows.copy(), np.ones(len(windows), bool)
    for index, (harmonic, shift) in enumerate(places):
        hertz = harmonic * frequency + shift
        tone, amplitude = fit_tone(rest, present, hertz)
        least = MIN_FITTED_AMPLITUDE if index == 0 else 0.0
        if abs(hertz[0]) < HEART_BAND_HZ:
            least = MIN_AMPLITUDE_IN_HEART_BAND
        is_there = is_hum & (amplitude > least * np.abs(rest).sum(axis=1) / present.sum(axis=1))
        if index == 0:
            is_hum = is_there
        rest -= tone * is_there[:, None]
    return windows - rest
