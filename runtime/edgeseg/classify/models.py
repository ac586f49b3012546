"""Runs the classifiers' models, and turns their outputs into events."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.backends import Backend, Model, load_model
from edgeseg.classify.beat_inputs import context_inputs, in_rhythm_inputs, wave_inputs
from edgeseg.classify.contexts import Context
from edgeseg.classify.follower import Classifiers
from edgeseg.classify.rhythm_inputs import FEWEST_BEATS, spectrogram_input, summary_input
from edgeseg.classify.stretches import Stretch
from edgeseg.classify.strips import strip_inputs
from edgeseg.errors import InputError
from edgeseg.events import BeatClass, Rhythm
from edgeseg.models import CLASSIFIERS
from edgeseg.models.description import Inputs

BEAT_INPUTS: dict[Inputs, Callable[[Sequence[Context]], Floats]] = {
    "beat_context": context_inputs,
    "beat_in_rhythm": in_rhythm_inputs,
    "beat_wave": wave_inputs,
}
RHYTHM_INPUTS: dict[Inputs, Callable[[Stretch], Floats]] = {
    "rhythm_summary": summary_input,
    "spectrogram": spectrogram_input,
}


def _predictions(backend: Backend, inputs: Floats) -> list[tuple[Any, float]]:
    """The likeliest class of each input, and its probability."""
    logits = backend.run(inputs) * backend.description.sharpness
    top = 1 / np.exp(logits - logits.max(axis=1, keepdims=True)).sum(axis=1)
    classes = backend.description.classes
    return [(classes[best], round(float(p), 3)) for best, p in zip(logits.argmax(axis=1), top, strict=True)]


def classify_beats(backend: Backend, contexts: Sequence[Context]) -> list[BeatClass]:
    predictions = _predictions(backend, BEAT_INPUTS[backend.description.inputs](contexts))
    beats = (context.cycle.beat for context in contexts)
    return [
        BeatClass(beat.channel, beat.time, *prediction)
        for beat, prediction in zip(beats, predictions, strict=True)
    ]


def classify_rhythm(backend: Backend, stretch: Stretch) -> list[Rhythm]:
    if len(stretch.cycles) < FEWEST_BEATS:
        return [Rhythm(stretch.channel, stretch.start, stretch.end, "noisy", 1.0)]
    (prediction,) = _predictions(backend, RHYTHM_INPUTS[backend.description.inputs](stretch)[None])
    return [Rhythm(stretch.channel, stretch.start, stretch.end, *prediction)]


def ventricular_log_odds(backend: Backend, strips: Floats) -> Floats:
    logits = backend.run(strip_inputs(strips)) * backend.description.sharpness
    return logits[:, 1] - logits[:, 0]


def classifiers_of(*backends: Backend) -> Classifiers:
    """Each for its own task."""
    runs: dict[str, Any] = {
        "beat": classify_beats,
        "rhythm": classify_rhythm,
        "episode": ventricular_log_odds,
    }
    bound = {each.description.task: partial(runs[each.description.task], each) for each in backends}
    return Classifiers(bound.get("beat"), bound.get("rhythm"), bound.get("episode"))


def load_classifiers(models: Iterable[Model]) -> Classifiers:
    """The shipped classifiers, except where one of `models` is for the same task."""
    backends: dict[str, Backend] = {}
    for model in models:
        backend = load_model(model, None)
        task = backend.description.task
        if task not in CLASSIFIERS:
            raise InputError(f"{model} is a segmenter, not a classifier; give it as the model")
        if backends.setdefault(task, backend) is not backend:
            raise InputError(f"{model} is a second {task} classifier; give one of each kind at most")
    return classifiers_of(*(backends.get(task) or load_model(task, None) for task in CLASSIFIERS))
