"""AdamW, alone or with Muon on the hidden weight matrices, under a warmed-up cosine schedule."""

import math
from typing import Any

import torch
from torch import Tensor, nn

from edgeseg_train.recipe import OptimiserSection


class Optimiser:
    def __init__(self, network: nn.Module, options: OptimiserSection, total_steps: int) -> None:
        self._options, self._total_steps = options, total_steps
        self._parameters = list(network.parameters())
        weights = [parameter for parameter in self._parameters if parameter.dim() > 1]
        hidden = weights[1:-1] if options.kind == "muon" else []
        groups: list[dict[str, Any]] = [
            {"params": [weight for weight in weights if all(weight is not other for other in hidden)]},
            {
                "params": [parameter for parameter in self._parameters if parameter.dim() <= 1],
                "weight_decay": 0,
            },
        ]
        self._parts: list[torch.optim.Optimizer] = [
            torch.optim.AdamW(groups, weight_decay=options.weight_decay, fused=True)
        ]
        # Muon takes only matrices, so it gets flat views of the same memory.
        self._matrices = [(weight, weight.detach().view(len(weight), -1)) for weight in hidden]
        if hidden:
            views = [view for _, view in self._matrices]
            self._parts.append(
                torch.optim.Muon(views, weight_decay=options.weight_decay, adjust_lr_fn="match_rms_adamw")
            )

    def learning_rate(self, step: int) -> float:
        options = self._options
        warmup = options.warmup * self._total_steps
        if step + 1 < warmup:
            return options.learning_rate * (step + 1) / warmup
        cosine = 0.5 + 0.5 * math.cos(math.pi * max(step - warmup, 0) / (self._total_steps - warmup))
        return options.final_learning_rate + (options.learning_rate - options.final_learning_rate) * cosine

    def step(self, step: int) -> None:
        """Apply the gradients and clear them."""
        nn.utils.clip_grad_norm_(self._parameters, self._options.clip, foreach=True)
        for weight, view in self._matrices:
            view.grad = None if weight.grad is None else weight.grad.reshape(view.shape)
        for part in self._parts:
            for group in part.param_groups:
                group["lr"] = self.learning_rate(step)
            part.step()
        for parameter in self._parameters:
            parameter.grad = None

    def state(self) -> dict[str, Tensor]:
        return {
            f"{part}/{index}/{name}": value
            for part, optimiser in enumerate(self._parts)
            for index, values in optimiser.state_dict()["state"].items()
            for name, value in values.items()
        }

    def restore(self, tensors: dict[str, Tensor]) -> None:
        states = [optimiser.state_dict() for optimiser in self._parts]
        for key, value in tensors.items():
            part, index, name = key.split("/")
            states[int(part)]["state"].setdefault(int(index), {})[name] = value
        for optimiser, state in zip(self._parts, states, strict=True):
            optimiser.load_state_dict(state)
