"""The small all-convolutional U-Net behind `edge` and `nano`.

Convolutions are 2-D with height 1: on channels-last data they convert to TFLite without transposes.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from torch import Tensor, nn


def convolution(inputs: int, outputs: int, kernel: int, stride: int = 1, dilation: int = 1) -> nn.Sequential:
    padding = dilation * (kernel // 2)
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, (1, kernel), (1, stride), (0, padding), (1, dilation), bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )


class _Residual(nn.Module):
    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.branch = convolution(width, width, 3, dilation=dilation)

    def forward(self, x: Tensor) -> Tensor:
        result: Tensor = x + self.branch(x)
        return result


class EdgeNet(nn.Module):
    """Each level halves the rate. `dilations` lists the residual blocks that follow at each level."""

    def __init__(
        self,
        features: int,
        classes: int,
        widths: Sequence[int] = (16, 24, 32, 48, 48),
        kernels: Sequence[int] = (9, 5, 5, 5, 3),
        dilations: Sequence[Sequence[int]] = ((), (1,), (1, 2), (1, 2), (1, 2, 4, 7)),
    ) -> None:
        super().__init__()
        self.classes = classes
        levels = zip((features, *widths[:-1]), widths, kernels, dilations, strict=True)
        self.down = nn.ModuleList(
            nn.Sequential(
                convolution(before, width, kernel, stride=2), *(_Residual(width, d) for d in blocks)
            )
            for before, width, kernel, blocks in levels
        )
        decoder_widths = list(pairwise(reversed(widths)))
        self.narrow = nn.ModuleList(
            nn.Identity() if deep == width else nn.Conv2d(deep, width, 1) for deep, width in decoder_widths
        )
        self.merge = nn.ModuleList(convolution(width, width, 3) for _, width in decoder_widths)
        # The head runs at half rate and emits two samples a step.
        self.head = nn.Conv2d(widths[0], 2 * classes, 1)

    def forward(self, windows: Tensor) -> Tensor:
        x = windows.unsqueeze(1).permute(0, 3, 1, 2)
        skips = []
        for level in self.down:
            x = level(x)
            skips.append(x)
        for narrow, merge, skip in zip(self.narrow, self.merge, skips[-2::-1], strict=True):
            x = merge(nn.functional.interpolate(narrow(x), scale_factor=(1.0, 2.0)) + skip)
        logits: Tensor = self.head(x)
        return logits.permute(0, 2, 3, 1).reshape(-1, windows.shape[1], self.classes)


nano = partial(
    EdgeNet,
    widths=(8, 12, 16, 24, 24),
    kernels=(9, 5, 5, 3, 3),
    dilations=((), (1,), (1, 2), (1,), (1, 2, 5)),
)
