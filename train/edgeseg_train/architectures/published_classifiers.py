"""The published classifiers: `beat-cnn` and `rhythm-stft`."""

from itertools import pairwise

from torch import Tensor, nn

from edgeseg.classify.beat_inputs import WAVE_SAMPLES


class BeatCnn(nn.Module):
    def __init__(self, _: int, classes: int, dropout: float = 0.2) -> None:
        super().__init__()
        self.stages = nn.Sequential()
        length = WAVE_SAMPLES
        for inputs, outputs, kernel, pool in ((1, 30, 10, 4), (30, 60, 5, 3)):
            convolution = nn.Conv2d(inputs, outputs, (1, kernel), dilation=(1, 2))
            layers = (
                convolution,
                nn.BatchNorm2d(outputs),
                nn.GELU(),
                nn.Dropout(dropout),
                nn.AvgPool2d((1, pool)),
            )
            self.stages.extend(layers)
            length = (length - 2 * (kernel - 1)) // pool
        self.head = nn.Linear(outputs * length, classes)

    def forward(self, waves: Tensor) -> Tensor:
        logits: Tensor = self.head(self.stages(waves[:, None, None]).flatten(1))
        return logits


class RhythmStft(nn.Module):
    """Takes batch × frames × bins."""

    def __init__(self, _: int, classes: int, attention: bool = True, dropout: float = 0.3) -> None:
        super().__init__()
        self.stages = nn.Sequential()
        for inputs, outputs in pairwise((1, 64, 128, 256, 512, 256)):
            self.stages.extend(
                (
                    nn.Conv2d(inputs, outputs, 3, padding=1),
                    nn.BatchNorm2d(outputs),
                    nn.ReLU(),
                    nn.MaxPool2d(2),
                )
            )
        self.lstms = nn.ModuleList(
            nn.LSTM(size, 256, batch_first=True, bidirectional=True) for size in (256 * 8, 512)
        )
        self.attention = nn.Linear(512, 1) if attention else None
        self.head = nn.Sequential()
        for inputs, outputs in pairwise((512, 1024, 512, 256)):
            self.head.extend(
                (nn.Linear(inputs, outputs), nn.BatchNorm1d(outputs), nn.ReLU(), nn.Dropout(dropout))
            )
        self.head.append(nn.Linear(256, classes))

    def forward(self, spectrograms: Tensor) -> Tensor:
        # Adaptive pooling of a 4 × 1 map to 8 × 8 repeats its cells; written so, it exports.
        maps = nn.functional.interpolate(self.stages(spectrograms[:, None]), size=(8, 8))
        steps = maps.transpose(1, 2).flatten(2)
        for lstm in self.lstms:
            steps = lstm(steps)[0]
        pooled = (
            (self.attention(steps).softmax(dim=1) * steps).sum(dim=1) if self.attention else steps.mean(dim=1)
        )
        logits: Tensor = self.head(pooled)
        return logits
