"""The published U-Nets: `unet-900k` and `unet-15m`, with attention, and `unet-plain`."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import torch
from torch import Tensor, nn

from edgeseg_train.architectures.attention import SelfAttention


def _block(inputs: int, outputs: int, dropout: float) -> nn.Sequential:
    layers: list[nn.Module] = []
    for width in (inputs, outputs):
        layers += [nn.Conv1d(width, outputs, 3, padding=1), nn.BatchNorm1d(outputs), nn.ReLU()]
    return nn.Sequential(*layers, nn.Dropout(dropout))


class UNet(nn.Module):
    def __init__(
        self, features: int, classes: int, widths: Sequence[int], heads: int = 0, dropout: float = 0.0
    ) -> None:
        super().__init__()
        deepest = 2 * widths[-1]
        steps = zip((features, *widths[:-1]), widths, strict=True)
        self.down = nn.ModuleList(_block(before, width, dropout) for before, width in steps)
        self.bottleneck = _block(widths[-1], deepest, dropout)
        self.attention = SelfAttention(deepest, heads) if heads else None
        decoder_widths = list(pairwise((deepest, *reversed(widths))))
        self.widen = nn.ModuleList(
            nn.ConvTranspose1d(deep, width, 2, stride=2) for deep, width in decoder_widths
        )
        self.merge = nn.ModuleList(_block(2 * width, width, dropout) for _, width in decoder_widths)
        self.head = nn.Conv1d(widths[0], classes, 1)

    def forward(self, windows: Tensor) -> Tensor:
        x = windows.transpose(1, 2)
        skips = []
        for block in self.down:
            skips.append(block(x))
            x = nn.functional.max_pool1d(skips[-1], 2)
        x = self.bottleneck(x)
        if self.attention:
            x = x + self.attention(x.transpose(1, 2)).transpose(1, 2)
        for widen, merge, skip in zip(self.widen, self.merge, skips[::-1], strict=True):
            x = merge(torch.cat([skip, widen(x)], dim=1))
        logits: Tensor = self.head(x)
        return logits.transpose(1, 2)


unet_900k = partial(UNet, widths=(32, 64, 128), heads=4)
unet_15m = partial(UNet, widths=(64, 128, 256, 512), heads=8, dropout=0.4)
unet_plain = partial(UNet, widths=(64, 128, 256), dropout=0.2)
