"""Every architecture by name. A new one is a file here and a line in the table."""

from collections.abc import Callable
from typing import NamedTuple

from torch import nn

from edgeseg.errors import InputError
from edgeseg.models.description import BLOCK, CLASSES, TASKS, WINDOW, Inputs, ModelDescription
from edgeseg_train.architectures.classifiers import beat, beat_in_rhythm, episode, rhythm
from edgeseg_train.architectures.edge import EdgeNet, nano
from edgeseg_train.architectures.flow import FlowNet, pico
from edgeseg_train.architectures.published_classifiers import BeatCnn, RhythmStft
from edgeseg_train.architectures.recurrent import cnn_segnet, dens, segnet
from edgeseg_train.architectures.segmenter import segmenter_s, segmenter_xl
from edgeseg_train.architectures.unet import unet_15m, unet_900k, unet_plain
from edgeseg_train.recipe import ModelSection


class Architecture(NamedTuple):
    build: Callable[..., nn.Module]
    """Called with the numbers of features and classes, then the recipe's `model.options`."""
    inputs: Inputs = "window"


ARCHITECTURES = {
    "edge": Architecture(EdgeNet),
    "nano": Architecture(nano),
    "flow": Architecture(FlowNet, "samples"),
    "pico": Architecture(pico, "samples"),
    "unet-900k": Architecture(unet_900k),
    "unet-15m": Architecture(unet_15m),
    "unet-plain": Architecture(unet_plain),
    "segmenter-s": Architecture(segmenter_s),
    "segmenter-xl": Architecture(segmenter_xl),
    "dens": Architecture(dens),
    "segnet": Architecture(segnet),
    "cnn-segnet": Architecture(cnn_segnet),
    "beat": Architecture(beat, "beat_context"),
    "beat-in-rhythm": Architecture(beat_in_rhythm, "beat_in_rhythm"),
    "beat-cnn": Architecture(BeatCnn, "beat_wave"),
    "rhythm": Architecture(rhythm, "rhythm_summary"),
    "rhythm-stft": Architecture(RhythmStft, "spectrogram"),
    "episode": Architecture(episode, "strip"),
}


def _architecture(model: ModelSection) -> Architecture:
    if model.architecture not in ARCHITECTURES:
        raise InputError(f"no architecture {model.architecture}; choose from {', '.join(ARCHITECTURES)}")
    return ARCHITECTURES[model.architecture]


def describe(name: str, model: ModelSection) -> ModelDescription:
    if model.baseline_feature and model.normalisation == "compand":
        raise InputError("compand already removes the baseline; use model.baseline_feature with another one")
    inputs = _architecture(model).inputs
    task = TASKS[inputs]
    if model.extrasystole_class and task != "segment":
        raise InputError("model.extrasystole_class is for segmenters; leave it out")
    if inputs == "samples" and model.normalisation != "compand":
        raise InputError(
            f"{model.architecture} is incremental, and always companded; leave out model.normalisation"
        )
    return ModelDescription(
        name,
        task,
        window=BLOCK if inputs == "samples" else WINDOW,
        classes=(*CLASSES[task], "extrasystole") if model.extrasystole_class else CLASSES[task],
        inputs=inputs,
        normalisation=model.normalisation,
        baseline_feature=model.baseline_feature,
    )


def build_network(model: ModelSection, description: ModelDescription) -> nn.Module:
    try:
        return _architecture(model).build(description.features, len(description.classes), **model.options)
    except InputError:
        raise
    except (TypeError, ValueError, RuntimeError, IndexError) as error:
        raise InputError(f"model.options do not fit {model.architecture} ({error}); correct them") from error
