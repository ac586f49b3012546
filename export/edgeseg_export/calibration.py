"""Network inputs from the user's own recordings, for setting int8 ranges."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.compiled.preprocessing import Conditioner
from edgeseg.errors import InputError
from edgeseg.models.description import RATE, WINDOW, ModelDescription
from edgeseg.pipeline.incremental.filters import SampleFilters
from edgeseg.pipeline.resample import Resampler, samples_needed
from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.source import Source
from edgeseg.stream import as_samples

_FEWEST, _MOST = 4, 256
_LONGEST_S = 3600  # of each recording


def calibration_inputs(paths: Sequence[Path], options: FileOptions, description: ModelDescription) -> Floats:
    """A seeded reservoir sample of the recordings' windows, conditioned as the stream conditions them."""
    if description.task != "segment":
        raise InputError("--calibrate is for segmenters; export a classifier without it")
    rng = np.random.default_rng(0)
    kept: list[Floats] = []
    seen = 0
    for path in paths:
        with open_file(path, options) as source:
            for window in (_stretches if description.is_incremental else _windows)(source, description):
                seen += 1
                if len(kept) < _MOST:
                    kept.append(window)
                elif (place := rng.integers(seen)) < _MOST:
                    kept[place] = window
    if seen < _FEWEST:
        raise InputError(
            f"the recordings for --calibrate hold {seen} usable windows; give at least 6 s of signal "
            "that is neither flat nor missing"
        )
    return np.stack(kept)


def _stretches(source: Source, description: ModelDescription) -> Iterator[Floats]:
    """The same for an incremental model, whose filters run on through the recording."""
    channels = len(source.channels)
    resampler, filter_next = Resampler(source.fs, channels), SampleFilters(channels, source.fs)
    inputs, missing = (
        np.zeros((channels, WINDOW, description.features), np.float32),
        np.ones((channels, WINDOW), bool),
    )
    for second in _seconds(source, resampler):
        filtered = filter_next(second)
        inputs = np.concatenate([inputs[:, RATE:], filtered.inputs], axis=1)
        missing = np.concatenate([missing[:, RATE:], filtered.missing], axis=1)
        yield from inputs[inputs.any(axis=(1, 2)) & ~missing.any(axis=1)]


def _seconds(source: Source, resampler: Resampler) -> Iterator[Floats]:
    received = seconds = 0
    for block in source.blocks():
        resampler.add(as_samples(block.samples, len(source.channels)))
        received += len(block.samples)
        while received >= samples_needed((seconds + 1) * RATE, source.fs):
            seconds += 1
            yield resampler.take(RATE)
            if seconds == _LONGEST_S:
                return


def _windows(source: Source, description: ModelDescription) -> Iterator[Floats]:
    """One a second from each channel, leaving out the flat ones and those with a gap."""
    channels = len(source.channels)
    resampler, condition = Resampler(source.fs, channels), Conditioner(description, source.fs)
    signal = np.full((channels, WINDOW), np.nan)
    for second in _seconds(source, resampler):
        signal = np.concatenate([signal[:, RATE:], second], axis=1)
        windows = condition(signal)
        yield from windows.inputs[(windows.scale > 0) & ~windows.missing.any(axis=1)]
