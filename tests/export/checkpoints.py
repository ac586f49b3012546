"""Checkpoints of any architecture with random weights, which exercise an exporter as well as trained ones."""

import numpy as np
import torch

from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline.condition import Conditioner
from edgeseg_train.architectures import build_network, describe
from edgeseg_train.checkpoint import Checkpoint
from edgeseg_train.recipe import ModelSection, Recipe
from support import simulated_ecg

TINY = {"widths": [6, 7], "kernels": [9, 5], "dilations": [[], [2]]}
"""Options for `edge` with widths that are no multiple of four, or of two."""


def untrained(architecture="edge", name="untrained", **model):
    recipe = Recipe(name=name, model=ModelSection(architecture=architecture, **model))
    description = describe(name, recipe.model)
    signal, _ = simulated_ecg(8 * WINDOW / RATE)
    inputs = Conditioner(description, RATE)(np.reshape(signal, (8, WINDOW))).inputs
    torch.manual_seed(0)
    network = build_network(recipe.model, description)
    for layer in network.modules():
        if hasattr(layer, "running_mean"):
            layer.momentum = 1.0
    with torch.no_grad():
        network(torch.from_numpy(inputs))  # sets the batch norms, without which every output is alike
    return Checkpoint(description, recipe, network.state_dict(), inputs)
