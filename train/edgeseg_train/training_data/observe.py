"""Runs the real pipeline over a lead, to collect what a classifier would be shown of it."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.backends import load_model
from edgeseg.classify.contexts import Context
from edgeseg.classify.follower import Classifiers
from edgeseg.classify.stretches import Stretch
from edgeseg.compiled.preprocessing import Conditioner, resample
from edgeseg.events import Event, Rhythm
from edgeseg.limits import DEFAULT_LATENCY
from edgeseg.models.description import RATE, WINDOW, ModelDescription
from edgeseg.pipeline.schedule import live_schedule, offline_schedule
from edgeseg.segmentation import run_array
from edgeseg.stream import Settings
from edgeseg_train.datasets.noise import NoiseKind, noise_gain, read_noise
from edgeseg_train.recipe import Recipe
from edgeseg_train.training_data.draws import Rng, log_uniform


class Observer:
    """The recipe's segmenters take turns, so that a classifier does not depend on the habits of one."""

    def __init__(self, recipe: Recipe) -> None:
        self._segmenters = cycle([load_model(model) for model in recipe.data.segmenters])

    def _run(self, lead: Floats, fs: float, classifiers: Classifiers) -> None:
        run_array(lead, fs, None, Settings(next(self._segmenters), None, classify=classifiers))

    def contexts(self, lead: Floats, fs: float) -> list[Context]:
        found: list[Context] = []

        def collect(contexts: Sequence[Context]) -> list[Event]:
            found.extend(contexts)
            return []

        self._run(lead, fs, Classifiers(beats=collect))
        return found

    def stretches(self, lead: Floats, fs: float) -> list[Stretch]:
        found: list[Stretch] = []

        def collect(stretch: Stretch) -> list[Rhythm]:
            found.append(stretch)
            return []

        self._run(lead, fs, Classifiers(rhythm=collect))
        return found


def conditioned_trace(lead: Floats, fs: float, is_live: bool) -> Floats:
    """The timeline's trace, at the model's rate. It needs no network, so this is quicker than a pipeline."""
    schedule = live_schedule(DEFAULT_LATENCY) if is_live else offline_schedule()
    hop, span = schedule.hop, len(schedule.weights)
    (signal,) = resample(lead[:, None], fs)
    padded = np.pad(signal, (WINDOW - hop, WINDOW), constant_values=np.nan)
    windows = Conditioner(ModelDescription("trace"), fs)(sliding_window_view(padded, WINDOW)[::hop])
    parts = windows.trace[:, -span:] * windows.scale[:, None] * schedule.weights
    places = (hop * np.arange(len(parts))[:, None] + np.arange(span)).ravel()
    sums, weights = (np.bincount(places, np.resize(each, len(places))) for each in (parts, schedule.weights))
    return (sums / weights)[span - hop :][: len(signal)].astype(np.float32)


def training_noise(recipe: Recipe, root: Path) -> dict[str, Floats]:
    kinds = get_args(NoiseKind) if recipe.augment.real_noise else ()
    return {kind: read_noise(root, kind, "train", RATE).T.ravel() for kind in kinds}


def with_some_noise(
    lead: Floats, noises: Mapping[str, Floats], snr_db: tuple[float, float], rng: Rng
) -> Floats:
    """With white noise, and one of the real kinds at a ratio within `snr_db`."""
    stretches = np.array_split(lead, max(len(lead) // (2 * RATE), 1))
    size = float(np.median([np.ptp(stretch) for stretch in stretches]))
    noise = rng.normal(0, size * log_uniform(rng, 0.001, 0.015), len(lead))
    if noises:
        bank = list(noises.values())[rng.integers(len(noises))]
        places = rng.integers(len(bank)) + np.arange(len(lead))
        noise += noise_gain(size, rng.uniform(*snr_db)) * bank.take(places, mode="wrap")
    return lead + noise
