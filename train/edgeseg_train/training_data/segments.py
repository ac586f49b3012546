"""Windows for training a segmenter, drawn from several sources in the recipe's shares."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
from scipy.signal import welch

from edgeseg.arrays import Floats
from edgeseg.backends import Backend, load_model
from edgeseg.cli.progress import track as progress
from edgeseg.compiled.preprocessing import Conditioner, filter_signals
from edgeseg.errors import InputError
from edgeseg.models.description import RATE, WINDOW, ModelDescription
from edgeseg_train.datasets.noise import NoiseKind, read_noise
from edgeseg_train.datasets.own import OWN_RECORDINGS
from edgeseg_train.datasets.physionet import DATABASES, Split, challenge_rhythm
from edgeseg_train.datasets.recording import Recording
from edgeseg_train.datasets.scenes import donors_of, small_between_large, wide_tachycardia
from edgeseg_train.fitting.trials import Trial, trials_of
from edgeseg_train.recipe import Recipe
from edgeseg_train.training_data.batch import Batch
from edgeseg_train.training_data.corrupt import Corrupter
from edgeseg_train.training_data.draws import Rng, log_uniform
from edgeseg_train.training_data.labels import LABEL_RATE, UNKNOWN, Allowed, draw_t_onsets, for_classes
from edgeseg_train.training_data.published import published_augmentation
from edgeseg_train.training_data.reshape import plain_window, reshaped_window
from edgeseg_train.training_data.subset import chosen
from edgeseg_train.training_data.teacher import refine
from edgeseg_train.training_data.tracks import (
    Track,
    beat_track,
    pulse_track,
    rhythm_track,
    simulated_track,
    tester_track,
    wave_track,
)
from edgeseg_train.training_data.ventricular_tracks import fibrillation_track, tachycardia_track

_SIMULATED_TRACKS = 600
_SCENE_TRACKS, _SCENE_SECONDS = 1000, 8
_VALIDATION_WINDOWS = 2048
_CALIBRATION_WINDOWS = 96
_INCREMENTAL_LENGTH = 3 * WINDOW
"""Of an incremental model's examples. Each starts as a signal does, and outlasts the model's memory."""
_HEARTLESS_REHEARSED = 0.1
_NO_HEART = "no_heart"
_PARTIAL_NOISINESS, _EXACT_NOISINESS, _UNUSUAL_NOISINESS = 1.2, 0.55, 0.12
"""Factors on the share of strong noise. It would waste exact labels; and a network that has learnt to find
beats of every shape in it takes its artefacts for beats."""

# Source name: the database it reads, and how its labels become a track.
_SOURCES = {
    "ludb": (DATABASES["ludb"], wave_track),
    "qtdb": (DATABASES["qtdb"], wave_track),
    "qtdb_beats": (DATABASES["qtdb"], beat_track),
    "mitdb": (DATABASES["mitdb"], beat_track),
    "cinc2017": (DATABASES["cinc2017"], rhythm_track),
    "vfdb": (DATABASES["vfdb"], fibrillation_track),
    "vfdb_beats": (DATABASES["vfdb"], tachycardia_track),
    "cinc2015": (DATABASES["cinc2015"], pulse_track),
    "own": (OWN_RECORDINGS, wave_track),
}
_PARTLY_LABELLED = ("qtdb_beats", "mitdb", "cinc2017", "scenes")


class SegmentExamples:
    def __init__(self, recipe: Recipe, description: ModelDescription, root: Path) -> None:
        self._recipe, self._root = recipe, root
        self._classes = len(description.classes)
        self._length = _INCREMENTAL_LENGTH if description.is_incremental else WINDOW
        self._condition = filter_signals if description.is_incremental else Conditioner(description, RATE)
        shares = {name: share for name, share in recipe.data.shares.items() if share > 0}
        known = [*_SOURCES, "scenes", "simulated", "tester", _NO_HEART]
        if not shares.keys() & _SOURCES.keys() or shares.keys() - known:
            raise InputError(f"data.shares must name labelled sources among: {', '.join(known)}")
        if "cinc2017" in shares and not (recipe.data.self_label_after or recipe.data.teacher):
            raise InputError(
                "cinc2017 has no wave labels; set data.teacher or data.self_label_after, or its share to 0"
            )
        if description.is_incremental and recipe.data.self_label_after:
            raise InputError(
                "an incremental model cannot label for itself; set data.teacher, such as to edge"
            )
        teacher = load_model(recipe.data.teacher) if recipe.data.teacher else None
        if teacher and teacher.description.inputs != "window":
            raise InputError(
                f"data.teacher is {recipe.data.teacher}; name a windowed segmenter, such as edge"
            )
        self._names = list(shares)
        self._shares = np.array([0.0 if name == "cinc2017" else share for name, share in shares.items()])
        labelled = [name for name in shares if name in _SOURCES]
        self._held_out = {name: self._load(name, "validation") for name in labelled if name != "cinc2017"}
        self._tracks = {name: self._load(name, "train") for name in labelled}
        if recipe.data.train_on_validation:
            for name, tracks in self._held_out.items():
                self._tracks[name] += copy.deepcopy(tracks)
        for name in labelled:
            if not self._tracks[name]:
                raise InputError(f"{name} in {root} has no labelled training recording; check its labels")
            self._tracks[name] = _subset(self._tracks[name], recipe)
        if "simulated" in shares or recipe.loss.retention:
            self._tracks["simulated"] = _simulated_tracks(_SIMULATED_TRACKS)
        if "tester" in shares:
            rng = np.random.default_rng(0)
            self._tracks["tester"] = [tester_track(rng) for _ in range(_SIMULATED_TRACKS)]
        if "scenes" in shares:
            self._tracks["scenes"] = self._scene_tracks()
        self._corrupter = self._make_corrupter("train")
        if teacher:
            self.learn_from(teacher)

    def _scene_tracks(self) -> list[Track]:
        splits: list[Split] = ["train", "validation"] if self._recipe.data.train_on_validation else ["train"]
        databases = [DATABASES["mitdb"], DATABASES["qtdb"]]
        records = [
            (each, record)
            for each in databases
            for split in splits
            for record in each.records(self._root, split)
        ]
        donors = donors_of(
            [database.load(record) for database, record in progress(records, "Cutting out beats")]
        )
        rng = np.random.default_rng(0)
        scenes = [small_between_large, wide_tachycardia] * (_SCENE_TRACKS // 2)
        return [beat_track(scene(donors, _SCENE_SECONDS, rng)) for scene in scenes]

    def _make_corrupter(self, split: Split) -> Corrupter:
        augment = self._recipe.augment
        kinds = get_args(NoiseKind) if augment.real_noise else ()
        noise = {kind: read_noise(self._root, kind, split, RATE) for kind in kinds}
        return Corrupter(noise, augment.noisy_share, self._length, augment.magnetometer_share)

    def _load(self, name: str, split: Split) -> list[Track]:
        database, make_track = _SOURCES[name]
        records = database.records(self._root, split)
        if name == "cinc2017":
            records = _balanced_rhythms(records)
        tracks = []
        for record in progress(records, f"Reading {name} ({split})"):
            recording = self._adapted(database.load(record))
            if make_track is beat_track and recording.beats is None:
                continue
            track = make_track(recording)
            if len(track.centres):
                tracks.append(track)
        return tracks

    def _adapted(self, recording: Recording) -> Recording:
        """The recording with the recipe's choices of lead and of T onsets."""
        data = self._recipe.data
        if data.t_onsets == "drawn":
            waves = [draw_t_onsets(lead, recording.fs, np.random.default_rng(0)) for lead in recording.waves]
            recording = replace(recording, waves=waves)
        if not data.lead:
            return recording
        names = [lead.lower() for lead in recording.leads]
        if data.lead.lower() not in names:
            raise InputError(
                f"record {recording.name} has no lead {data.lead}; choose from {', '.join(names)}"
            )
        index = names.index(data.lead.lower())
        lead = slice(index, index + 1)
        return replace(
            recording,
            signal=recording.signal[:, lead],
            leads=recording.leads[lead],
            waves=recording.waves[lead],
        )

    def _stack(self, examples: Sequence[tuple[Floats, Allowed]]) -> Batch:
        windows, allowed = (np.stack(part) for part in zip(*examples, strict=True))
        allowed[np.isnan(windows)] = UNKNOWN
        return Batch(self._condition(windows).inputs, for_classes(allowed, self._classes))

    def _example(self, name: str, rng: Rng) -> tuple[Floats, Allowed]:
        if name == _NO_HEART:
            return self._corrupter.noise_only(rng)
        track = self._tracks[name][rng.integers(len(self._tracks[name]))]
        if self._recipe.augment.style == "full":
            window, allowed, is_unusual, lost_p_waves = reshaped_window(track, rng, self._length)
            if name == "tester" and rng.random() < 0.4:  # it is often wired straight to the converter
                return window + log_uniform(rng, 1e-5, 0.01) * self._corrupter.noise("white", rng), allowed
            if is_unusual or name in ("scenes", "tester", "simulated", "vfdb_beats"):
                noisiness = _UNUSUAL_NOISINESS
            else:
                noisiness = _EXACT_NOISINESS if track.exact else _PARTIAL_NOISINESS
            return self._corrupter.corrupt(window, allowed, rng, noisiness, lost_p_waves), allowed
        if self._recipe.augment.style == "published":
            return published_augmentation(*plain_window(track, rng, self._length), rng)
        return plain_window(track, rng, self._length)

    def batch(self, rng: Rng, size: int) -> Batch:
        sources = rng.choice(len(self._names), size, p=self._shares / self._shares.sum())
        return self._stack([self._example(self._names[source], rng) for source in sources])

    def rehearsal(self, rng: Rng, size: int) -> Floats:
        """Simulated inputs, on which a fine-tuned model should answer as it did before."""
        names = rng.choice(["simulated", _NO_HEART], size, p=[1 - _HEARTLESS_REHEARSED, _HEARTLESS_REHEARSED])
        return self._stack([self._example(name, rng) for name in names]).inputs

    def learn_from(self, teacher: Backend) -> None:
        for name, tracks in self._tracks.items():
            if name in _PARTLY_LABELLED:
                for track in progress(tracks, f"Labelling {name}"):
                    refine(track, teacher)
        self._shares = np.array([self._recipe.data.shares[name] for name in self._names])

    def trials(self) -> list[Trial]:
        """For fitting the decoder. Challenge 2017's noisy recordings show what poor quality is."""
        tracks = dict(self._tracks)
        if "cinc2017" in tracks:
            database = DATABASES["cinc2017"]
            noisy = [
                each for each in database.records(self._root, "train") if challenge_rhythm(each) == "noisy"
            ]
            tracks["unreadable"] = [rhythm_track(database.load(record)) for record in noisy]
        return trials_of(tracks, self._corrupter, self._recipe.run.fit_rounds, np.random.default_rng(0))

    def validation(self) -> Batch:
        """Fixed windows of the validation patients; a quarter are corrupted if training corrupts."""
        rng = np.random.default_rng(0)
        corrupter = self._make_corrupter("validation")
        held_out = [
            (tracks, self._recipe.data.shares[name]) for name, tracks in self._held_out.items() if tracks
        ]
        if not held_out:
            raise InputError("no recording is left for validation; give at least two labelled recordings")
        examples = []
        for tracks, share in held_out:
            for index in range(round(_VALIDATION_WINDOWS * share / sum(share for _, share in held_out))):
                window, allowed = plain_window(tracks[rng.integers(len(tracks))], rng, self._length)
                if self._recipe.augment.style == "full" and index % 4 == 0:
                    window = corrupter.corrupt(window, allowed, rng)
                examples.append((window, allowed))
        return self._stack(examples)

    def calibration(self) -> Floats:
        rng = np.random.default_rng(0)
        corrupter = Corrupter({}, noisy_share=0.4, length=self._length)
        count = _CALIBRATION_WINDOWS * WINDOW // self._length
        examples = [corrupter.noise_only(rng) for _ in range(count // 12)]
        for track in _simulated_tracks(count - len(examples)):
            window, allowed, *_ = reshaped_window(track, rng, self._length)
            examples.append((corrupter.corrupt(window, allowed, rng), allowed))
        return self._stack(examples).inputs


def _subset(tracks: list[Track], recipe: Recipe) -> list[Track]:
    """For a coreset, recordings are compared by the spectrum of their first lead."""
    if recipe.data.subset == 1:
        return tracks
    spectra = np.log([welch(track.signal[0], nperseg=LABEL_RATE)[1][:60] + 1e-12 for track in tracks])
    return [tracks[index] for index in chosen(spectra, [None] * len(tracks), recipe)]


def _simulated_tracks(count: int) -> list[Track]:
    rng = np.random.default_rng(0)
    return [simulated_track(rng) for _ in range(count)]


def _balanced_rhythms(records: list[Path]) -> list[Path]:
    """Every fibrillating record, up to as many normal ones, and half as many others."""
    by_rhythm: dict[str, list[Path]] = {"af": [], "normal": [], "other": [], "noisy": []}
    for record in records:
        by_rhythm[challenge_rhythm(record)].append(record)
    most = len(by_rhythm["af"])
    return by_rhythm["af"] + by_rhythm["normal"][:most] + by_rhythm["other"][: most // 2]
