"""Examples for a beat classifier: the pipeline's own beats, labelled from the database's nearest."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.classify.contexts import Context
from edgeseg.classify.models import BEAT_INPUTS
from edgeseg.cli.progress import track
from edgeseg.errors import InputError
from edgeseg.models.description import CLASSES, RATE, ModelDescription
from edgeseg_train.datasets.physionet import DATABASES, Split, challenge_rhythm
from edgeseg_train.datasets.recording import BEAT_CLASSES, Recording
from edgeseg_train.recipe import Recipe
from edgeseg_train.scoring.beats import outside_flutter
from edgeseg_train.scoring.matching import match
from edgeseg_train.training_data.draws import Rng, log_uniform
from edgeseg_train.training_data.labels import Allowed
from edgeseg_train.training_data.observe import Observer, training_noise, with_some_noise
from edgeseg_train.training_data.pool import Pool, PooledExamples, joined, pool_of
from edgeseg_train.training_data.simulated import simulated_leads
from edgeseg_train.training_data.splice import BeatLibrary, beat_libraries, spliced
from edgeseg_train.training_data.subset import chosen

_N, _S, _V, _PACED = (1 << index for index in range(4))
_ANY = _N | _S | _V | _PACED
_ALLOWED = {symbol: 1 << CLASSES["beat"].index(name) for symbol, name in BEAT_CLASSES.items()}
_ALLOWED |= {"F": _N | _V, "f": _N | _PACED, "j": _N | _S, "e": _N | _S}
_BY_RHYTHM = {"normal": _N, "af": _N | _V}  # MIT-BIH calls the conducted beats of fibrillation normal

_LABELLED = ("mitdb", "qtdb")
_MOST_OF_A_CLASS = 400  # kept from one pass over a lead
_CHALLENGE_RECORDS = 500  # of each rhythm
_SPLICED_RECORDINGS, _SPLICED_S = 400, 70  # for each copy
_OVERSAMPLING_POWER = {"full": 0.4, "published": 1.0, "none": 0.0}


class BeatSources:
    """Reads the databases once, so that each fold of a cross-validation need not."""

    def __init__(self, recipe: Recipe, description: ModelDescription, root: Path) -> None:
        self._recipe, self._root = recipe, root
        self._inputs = BEAT_INPUTS[description.inputs]
        self._observer, self._noises = Observer(recipe), training_noise(recipe, root)
        self._rng = np.random.default_rng(recipe.run.seed)
        self._is_published = recipe.augment.style == "published" and description.inputs == "beat_wave"
        self._libraries: dict[str, list[BeatLibrary]] = {}
        shares, known = recipe.data.shares, (*_LABELLED, "cinc2017", "spliced")
        databases = [name for name in _LABELLED if shares.get(name)]
        if not databases or shares.keys() - set(known):
            raise InputError(f"data.shares must name mitdb or qtdb, and only: {', '.join(known)}")
        self._pools = {name: self._labelled(name) for name in databases}
        if shares.get("cinc2017"):
            self._pools["cinc2017"] = {"": self._challenge("cinc2017")}
        self._validation = joined([pool for name in databases for pool in self._validation_pools(name)])

    def examples(self, left_out: Collection[str] = ()) -> "BeatExamples":
        """Without the records named in `left_out`, be it whole or as spliced beats."""
        shares = self._recipe.data.shares
        parts = [
            joined(
                [pool for record, pools in each.items() if record not in left_out for pool in pools],
                shares[name],
            )
            for name, each in self._pools.items()
        ]
        if shares.get("spliced"):
            kept = [
                each for record, both in self._libraries.items() if record not in left_out for each in both
            ]
            parts.append(joined(self._spliced(kept), shares["spliced"]))
        return BeatExamples(joined(parts), self._validation, self._calibration(), self._is_published)

    def _pool(self, contexts: Sequence[Context], allowed: Allowed, rarity: float) -> list[Pool]:
        """A class that is rare in this lead is drawn more often, by `rarity` as a power."""
        pools = []
        for bits in set(allowed.tolist()) - {_ANY}:
            members = self._rng.permutation(np.flatnonzero(allowed == bits))
            kept = members[:_MOST_OF_A_CLASS]
            weight = len(members) / len(kept) * (len(allowed) / (len(members) + 20)) ** rarity
            pools.append(pool_of(self._inputs([contexts[index] for index in kept]), allowed[kept], weight))
        return pools

    def _from_lead(self, recording: Recording, lead: Floats, rarity: float, speed: float = 1.0) -> list[Pool]:
        assert recording.beats is not None
        contexts = self._observer.contexts(lead, recording.fs * speed)
        times = np.array([context.cycle.beat.time * speed for context in contexts])
        allowed = np.full(len(contexts), _N, np.uint8)  # a false beat is at least no ectopic one
        true, found = match(recording.beats.samples / recording.fs, times)
        allowed[found] = [_ALLOWED.get(recording.beats.symbols[index], _ANY) for index in true]
        allowed[~outside_flutter(times, recording)] = _ANY
        return self._pool(contexts, allowed, rarity)

    def _recordings(self, name: str, split: Split) -> list[Recording]:
        database = DATABASES[name]
        return [r for r in map(database.load, database.records(self._root, split)) if r.beats]

    def _validation_pools(self, name: str) -> list[Pool]:
        recordings = track(self._recordings(name, "validation"), f"Reading {name} (validation)")
        return [pool for r in recordings for pool in self._from_lead(r, r.signal[:, 0], 0)]

    def _labelled(self, name: str) -> dict[str, list[Pool]]:
        """Each lead as it is; then, for each copy, a mix of the leads at another speed and in noise."""
        recordings = self._recordings(name, "train")
        if self._recipe.data.train_on_validation:
            recordings += self._recordings(name, "validation")
        shares = [
            [np.isin(r.beats.symbols, list(kind)).mean() for kind in ("AS", "V", "/", "LR")]
            for r in recordings
            if r.beats
        ]
        recordings = [recordings[i] for i in chosen(np.array(shares), [name] * len(recordings), self._recipe)]
        rng, rarity = self._rng, _OVERSAMPLING_POWER[self._recipe.augment.style]
        by_record: dict[str, list[Pool]] = {}
        for recording in track(recordings, f"Reading {name} (train)"):
            self._libraries[recording.name] = beat_libraries(recording, rng)
            pools = by_record[recording.name] = []
            for lead in recording.signal.T:
                pools += self._from_lead(recording, lead, rarity)
            for _ in range(self._recipe.augment.copies):
                mix = np.nan_to_num(recording.signal) @ [1, *rng.normal(0, 0.5, len(recording.leads) - 1)]
                pools += self._from_lead(
                    recording, self._noisy(mix, rng), rarity, log_uniform(rng, 0.85, 1.15)
                )
        return by_record

    def _noisy(self, lead: Floats, rng: Rng) -> Floats:
        return with_some_noise(lead, self._noises, (6, 30), rng)

    def _challenge(self, name: str) -> list[Pool]:
        """Many more patients, whose rhythm label says what their beats are not."""
        database, pools = DATABASES[name], []
        records = database.records(self._root, "train")
        for rhythm, bits in _BY_RHYTHM.items():
            members = [record for record in records if challenge_rhythm(record) == rhythm]
            count = round(_CHALLENGE_RECORDS * self._recipe.data.subset)
            for recording in map(database.load, track(members[:count], f"Reading {name} ({rhythm})")):
                contexts = self._observer.contexts(recording.signal[:, 0], recording.fs)
                pools += self._pool(contexts, np.full(len(contexts), bits, np.uint8), 0)
        return pools

    def _spliced(self, libraries: Sequence[BeatLibrary]) -> list[Pool]:
        self._rng = rng = np.random.default_rng([self._recipe.run.seed, 1])  # the same after any other fold
        pools = []
        if not all(
            any(getattr(library, kind) for library in libraries) for kind in ("normal", "ventricular")
        ):
            raise InputError("the recordings lack normal or ventricular beats to splice; set that share to 0")
        count = _SPLICED_RECORDINGS * (1 + self._recipe.augment.copies)
        for _copy in track(range(count), "Splicing rhythms"):
            recording = spliced(libraries, _SPLICED_S, rng)
            pools += self._from_lead(
                recording, self._noisy(recording.signal[:, 0], rng), 0, log_uniform(rng, 0.9, 1.15)
            )
        return pools

    def _calibration(self) -> Floats:
        beats = [c for lead in simulated_leads(48, 12) for c in self._observer.contexts(lead, RATE)[-5:-2]]
        return self._inputs(beats)


class BeatExamples(PooledExamples):
    def __init__(self, training: Pool, validation: Pool, calibration: Floats, is_published: bool) -> None:
        super().__init__(training, validation, calibration)
        self._is_published = is_published

    def _augmented(self, inputs: Floats, rng: Rng) -> Floats:
        if not self._is_published:
            return inputs
        count, length = inputs.shape
        shifts = rng.integers(-length // 20, length // 20 + 1, (count, 1))
        shifted = np.take_along_axis(inputs, np.clip(np.arange(length) + shifts, 0, length - 1), axis=1)
        gains = rng.uniform(0.9, 1.1, (count, 1))
        noise = rng.normal(0, 0.02, inputs.shape)
        return (shifted * gains + noise).astype(np.float32)


def beat_examples(recipe: Recipe, description: ModelDescription, root: Path) -> BeatExamples:
    return BeatSources(recipe, description, root).examples()
