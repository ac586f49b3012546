"""Pictures of an evaluation."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from edgeseg.atomic import atomic_path
from edgeseg.events import Wave
from edgeseg.models.description import WAVE_CLASSES
from edgeseg_train.datasets.recording import Recording

_COLOURS = {"P": "#0072b2", "QRS": "#d55e00", "T": "#009e73"}
_LEADS = 4
_SECONDS = 10.0


def _save(figure: Figure, path: Path) -> None:
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110)


def plot_confusion(counts: Sequence[Sequence[int]], classes: Sequence[str], title: str, path: Path) -> None:
    matrix = np.array(counts)
    shares = 100 * matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    figure = Figure((5.5, 5), layout="constrained")
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=100)
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > 55 else "black"
        axes.text(
            column, row, f"{share:.1f} %\n{matrix[row, column]:,}", ha="center", va="center", color=colour
        )
    axes.set(xlabel="predicted", ylabel="true")
    axes.set_xticks(range(len(classes)), classes)
    axes.set_yticks(range(len(classes)), classes)
    axes.set_title(title, parse_math=False)
    _save(figure, path)


def plot_waves(recording: Recording, predicted: Sequence[Sequence[Wave]], path: Path) -> None:
    """A few leads, with the true waves in the upper half and the predicted ones in the lower."""
    labelled = [lead for lead, waves in enumerate(recording.waves) if waves]
    leads = labelled[:: -(-len(labelled) // _LEADS)]
    start = max(recording.waves[leads[0]][0].first / recording.fs - 2, 0)
    shown = slice(round(start * recording.fs), round((start + _SECONDS) * recording.fs))
    times = np.arange(len(recording.signal))[shown] / recording.fs
    figure = Figure((12, 1 + 1.7 * len(leads)), layout="constrained")
    for lead, axes in zip(leads, figure.subplots(len(leads), sharex=True, squeeze=False)[:, 0], strict=True):
        for true in recording.waves[lead]:
            bounds = (true.first / recording.fs, true.last / recording.fs)
            axes.axvspan(*bounds, 0.51, 1, color=_COLOURS[WAVE_CLASSES[true.kind]], alpha=0.3, lw=0)
        for wave in predicted[lead]:
            if times[0] < wave.offset and wave.onset < times[-1]:
                axes.axvspan(wave.onset, wave.offset, 0, 0.49, color=_COLOURS[wave.wave], alpha=0.3, lw=0)
        axes.plot(times, recording.signal[shown, lead], color="black", lw=0.8)
        axes.set(xlim=(times[0], times[-1]), yticks=[])
        axes.set_ylabel(recording.leads[lead], parse_math=False)
        for height, side in ((0.75, "true"), (0.25, "predicted")):
            axes.text(1.005, height, side, transform=axes.transAxes, va="center")
    axes.set_xlabel("time (s)")
    figure.suptitle(f"Record {recording.name}", parse_math=False)
    patches = [Patch(color=colour, alpha=0.3, label=name) for name, colour in _COLOURS.items()]
    figure.legend(handles=patches, loc="outside upper right", ncols=len(patches), frameon=False)
    _save(figure, path)
