"""Checkpoints: a safetensors file, so that loading one runs no code, with the rest as JSON in its header."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor, nn

from edgeseg.arrays import Floats
from edgeseg.atomic import atomic_path
from edgeseg.errors import InputError
from edgeseg.models import shipped_path
from edgeseg.models.description import METADATA_KEY, ModelDescription
from edgeseg_train.architectures import build_network
from edgeseg_train.recipe import Recipe, checked_recipe

FORMAT_VERSION = 1
SUFFIX = ".ckpt"


@dataclass(frozen=True)
class Checkpoint:
    description: ModelDescription
    recipe: Recipe
    weights: dict[str, Tensor]
    calibration: Floats
    """Simulated inputs for setting int8 ranges."""
    progress: dict[str, Any] = field(default_factory=dict)
    resume: dict[str, Tensor] = field(default_factory=dict)
    """The optimiser's state and the weights before averaging; empty unless training can go on from here."""

    def network(self) -> nn.Module:
        """The trained network, in evaluation mode."""
        with torch.device("meta"):  # no memory is taken until the stored weights are known to fit
            network = build_network(self.recipe.model, self.description)
        try:
            network.load_state_dict(
                {name: value.clone() for name, value in self.weights.items()}, assign=True
            )
        except RuntimeError as error:
            raise InputError(
                f"the weights of {self.description.name} do not fit its architecture; train it again"
            ) from error
        return network.eval()

    def save(self, path: Path, halved: bool = False) -> None:
        """The shipped ones are `halved`, with their weights in 16 bits, to keep the install small."""
        tensors = {"calibration": torch.from_numpy(self.calibration).half()}
        for group, members in (("weights", self.weights), ("resume", self.resume)):
            tensors |= {f"{group}/{name}": value.detach().cpu() for name, value in members.items()}
        if halved:
            tensors = {
                name: each.half() if each.is_floating_point() else each for name, each in tensors.items()
            }
        metadata = {
            "checkpoint_version": str(FORMAT_VERSION),
            METADATA_KEY: self.description.to_json(),
            "recipe": self.recipe.model_dump_json(),
            "progress": json.dumps(self.progress),
        }
        with atomic_path(path) as scratch:
            scratch.write_bytes(save({name: value.contiguous() for name, value in tensors.items()}, metadata))


def load_checkpoint(name_or_path: str | Path) -> Checkpoint:
    """A checkpoint file, or a shipped model's by its name."""
    path = shipped_path(str(name_or_path), SUFFIX) or Path(name_or_path)
    if not path.is_file():
        raise InputError(f"no checkpoint {path}; give a shipped model's name or a file from `edgeseg train`")
    try:
        with safe_open(path, framework="pt") as file:  # type: ignore[no-untyped-call,unused-ignore]
            metadata = file.metadata() or {}
            version = int(metadata["checkpoint_version"])
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        if version <= FORMAT_VERSION:
            recipe, progress = json.loads(metadata["recipe"]), json.loads(metadata["progress"])
            calibration = tensors["calibration"].float().numpy()
    except (SafetensorError, KeyError, ValueError) as error:
        raise InputError(
            f"{path} is not a whole edgeseg checkpoint; give a file from `edgeseg train`"
        ) from error
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has checkpoint format {version} and this edgeseg reads up to {FORMAT_VERSION}; "
            "upgrade edgeseg"
        )
    return Checkpoint(
        ModelDescription.from_json(metadata.get(METADATA_KEY), str(path)),
        checked_recipe(recipe, str(path)),
        {name: _widened(value) for name, value in members_of("weights", tensors).items()},
        calibration,
        progress,
        members_of("resume", tensors),
    )


def _widened(tensor: Tensor) -> Tensor:
    return tensor.float() if tensor.dtype == torch.float16 else tensor


def members_of(group: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    prefix = f"{group}/"
    return {name.removeprefix(prefix): value for name, value in tensors.items() if name.startswith(prefix)}
