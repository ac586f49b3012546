"""Draws a stretch of a signal with its waves, for `Segmentation.plot`."""

import io
import sys
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from edgeseg.arrays import Floats
from edgeseg.events import Beat, Event, Gap, Wave

COLOURS = {"P": "#0d8fb8", "QRS": "#d93a47", "T": "#d08700"}
"""Those of the report."""

_INK, _FAINT = "#1d2530", "#c9ced6"


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def _new_figure(rows: int) -> Figure:
    """One of pyplot's if the program uses that, for `plt.show()`; but a notebook would show that twice."""
    size = (11, 0.9 + 1.7 * rows)
    if "matplotlib.pyplot" in sys.modules and "ipykernel" not in sys.modules:
        figure: Figure = sys.modules["matplotlib.pyplot"].figure(figsize=size, layout="constrained")
        return figure
    return _NotebookFigure(size, layout="constrained")


def plot_waves(times: Floats, samples: Floats, channels: Sequence[str], events: Sequence[Event]) -> Figure:
    figure = _new_figure(len(channels))
    rows = figure.subplots(len(channels), sharex=True, squeeze=False)[:, 0]

    def is_shown(start: float, end: float) -> bool:
        return bool(end >= times[0] and start <= times[-1])

    for axes, name, values in zip(rows, channels, samples.T, strict=True):
        axes.plot(times, values, color=_INK, linewidth=0.9)
        peaks = []
        for event in (each for each in events if getattr(each, "channel", "") in (name, None)):
            if isinstance(event, Wave) and is_shown(event.onset, event.offset):
                axes.axvspan(event.onset, event.offset, color=COLOURS[event.wave], alpha=0.18, linewidth=0)
            elif isinstance(event, Gap) and is_shown(event.start, event.end):
                axes.axvspan(event.start, event.end, color=_FAINT, alpha=0.5, linewidth=0)
            elif isinstance(event, Beat) and is_shown(event.time, event.time):
                peaks.append(event.time)
        axes.plot(peaks, np.interp(peaks, times, values), "o", color=_INK, markersize=4, label="R-peak")
        axes.set_ylabel(name, parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
    rows[-1].set(xlabel="time (s)", xlim=(times[0], times[-1]))
    patches = [Patch(color=colour, alpha=0.35, linewidth=0, label=name) for name, colour in COLOURS.items()]
    figure.legend(handles=[*patches, rows[0].lines[-1]], loc="outside upper right", ncols=4, frameon=False)
    return figure
