"""Examples for a rhythm classifier, from the Challenge 2017 recordings."""

from pathlib import Path

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.classify import rhythm_inputs
from edgeseg.classify.models import RHYTHM_INPUTS
from edgeseg.classify.stretches import SHORTEST, Stretch
from edgeseg.cli.progress import track
from edgeseg.errors import InputError
from edgeseg.models.description import CLASSES, RATE, ModelDescription
from edgeseg_train.datasets.physionet import DATABASES, challenge_rhythm
from edgeseg_train.recipe import Recipe
from edgeseg_train.training_data.draws import log_uniform
from edgeseg_train.training_data.observe import Observer, training_noise, with_some_noise
from edgeseg_train.training_data.pool import Pool, PooledExamples, joined, pool_of
from edgeseg_train.training_data.simulated import simulated_leads
from edgeseg_train.training_data.subset import chosen

_DATABASE = DATABASES["cinc2017"]
_CROPS = 2  # of each pass over a recording


class _ExampleBuilder:
    def __init__(self, recipe: Recipe, description: ModelDescription, root: Path) -> None:
        self._recipe, self._input = recipe, RHYTHM_INPUTS[description.inputs]
        self._observer, self._noises = Observer(recipe), training_noise(recipe, root)
        self._rng = np.random.default_rng(recipe.run.seed)

    def _stretches(self, lead: Floats, fs: float) -> list[Stretch]:
        return [e for e in self._observer.stretches(lead, fs) if len(e.cycles) >= rhythm_inputs.FEWEST_BEATS]

    def _cropped(self, stretch: Stretch, rhythm: str) -> Stretch:
        """Most of an "other" or noisy recording is kept, since one moment may have earned it the label."""
        length = stretch.end - stretch.start
        kept = length * self._rng.uniform(0.4 if rhythm in ("normal", "af") else 0.85, 1)
        kept = min(max(kept, SHORTEST / RATE), length)
        start = self._rng.uniform(0, length - kept)
        cycles = [cycle for cycle in stretch.cycles if 0 <= cycle.beat.time - stretch.start - start < kept]
        trace = stretch.trace[round(start * RATE) : round((start + kept) * RATE)]
        if len(cycles) < rhythm_inputs.FEWEST_BEATS:
            return stretch
        return Stretch(stretch.channel, 0, kept, trace, cycles)

    def pools(self, record: Path, is_augmented: bool) -> list[Pool]:
        recording, rhythm, rng = _DATABASE.load(record), challenge_rhythm(record), self._rng
        lead = np.nan_to_num(recording.signal[:, 0])
        stretches = self._stretches(lead, recording.fs)
        if is_augmented:
            for _ in range(self._recipe.augment.copies):
                noisy = with_some_noise(lead, self._noises, (18, 40), rng)
                stretches += self._stretches(noisy, recording.fs * log_uniform(rng, 0.96, 1.04))
            stretches += [self._cropped(stretch, rhythm) for stretch in stretches * _CROPS]
        if not stretches:
            return []
        bits = 1 << CLASSES["rhythm"].index(rhythm)
        return [
            pool_of(np.array(list(map(self._input, stretches))), [bits] * len(stretches), 1 / len(stretches))
        ]

    def subset(self, records: list[Path]) -> list[Path]:
        data, descriptors = self._recipe.data, np.zeros((len(records), rhythm_inputs.MEASURES))
        if data.subset < 1 and data.select == "coreset":
            for descriptor, record in zip(descriptors, track(records, "Choosing a coreset"), strict=True):
                recording = _DATABASE.load(record)
                for stretch in self._stretches(recording.signal[:, 0], recording.fs)[:1]:
                    descriptor[:] = rhythm_inputs.summary_input(stretch)[-len(descriptor) :]
        return [
            records[index]
            for index in chosen(descriptors, list(map(challenge_rhythm, records)), self._recipe)
        ]

    def calibration(self) -> Floats:
        return np.array(
            [self._input(e) for lead in simulated_leads(40, 20) for e in self._stretches(lead, RATE)]
        )


def rhythm_examples(recipe: Recipe, description: ModelDescription, root: Path) -> PooledExamples:
    if recipe.data.shares.keys() != {_DATABASE.name}:
        raise InputError(f"a rhythm classifier learns from {_DATABASE.name}; name just that in data.shares")
    builder, held_out = _ExampleBuilder(recipe, description, root), _DATABASE.records(root, "validation")
    records = _DATABASE.records(root, "train")
    if recipe.data.train_on_validation:
        records += held_out
    records = builder.subset(records)
    is_augmented = recipe.augment.style != "none"
    training = [
        pool for record in track(records, "Reading (train)") for pool in builder.pools(record, is_augmented)
    ]
    validation = [
        pool for record in track(held_out, "Reading (validation)") for pool in builder.pools(record, False)
    ]
    return PooledExamples(joined(training), joined(validation), builder.calibration())
