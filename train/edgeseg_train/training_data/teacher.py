"""Narrows partial labels with a trained model's predictions. What it adds is model-labelled."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.backends import Backend
from edgeseg.compiled.preprocessing import Conditioner
from edgeseg.models.description import QRS, RATE, WINDOW
from edgeseg.pipeline.timeline import probabilities
from edgeseg_train.training_data.labels import IS_EXTRASYSTOLE, LABEL_RATE, for_classes
from edgeseg_train.training_data.tracks import Track

_HOP = WINDOW // 2
_TAPER = np.hanning(WINDOW + 2)[1:-1].astype(np.float32)
_LEAST_PROBABILITY = 0.08  # a class stays possible while the teacher gives it this much
_STEP = LABEL_RATE // RATE


def refine(track: Track, teacher: Backend) -> None:
    """Rule out the classes that the teacher thinks unlikely. What the database says always stands."""
    condition = Conditioner(teacher.description, RATE)
    bits = (1 << np.arange(4, dtype=np.uint8))[:, None]
    for signal, allowed in zip(track.signal, track.allowed, strict=True):
        coarse = signal[::_STEP].astype(np.float64)
        padded = np.pad(coarse, (_HOP, WINDOW - len(coarse) % _HOP), constant_values=np.nan)
        windows = sliding_window_view(padded, WINDOW)[::_HOP]
        logits = teacher.run(condition(np.array(windows)).inputs)
        tapered = probabilities(logits, teacher.description.sharpness) * _TAPER
        joined = (tapered[:-1, :, _HOP:] + tapered[1:, :, :_HOP]).transpose(1, 0, 2).reshape(4, -1)
        predicted = np.repeat(joined, _STEP, axis=1)[:, : len(allowed)]
        is_allowed = (for_classes(allowed, 4) & bits) > 0
        predicted = (predicted + 1e-6) * is_allowed
        is_likely = predicted > _LEAST_PROBABILITY * predicted.sum(axis=0)
        likely = (is_likely * bits).sum(axis=0).astype(np.uint8)
        likely[is_likely[QRS]] |= IS_EXTRASYSTOLE
        allowed &= likely
