"""The published convolution-and-BiLSTM stacks: `dens`, `segnet` and `cnn-segnet`."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from torch import Tensor, nn


class RecurrentNet(nn.Module):
    def __init__(
        self,
        features: int,
        classes: int,
        convolutions: Sequence[int] = (),
        memories: Sequence[int] = (64, 64),
        hidden: Sequence[int] = (64,),
        dropout: float = 0.2,
    ) -> None:
        super().__init__()
        widths = (features, *convolutions)
        self.front = nn.Sequential(
            *(nn.Sequential(nn.Conv1d(a, b, 3, padding=1), nn.ReLU()) for a, b in pairwise(widths))
        )
        inputs = (widths[-1], *(2 * memory for memory in memories))
        self.lstms = nn.ModuleList(
            nn.LSTM(size, memory, batch_first=True, bidirectional=True)
            for size, memory in zip(inputs, memories, strict=False)
        )
        sizes = (inputs[-1], *hidden)
        self.head = nn.Sequential(
            *(nn.Sequential(nn.Linear(a, b), nn.ReLU()) for a, b in pairwise(sizes)),
            nn.Dropout(dropout),
            nn.Linear(sizes[-1], classes),
        )

    def forward(self, windows: Tensor) -> Tensor:
        x = self.front(windows.transpose(1, 2)).transpose(1, 2)
        for lstm in self.lstms:
            x = lstm(x)[0]
        logits: Tensor = self.head(x)
        return logits


dens = partial(RecurrentNet, convolutions=(32, 64, 128), memories=(250, 125), hidden=())
segnet = RecurrentNet
cnn_segnet = partial(RecurrentNet, convolutions=(32,))
