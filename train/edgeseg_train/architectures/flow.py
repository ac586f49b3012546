"""The incremental U-Net behind `flow` and `pico`: every convolution looks back only.

So each column of each layer is computed once, as its samples arrive. The finest level takes a column for
each STEP samples, and each further one half as many.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import torch
from torch import Tensor, nn

from edgeseg.errors import InputError
from edgeseg.models.description import BLOCK, EARLY_OUTPUTS, LABEL_DELAY, STEP


class CausalConvolution(nn.Module):
    """Its input begins with `past` earlier columns."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int = 1, dilation: int = 1) -> None:
        super().__init__()
        self.past = dilation * (kernel - 1) + 1 - stride
        self.convolution = nn.Conv2d(inputs, outputs, (1, kernel), (1, stride), 0, (1, dilation), bias=False)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        result: Tensor = self.norm(self.convolution(x)).relu_()
        return result


class _Residual(nn.Module):
    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.branch = CausalConvolution(width, width, 3, dilation=dilation)


class Wiring:
    """All that the network does to its tensors. Subclasses carry a state, or note it down for an export."""

    def with_past(self, x: Tensor, columns: int) -> Tensor:
        """With the columns that came before, which at the start of a signal are zero."""
        return nn.functional.pad(x, (columns, 0))

    def delayed(self, x: Tensor, columns: int) -> Tensor:
        return self.with_past(x, columns)[..., :-columns]

    def doubled(self, x: Tensor) -> Tensor:
        result: Tensor = nn.functional.interpolate(x, scale_factor=(1.0, 2.0))
        return result

    def convolve(self, layer: nn.Module, x: Tensor) -> Tensor:
        result: Tensor = layer(x)
        return result

    def add(self, one: Tensor, other: Tensor) -> Tensor:
        return one + other

    def held(self, x: Tensor) -> Tensor:
        """At twice the rate. Each column lasts from when it is complete until the next one is."""
        return self.delayed(self.doubled(x), 1)

    def run(self, layer: nn.Module, x: Tensor) -> Tensor:
        if isinstance(layer, _Residual):
            return self.add(x, self.run(layer.branch, x))
        if isinstance(layer, CausalConvolution) and layer.past:
            x = self.with_past(x, layer.past)
        return x if isinstance(layer, nn.Identity) else self.convolve(layer, x)


class _WiringWithState(Wiring):
    """Takes the past columns from a state, in the order of their use, and collects the next state."""

    def __init__(self, state: Sequence[Tensor]) -> None:
        self._state = state
        self.next_state: list[Tensor] = []

    def with_past(self, x: Tensor, columns: int) -> Tensor:
        if self._state:
            joined = torch.cat([self._state[len(self.next_state)], x], dim=3)
        else:
            joined = super().with_past(x, columns)
        self.next_state.append(joined[..., -columns:])
        return joined


class FlowNet(nn.Module):
    """`dilations` lists the residual blocks at each level. The early outputs have a head of `early_width`."""

    # Columns by which each skip waits for the deeper levels, so that the labels can come LABEL_DELAY late.
    _SKIP_DELAYS = (
        (LABEL_DELAY - 16) // STEP,
        (LABEL_DELAY - 32) // (2 * STEP),
        (LABEL_DELAY - 64) // (4 * STEP),
    )

    def __init__(
        self,
        features: int,
        classes: int,
        widths: Sequence[int] = (32, 40, 48, 48),
        kernels: Sequence[int] = (4, 4, 4, 3),
        dilations: Sequence[Sequence[int]] = ((1,), (1, 2), (1, 2), (1, 3, 7)),
        early_width: int = 16,
    ) -> None:
        super().__init__()
        if STEP << (len(widths) - 1) != BLOCK:
            raise InputError("an incremental network has four levels; give four model.options.widths")
        strides = (1, *[2] * (len(widths) - 1))
        levels = zip((STEP * features, *widths[:-1]), widths, kernels, strides, dilations, strict=True)
        self.down = nn.ModuleList(
            nn.ModuleList(
                [CausalConvolution(before, width, kernel, stride), *(_Residual(width, d) for d in blocks)]
            )
            for before, width, kernel, stride, blocks in levels
        )
        self.early_taps = nn.ModuleList(nn.Conv2d(width, early_width, 1) for width in reversed(widths))
        self.early_merge = CausalConvolution(early_width, early_width, 4, dilation=2)
        self.early_head = nn.Conv2d(early_width, STEP * EARLY_OUTPUTS, 1)
        decoder_widths = list(pairwise(reversed(widths)))
        self.narrow = nn.ModuleList(
            nn.Identity() if deep == width else nn.Conv2d(deep, width, 1) for deep, width in decoder_widths
        )
        self.merge = nn.ModuleList(CausalConvolution(width, width, 3) for _, width in decoder_widths)
        self.head = nn.Conv2d(widths[0], STEP * classes, 1)

    def forward(self, samples: Tensor) -> Tensor:
        """From whole signals, batch × samples × features, to batch × samples × (classes + EARLY_OUTPUTS)."""
        return torch.cat([_by_sample(head) for head in self.heads(samples, Wiring())], dim=2)

    def heads(self, samples: Tensor, wiring: Wiring) -> tuple[Tensor, Tensor]:
        """The logits and the early outputs, a column for each step, of any number of whole blocks."""
        batch, _, features = samples.shape
        x = samples.reshape(batch, 1, -1, STEP * features).permute(0, 3, 1, 2)
        levels = []
        for level in self.down:
            for layer in level.children():
                x = wiring.run(layer, x)
            levels.append(x)
        early = wiring.run(self.early_taps[0], x)
        for index, skip in enumerate(levels[-2::-1]):
            early = wiring.add(wiring.held(early), wiring.run(self.early_taps[index + 1], skip))
            deeper = wiring.held(wiring.run(self.narrow[index], x))
            x = wiring.add(deeper, wiring.delayed(skip, self._SKIP_DELAYS[-1 - index]))
            x = wiring.run(self.merge[index], x)
        return wiring.run(self.head, x), wiring.run(self.early_head, wiring.run(self.early_merge, early))


def _by_sample(x: Tensor) -> Tensor:
    return x.permute(0, 2, 3, 1).reshape(x.shape[0], -1, x.shape[1] // STEP)


class WithState(nn.Module):
    """From the next blocks and the state to the logits, the early outputs and the next state.

    Each tensor of the state is batch × channels × 1 × columns. With none, the signal starts here.
    """

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        assert isinstance(network, FlowNet)
        self.network = network

    def forward(self, samples: Tensor, *state: Tensor) -> tuple[Tensor, ...]:
        wiring = _WiringWithState(state)
        return *map(_by_sample, self.network.heads(samples, wiring)), *wiring.next_state


pico = partial(FlowNet, widths=(16, 16, 20, 20), early_width=8)
