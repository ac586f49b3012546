"""Examples for the episode classifier: strips of the trace, in and out of ventricular rhythms."""

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.backends import Backend
from edgeseg.classify.strips import LENGTH, strip_inputs
from edgeseg.cli.progress import track
from edgeseg.errors import InputError
from edgeseg.models.description import RATE, ModelDescription
from edgeseg_train.datasets.physionet import DATABASES, NOT_ECG
from edgeseg_train.datasets.recording import Recording
from edgeseg_train.datasets.ventricular import Noted, noted_stretches
from edgeseg_train.recipe import Recipe
from edgeseg_train.training_data.batch import Batch
from edgeseg_train.training_data.draws import Rng, log_uniform
from edgeseg_train.training_data.observe import conditioned_trace, training_noise
from edgeseg_train.training_data.simulated import simulated_leads
from edgeseg_train.training_data.splice import beat_libraries, without_p_wave
from edgeseg_train.training_data.tachycardia import Pattern, tachycardia

_CHALLENGE_RECORDS = 1500
_MADE_S = 8
_TACHYCARDIAS = 8  # of each kind from each lead
_HEARTLESS = 1200
_FASTEST = 1.25
_FASTEST_WIDE = 1.03  # any faster, and a wide rhythm near the limit of rate would be a tachycardia
_PATIENT_POWER = 0.5  # a patient with 100 times as many seconds is drawn 10 times as often
_NOISY_SHARE, _GAP_SHARE = 0.5, 0.1

_VENTRICULAR = Pattern((0.25, 0.47), (0.9, 1.5), (0.004, 0.06))
_WIDENED = Pattern((0.26, 0.44), (1.8, 2.6), (0.004, 0.03))  # far more patients have normal beats to widen
_NARROW = Pattern((0.28, 0.6), (0.85, 1.1), (0.004, 0.25))
# One lead cannot tell a bundle branch block from a ventricular rhythm, so wide complexes go by their rate.
_BLOCKED = Pattern((0.5, 0.7), (0.9, 1.4), (0.004, 0.25))
_WIDE_AND_SLOW = Pattern((0.51, 0.8), (1, 2), (0.004, 0.15))


class Piece(NamedTuple):
    """A trace that is of one class throughout."""

    patient: str
    trace: Floats
    is_ventricular: bool
    fastest: float = _FASTEST
    slowest: float = 1 / _FASTEST
    """The speeds at which it may be played, and still be of its class."""


def _pieces(recording: Recording, lead: Floats, is_live: bool, fastest: float) -> Iterator[Piece]:
    trace = conditioned_trace(lead, recording.fs, is_live)
    whole = [Noted(0, len(trace) / RATE, False)]
    for start, end, is_ventricular in noted_stretches(recording) if recording.spans else whole:
        part = trace[round(start * RATE) : round(end * RATE)]
        if len(part) > LENGTH and part.any():
            yield Piece(recording.name, part, is_ventricular, _FASTEST if is_ventricular else fastest)


def _heartless(rng: Rng) -> Floats:
    """Coloured noise, alone or under a tone, a square or triangular wave, or steps."""
    count = _MADE_S * RATE
    hertz = np.maximum(np.fft.rfftfreq(count, 1 / RATE), 0.1)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * hertz ** -rng.uniform(0, 1.3))
    frequency = rng.uniform(1.5, 10) if rng.random() < 0.6 else log_uniform(rng, 0.3, 100)
    tone = np.sin(2 * np.pi * frequency * np.arange(count) / RATE)
    steps = np.cumsum(rng.normal(size=count) * (rng.random(count) < 2 / RATE))
    shapes = (0, 0, tone, tone, tone, np.sign(tone), np.arcsin(tone), steps)
    signal: Floats = shapes[rng.integers(len(shapes))] + log_uniform(rng, 0.001, 0.3) * noise / noise.std()
    return signal


class EpisodeSources:
    """Reads the databases once, so that each fold of a cross-validation need not."""

    def __init__(self, recipe: Recipe, root: Path) -> None:
        self._recipe, self._root = recipe, root
        self._rng = np.random.default_rng(recipe.run.seed)
        self._with_beats: list[Recording] = []
        self._noises = [self._trace(noise) for noise in training_noise(recipe, root).values()]
        sources: dict[str, Callable[[str], Iterator[Piece]]] = {
            "vfdb": self._malignant,
            **dict.fromkeys(("mitdb", "qtdb", "cinc2017", "cinc2015"), self._ordinary),
            "spliced": self._spliced,
            "no_heart": self._no_heart,
        }
        shares = recipe.data.shares
        if not shares.get("vfdb") or shares.keys() - sources.keys():
            raise InputError(f"data.shares must name vfdb, and only: {', '.join(sources)}")
        self._pieces = {name: list(make(name)) for name, make in sources.items() if shares.get(name)}

    def _is_live(self) -> bool:
        """The trace loses more of its slow waves in `stream` than in `analyze`, so both are shown."""
        return self._rng.random() < 0.5

    def _trace(self, signal: Floats) -> Floats:
        return conditioned_trace(signal, RATE, self._is_live())

    def _recordings(self, name: str) -> Iterator[Recording]:
        database, data = DATABASES[name], self._recipe.data
        records = database.records(self._root, "train")
        if data.train_on_validation:
            records += database.records(self._root, "validation")
        count = max(round(min(len(records), _CHALLENGE_RECORDS) * data.subset), 1)
        return map(database.load, track(records[:count], f"Reading {name} (train)"))

    def _malignant(self, name: str) -> Iterator[Piece]:
        for recording in self._recordings(name):
            leads = np.nan_to_num(recording.signal)
            for mix in ([1, 0], [1, 0], [0, 1], [1, 0.7], [1, -0.7]):
                yield from _pieces(recording, leads @ mix, self._is_live(), _FASTEST_WIDE)

    def _ordinary(self, name: str) -> Iterator[Piece]:
        for recording in self._recordings(name):
            if recording.beats:
                self._with_beats.append(recording)
            for lead_name, lead in zip(recording.leads, recording.signal.T, strict=True):
                if name != "cinc2015":
                    yield from _pieces(recording, lead, self._is_live(), 2)
                elif lead_name in NOT_ECG:
                    yield from _pieces(recording, lead, self._is_live(), 1.5)

    def _spliced(self, _: str) -> Iterator[Piece]:
        rng = self._rng
        for recording in track(self._with_beats, "Splicing tachycardias"):
            assert recording.beats is not None
            conducted = _BLOCKED if {"L", "R"} & set(recording.beats.symbols) else _NARROW
            for library in beat_libraries(recording, rng) * _TACHYCARDIAS:
                wide = library.ventricular + library.paced
                for beats, pattern in (
                    (library.normal, conducted),
                    (wide, _VENTRICULAR),
                    (wide, _VENTRICULAR),
                    (wide, _WIDE_AND_SLOW),
                    (wide, _WIDE_AND_SLOW),
                    (list(map(without_p_wave, library.normal)), _WIDENED),
                ):
                    if len(beats) >= 3:
                        trace = self._trace(tachycardia(beats, pattern, _MADE_S, rng))
                        yield Piece(recording.name, trace, pattern in (_VENTRICULAR, _WIDENED), 1, 1)

    def _no_heart(self, _: str) -> Iterator[Piece]:
        yield from (Piece(f"noise {kind}", noise, False) for kind, noise in enumerate(self._noises))
        for index in range(_HEARTLESS):
            yield Piece(f"made {index % 4}", self._trace(_heartless(self._rng)), False, 1.1)

    def _validation(self) -> Batch:
        database = DATABASES["vfdb"]
        pieces = [
            piece
            for recording in map(database.load, database.records(self._root, "validation"))
            for piece in _pieces(recording, recording.signal[:, 0], False, 1)
        ]
        if not pieces:
            raise InputError("no labelled recording is left to validate on; fetch more of vfdb")
        strips = [piece.trace[: len(piece.trace) // LENGTH * LENGTH].reshape(-1, LENGTH) for piece in pieces]
        allowed = np.repeat([1 << piece.is_ventricular for piece in pieces], list(map(len, strips)))
        return Batch(strip_inputs(np.concatenate(strips)), allowed.astype(np.uint8))

    def examples(self, left_out: Collection[str] = ()) -> "EpisodeExamples":
        """Without the records named in `left_out`."""
        pieces, weights = [], []
        for name, every in self._pieces.items():
            if kept := [piece for piece in every if piece.patient not in left_out]:
                pieces += kept
                weights.append(self._recipe.data.shares[name] * _weights(kept))
        return EpisodeExamples(pieces, np.concatenate(weights), self._noises, self._validation())


def _weights(pieces: Sequence[Piece]) -> Floats:
    """They sum to 1, and even out the patients and the classes."""
    lengths = np.array([len(piece.trace) - LENGTH for piece in pieces], float)
    _, groups = np.unique(
        [f"{piece.patient} {piece.is_ventricular}" for piece in pieces], return_inverse=True
    )
    weights = lengths * np.bincount(groups, lengths)[groups] ** (_PATIENT_POWER - 1)
    shares: Floats = weights / weights.sum()
    return shares


class EpisodeExamples:
    def __init__(
        self, pieces: Sequence[Piece], weights: Floats, noises: Sequence[Floats], validation: Batch
    ) -> None:
        self._traces = np.concatenate([piece.trace for piece in pieces])
        self._lengths = np.array([len(piece.trace) for piece in pieces])
        self._starts = np.cumsum(self._lengths) - self._lengths
        fastest = np.minimum([piece.fastest for piece in pieces], (self._lengths - 1) / LENGTH)
        self._log_speeds = np.log(np.column_stack([[piece.slowest for piece in pieces], fastest]))
        self._allowed = np.array([1 << piece.is_ventricular for piece in pieces], np.uint8)
        self._bounds, self._validation = np.cumsum(weights), validation
        white = np.random.default_rng(0).standard_normal(300 * RATE, np.float32)
        self._noise = np.concatenate([noise / np.abs(noise).mean() for noise in (*noises, white)])

    def batch(self, rng: Rng, size: int) -> Batch:
        drawn = np.searchsorted(self._bounds, rng.random(size) * self._bounds[-1])
        speeds = np.exp(rng.uniform(*self._log_speeds[drawn].T))
        offsets = rng.random(size) * (self._lengths[drawn] - 1 - speeds * LENGTH)
        steps = np.arange(LENGTH)
        places = (self._starts[drawn] + offsets)[:, None] + speeds[:, None] * steps
        whole = places.astype(int)
        strips = self._traces[whole]
        strips += (places - whole) * (self._traces[whole + 1] - strips)
        gains = np.exp(rng.uniform(np.log(0.05), np.log(0.8), size)) * (rng.random(size) < _NOISY_SHARE)
        gains *= np.where(self._allowed[drawn] == 1, 2, 1) * np.abs(strips).mean(axis=1)
        strips += (
            gains[:, None] * self._noise[rng.integers(len(self._noise) - LENGTH, size=(size, 1)) + steps]
        )
        for row in np.flatnonzero(rng.random(size) < _GAP_SHARE):
            start = rng.integers(-LENGTH // 2, LENGTH)
            strips[row, max(start, 0) : max(start + rng.integers(LENGTH // 2), 0)] = 0
        return Batch(strip_inputs(strips), self._allowed[drawn])

    def learn_from(self, teacher: Backend) -> None:
        raise InputError("data.self_label_after is for segmenters; set it to 0")

    def validation(self) -> Batch:
        return self._validation

    def calibration(self) -> Floats:
        """Simulated hearts, signals with no heart, and noise in the band of fibrillation."""
        rng, seconds = np.random.default_rng(0), np.arange(-RATE, RATE) / RATE
        signals = [*simulated_leads(16, _MADE_S), *(_heartless(rng) for _ in range(8))]
        for hertz in np.linspace(2.5, 7, 16):
            ringing = np.cos(2 * np.pi * hertz * seconds) * np.exp(-((seconds / rng.uniform(0.1, 0.6)) ** 2))
            signals.append(np.convolve(rng.normal(size=_MADE_S * RATE), ringing, "same"))
        return strip_inputs(np.array([conditioned_trace(each, RATE, False)[-LENGTH:] for each in signals]))


def episode_examples(recipe: Recipe, _: ModelDescription, root: Path) -> EpisodeExamples:
    return EpisodeSources(recipe, root).examples()
