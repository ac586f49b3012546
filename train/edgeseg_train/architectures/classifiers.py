"""The small networks behind the shipped `beat`, `rhythm` and `episode` classifiers."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from edgeseg.classify import beat_inputs, own_rhythm, rhythm_inputs, strips
from edgeseg_train.architectures.edge import convolution


class Ensemble(nn.Module):
    """Averages its members. In training each gets its own part of the batch, so that their errors differ."""

    def __init__(self, build: Callable[[], nn.Module], members: int) -> None:
        super().__init__()
        self.members = nn.ModuleList(build() for _ in range(members))

    def forward(self, inputs: Tensor) -> Tensor:
        if self.training:
            parts = inputs.tensor_split(len(self.members))
            return torch.cat([member(part) for member, part in zip(self.members, parts, strict=True)])
        first, *others = (member(inputs) for member in self.members)
        return sum(others, first) * (1 / len(self.members))  # type: ignore[no-any-return]


def _unpacked(inputs: Tensor, steps: int, kinds: int) -> tuple[Tensor, Tensor]:
    """The series, channels-last and of height 1, and the measures."""
    return inputs[:, : steps * kinds].reshape(-1, 1, steps, kinds), inputs[:, steps * kinds :]


def _flat(maps: Tensor) -> Tensor:
    return maps.permute(0, 2, 3, 1).flatten(1)


def _dense(inputs: int, outputs: int, dropout: float) -> nn.Sequential:
    return nn.Sequential(nn.Dropout(dropout), nn.Linear(inputs, outputs), nn.ReLU())


class _Shape(nn.Module):
    """Reads a beat's waves. Where a feature lies matters, since beats are aligned on the R-peak."""

    def __init__(self, steps: int, kinds: int, widths: Sequence[int], outputs: int, dropout: float) -> None:
        super().__init__()
        self.levels = nn.Sequential(*(convolution(a, b, 5, stride=2) for a, b in pairwise((kinds, *widths))))
        final_steps = steps // 2 ** len(widths)
        self.summary = _dense(widths[-1] * final_steps, outputs, dropout)

    def forward(self, waves: Tensor) -> Tensor:
        summary: Tensor = self.summary(_flat(self.levels(waves.permute(0, 3, 1, 2))))
        return summary


class _BeatNet(nn.Module):
    def __init__(
        self, classes: int, widths: Sequence[int], measures: int, hidden: int, dropout: float
    ) -> None:
        super().__init__()
        steps, kinds = beat_inputs.CONTEXT_STEPS, beat_inputs.CONTEXT_KINDS
        self.shape = _Shape(steps, kinds, widths, hidden // 2, dropout)
        self.measures = _dense(measures, hidden, 0)
        self.head = nn.Sequential(_dense(hidden + hidden // 2, hidden, dropout), nn.Linear(hidden, classes))

    def forward(self, inputs: Tensor) -> Tensor:
        waves, measures = _unpacked(inputs, beat_inputs.CONTEXT_STEPS, beat_inputs.CONTEXT_KINDS)
        logits: Tensor = self.head(torch.cat([self.shape(waves), self.measures(measures)], dim=1))
        return logits


class _RhythmNet(nn.Module):
    def __init__(
        self, classes: int, widths: Sequence[int], beat_width: int, hidden: int, dropout: float
    ) -> None:
        super().__init__()
        self.shape = _Shape(rhythm_inputs.STEPS, rhythm_inputs.WAVE_KINDS, widths, hidden // 4, dropout)
        self.beats = nn.Sequential(
            convolution(rhythm_inputs.BEAT_KINDS, beat_width, 3), convolution(beat_width, beat_width, 3)
        )
        self.measures = _dense(rhythm_inputs.MEASURES, hidden, dropout / 2)
        joined = hidden // 4 + 2 * beat_width + hidden
        self.head = nn.Sequential(_dense(joined, hidden, dropout), nn.Linear(hidden, classes))

    def forward(self, inputs: Tensor) -> Tensor:
        steps, wave_kinds = rhythm_inputs.STEPS, rhythm_inputs.WAVE_KINDS
        series, measures = _unpacked(inputs, steps, wave_kinds + rhythm_inputs.BEAT_KINDS)
        beats = self.beats(series[..., wave_kinds:].permute(0, 3, 1, 2))
        # One odd beat makes a rhythm "other", while fibrillation shows in all of them.
        pools = (
            _flat(pool(beats, (1, steps))) for pool in (nn.functional.max_pool2d, nn.functional.avg_pool2d)
        )
        parts = [self.shape(series[..., :wave_kinds]), *pools, self.measures(measures)]
        logits: Tensor = self.head(torch.cat(parts, dim=1))
        return logits


class _EpisodeNet(nn.Module):
    def __init__(self, classes: int, widths: Sequence[int], dropout: float) -> None:
        super().__init__()
        levels = (convolution(a, b, 5, stride=2) for a, b in pairwise(widths))
        self.levels = nn.Sequential(convolution(2, widths[0], 7, stride=2), *levels)
        self._steps = strips.STEPS // 2 ** (len(widths) + 1)
        self.head = nn.Sequential(nn.Dropout(dropout), nn.Linear(widths[-1], classes))

    def forward(self, inputs: Tensor) -> Tensor:
        # Pairs of samples as two channels, since a convolution of one channel is slow.
        maps = self.levels(inputs.reshape(-1, 1, strips.STEPS // 2, 2).permute(0, 3, 1, 2))
        logits: Tensor = self.head(_flat(nn.functional.avg_pool2d(maps, (1, self._steps))))
        return logits


def beat(
    _: int,
    classes: int,
    members: int = 4,
    widths: Sequence[int] = (16, 24, 32, 32),
    hidden: int = 96,
    dropout: float = 0.1,
) -> nn.Module:
    return Ensemble(lambda: _BeatNet(classes, widths, beat_inputs.CONTEXT_MEASURES, hidden, dropout), members)


def beat_in_rhythm(
    _: int,
    classes: int,
    members: int = 4,
    widths: Sequence[int] = (12, 16, 24, 24),
    hidden: int = 80,
    dropout: float = 0.1,
) -> nn.Module:
    measures = beat_inputs.CONTEXT_MEASURES + own_rhythm.MEASURES
    return Ensemble(lambda: _BeatNet(classes, widths, measures, hidden, dropout), members)


def rhythm(
    _: int,
    classes: int,
    members: int = 5,
    widths: Sequence[int] = (12, 16, 16, 16),
    beat_width: int = 24,
    hidden: int = 64,
    dropout: float = 0.3,
) -> nn.Module:
    return Ensemble(lambda: _RhythmNet(classes, widths, beat_width, hidden, dropout), members)


def episode(
    _: int, classes: int, members: int = 2, widths: Sequence[int] = (16, 24, 32, 32, 32), dropout: float = 0.1
) -> nn.Module:
    return Ensemble(lambda: _EpisodeNet(classes, widths, dropout), members)
