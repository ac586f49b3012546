"""What the report shows of ICA: one stretch of every channel before and after, and the main components."""

from dataclasses import replace
from typing import Any

import numpy as np

from edgeseg.array.excerpt import Excerpt
from edgeseg.array.heart_likeness import mean_quality
from edgeseg.array.ica import Cleaning
from edgeseg.array.projection import Projector
from edgeseg.arrays import Floats
from edgeseg.models.description import RATE
from edgeseg.segmentation import run_array
from edgeseg.stream import Settings
from edgeseg.web.packing import curve

_SHOWN_S = 6
_MOST_VALUES = 2**18
_SHOWN_OF_EACH = 6


def ica_data(excerpt: Excerpt, cleaning: Cleaning, settings: Settings) -> dict[str, Any]:
    fullest = int(np.argmax([np.isfinite(piece).sum() for piece in excerpt.pieces]))
    before = excerpt.pieces[fullest]
    after = Projector(cleaning.projection, excerpt.channels)(before)
    shown = min(_SHOWN_S * RATE, _MOST_VALUES // len(excerpt.channels))
    numbered = [{"number": index + 1, **component} for index, component in enumerate(cleaning.components)]
    by_power = sorted(numbered, key=lambda component: -component["power_share"])
    kept, removed = ([each for each in by_power if each["kept"] == wanted] for wanted in (True, False))
    return {
        "rate": RATE * settings.time_scale,
        "start": excerpt.starts[fullest],
        "before": _stage(before, shown, settings),
        "after": _stage(after, shown, settings),
        "components": [
            {**each, "curve": curve(cleaning.signals[: _SHOWN_S * RATE, each["number"] - 1], 1)}
            for each in (*kept[:_SHOWN_OF_EACH], *removed[:_SHOWN_OF_EACH])
        ],
    }


def _stage(samples: Floats, shown: int, settings: Settings) -> dict[str, Any]:
    found = run_array(samples, RATE * settings.time_scale, None, replace(settings, classify=False))
    return {
        "curves": [curve(row, 1) for row in samples[:shown].T],
        "scores": mean_quality(found).round(2).tolist(),
    }
