"""Resampling and conditioning as the stream does them, for training and for what is drawn."""

import numpy as np

from edgeseg import compiled
from edgeseg.arrays import Floats
from edgeseg.limits import LOWEST_MEASURED_RATE, MAX_RATE, Subject
from edgeseg.models.description import RATE, WINDOW, ModelDescription
from edgeseg.pipeline import condition as plain_condition
from edgeseg.pipeline import resample as plain_resample
from edgeseg.pipeline.condition import Conditioned
from edgeseg.pipeline.incremental.filters import Filtered, SampleFilters
from edgeseg.pipeline.mains import Mains


def resample(signal: Floats, fs: float) -> Floats:
    """A whole samples × channels array at the model's rate, as channels × samples."""
    if not compiled.core or not LOWEST_MEASURED_RATE <= fs <= MAX_RATE:
        return plain_resample.resample(signal, fs)
    outputs = np.empty((signal.shape[1], plain_resample.resampled_length(len(signal), fs)))
    compiled.core.resample(np.ascontiguousarray(signal, np.float64), fs, len(outputs), outputs)
    return outputs


def filter_signals(
    signals: Floats, fs: float = RATE, mains: Mains = "auto", subject: Subject = "human"
) -> Filtered:
    """What an incremental network sees of whole signals × samples at the model's rate. NaN is missing."""
    if not compiled.core or not signals.size:
        return SampleFilters(len(signals), fs, mains, subject)(signals)
    shape = signals.shape
    inputs, trace, missing = (
        np.empty((*shape, 2), np.float32),
        np.empty(shape, np.float32),
        np.empty(shape, bool),
    )
    settings = fs, compiled.mains_code(mains), compiled.subject_code(subject)
    compiled.core.filter_samples(
        np.ascontiguousarray(signals, np.float64), shape[1], *settings, inputs, trace, missing
    )
    return Filtered(inputs, trace, missing)


class Conditioner:
    def __init__(
        self, description: ModelDescription, fs: float, mains: Mains = "auto", subject: Subject = "human"
    ) -> None:
        self._features = description.features
        self._settings = fs, compiled.mains_code(mains), compiled.signature_of(description)
        self._subject = compiled.subject_code(subject)
        self._plain = None if compiled.core else plain_condition.Conditioner(description, fs, mains, subject)

    def __call__(self, windows: Floats) -> Conditioned:
        """Condition windows × samples at the model's rate, in which NaN is missing."""
        if self._plain:
            return self._plain(windows)
        shape = len(windows), WINDOW
        inputs, trace = np.empty((*shape, self._features), np.float32), np.empty(shape, np.float32)
        scale, missing = np.empty(len(windows)), np.empty(shape, bool)
        samples = np.ascontiguousarray(windows, np.float64)
        compiled.core.condition(samples, *self._settings, inputs, trace, scale, missing, self._subject)
        return Conditioned(inputs, trace, scale, missing)
