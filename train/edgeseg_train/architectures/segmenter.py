"""The published `segmenter-s` and `segmenter-xl`: convolutions, a BiLSTM and a transformer layer."""

from functools import partial

import torch
from torch import Tensor, nn

from edgeseg.models.description import WINDOW
from edgeseg_train.architectures.attention import TransformerLayer


def _conv(inputs: int, outputs: int, kernel: int, dilation: int = 1) -> nn.Sequential:
    conv = nn.Conv1d(inputs, outputs, kernel, padding=dilation * (kernel // 2), dilation=dilation)
    return nn.Sequential(conv, nn.BatchNorm1d(outputs), nn.ReLU())


class Segmenter(nn.Module):
    position: Tensor

    def __init__(self, features: int, classes: int, width: int, memory: int, dropout: float = 0.1) -> None:
        super().__init__()
        self.register_buffer("position", 0.1 * torch.sin(torch.linspace(0, torch.pi, WINDOW))[:, None])
        self.first = _conv(features, width, 7)
        self.scales = nn.ModuleList(nn.Conv1d(width, width, size, padding=size // 2) for size in (3, 7, 15))
        self.merge = _conv(3 * width, 2 * width, 1)
        self.blocks = nn.ModuleList(_conv(2 * width, 2 * width, 3, dilation) for dilation in (1, 2, 4, 8))
        self.lstm = nn.LSTM(2 * width, memory, batch_first=True, bidirectional=True)
        self.transformer = TransformerLayer(2 * memory, heads=8, hidden=2048, dropout=dropout)
        self.skip = nn.Linear(width, 2 * memory)
        self.head = nn.Linear(2 * memory, classes)

    def forward(self, windows: Tensor) -> Tensor:
        first = self.first((windows + self.position).transpose(1, 2))
        x = self.merge(torch.cat([scale(first).relu() for scale in self.scales], dim=1))
        for block in self.blocks:
            x = x + block(x)
        x = self.transformer(self.lstm(x.transpose(1, 2))[0])
        logits: Tensor = self.head(x + self.skip(first.transpose(1, 2)))
        return logits


segmenter_s = partial(Segmenter, width=16, memory=20)
segmenter_xl = partial(Segmenter, width=32, memory=64)
