"""Checkpoints of any architecture with random weights, which exercise an exporter as well as trained ones."""

import numpy as np
import torch

from edgeseg.classify.beat_inputs import CONTEXT_KINDS, CONTEXT_MEASURES, CONTEXT_STEPS, WAVE_SAMPLES
from edgeseg.classify.rhythm_inputs import BINS, FRAMES
from edgeseg.compiled.preprocessing import Conditioner, filter_signals
from edgeseg.models.description import RATE, WINDOW
from edgeseg_train.architectures import build_network, describe
from edgeseg_train.checkpoint import Checkpoint
from edgeseg_train.recipe import ModelSection, Recipe
from support import simulated_ecg

TINY = {"widths": [6, 7], "kernels": [9, 5], "dilations": [[], [2]]}
"""Options for `edge` with widths that are no multiple of four, or of two."""


_SHAPES = {
    "beat_context": (CONTEXT_STEPS * CONTEXT_KINDS + CONTEXT_MEASURES,),
    "beat_wave": (WAVE_SAMPLES,),
    "spectrogram": (FRAMES, BINS),
}


def _inputs(description):
    if description.task != "segment":
        return np.random.default_rng(0).uniform(-1, 1, (8, *_SHAPES[description.inputs])).astype(np.float32)
    signal, _ = simulated_ecg(8 * WINDOW / RATE)
    condition = filter_signals if description.is_incremental else Conditioner(description, RATE)
    return condition(np.reshape(signal, (8, WINDOW))).inputs


def untrained(architecture="edge", name="untrained", **model):
    recipe = Recipe(name=name, model=ModelSection(architecture=architecture, **model))
    description = describe(name, recipe.model)
    inputs = _inputs(description)
    torch.manual_seed(0)
    network = build_network(recipe.model, description)
    for layer in network.modules():
        if hasattr(layer, "running_mean"):
            layer.momentum = 1.0
    with torch.no_grad():
        network(torch.from_numpy(inputs))  # sets the batch norms, without which every output is alike
    return Checkpoint(description, recipe, network.state_dict(), inputs)
