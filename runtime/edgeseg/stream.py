"""The live interface: push samples, get events."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Literal, Protocol, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from edgeseg import compiled
from edgeseg.arrays import Floats
from edgeseg.backends import Backend, BackendName, Model, load_model
from edgeseg.errors import InputError
from edgeseg.events import Event
from edgeseg.limits import DEFAULT_LATENCY, LARGEST_SAMPLE, check_channel_count, checked_rate
from edgeseg.models import DEFAULT_MODEL
from edgeseg.pipeline.mains import Mains
from edgeseg.pipeline.schedule import live_schedule, offline_schedule
from edgeseg.sources.source import numbered_channels

if TYPE_CHECKING:
    from edgeseg.classify.follower import Classifiers, Follower

Classify = bool | Sequence[Model]
MainsArgument = Mains | Literal[50, 60]


class Engine(Protocol):
    """Blocks in, events out, with no I/O and no clock."""

    def push(self, block: Floats, missing: str) -> list[Event]:
        """Take what `as_samples` gave, which must not change later. `missing` is the reason for its gaps."""

    def flush(self) -> list[Event]: ...


@dataclass(frozen=True)
class Settings:
    """How to run the pipeline. A latency of None means offline."""

    model: Model | Backend = DEFAULT_MODEL
    latency: float | None = DEFAULT_LATENCY
    mains: MainsArgument = "auto"
    classify: "Classify | Classifiers" = False
    runtime: BackendName = "auto"
    """Of the segmenter."""

    def backend(self) -> Backend:
        if isinstance(self.model, str | os.PathLike):
            return load_model(self.model, "segment", self.runtime)
        return self.model

    def loaded(self) -> "Settings":
        """The same, with every model open; so a bad one is refused now."""
        return replace(self, model=self.backend(), classify=self._classifiers() or False)

    def _classifiers(self) -> "Classifiers | None":
        if not self.classify:
            return None
        from edgeseg.classify.follower import Classifiers
        from edgeseg.classify.models import load_classifiers

        if isinstance(self.classify, Classifiers):
            return self.classify
        if isinstance(self.classify, str | os.PathLike):
            return load_classifiers([self.classify])
        return load_classifiers(self.classify if isinstance(self.classify, Sequence) else ())

    def _follower(self, names: list[str]) -> "Follower | None":
        if not (classifiers := self._classifiers()):
            return None
        from edgeseg.classify.follower import Follower

        return Follower(classifiers, names, self.latency is not None)

    def engine(self, fs: float, channels: int | Sequence[str]) -> Engine:
        rate, names = checked_rate(fs), channel_names(channels)
        if str(self.mains) not in get_args(Mains):
            raise InputError(f"mains is {self.mains!r}; give one of: {', '.join(get_args(Mains))}")
        schedule = offline_schedule() if self.latency is None else live_schedule(self.latency)
        parts = rate, names, self.backend(), schedule, cast(Mains, str(self.mains)), self._follower(names)
        if compiled.core:
            from edgeseg.compiled.engine import CoreEngine

            return CoreEngine(*parts)
        from edgeseg.pipeline.engine import PythonEngine

        return PythonEngine(*parts)


def channel_names(channels: int | Sequence[str]) -> list[str]:
    if isinstance(channels, int | Integral):
        check_channel_count(int(channels))
        return numbered_channels(int(channels))
    names = [channels] if isinstance(channels, str) else [str(name) for name in channels]
    check_channel_count(len(names))
    if len(set(names)) < len(names) or "" in names:
        raise InputError("channel names must be different and not empty; rename them")
    return names


def as_samples(block: ArrayLike, channels: int) -> Floats:
    """A float64 copy, samples × channels, with NaN for all that is masked, infinite or absurd."""
    try:
        if np.iscomplexobj(block):
            raise TypeError("they are complex")
        if hasattr(block, "mask") and isinstance(block, np.ma.MaskedArray):  # np.ma is slow to load
            block = np.ma.filled(block.astype(np.float64), np.nan)
        samples = np.array(block, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"the samples are not an array of real numbers ({error}); convert them") from error
    if samples.ndim < 2 and (channels == 1 or samples.size == 0):
        samples = samples.reshape(-1, channels)
    if samples.ndim != 2 or samples.shape[1] != channels:
        raise InputError(f"the samples have shape {samples.shape}; give samples × {channels} channels")
    if not -LARGEST_SAMPLE < samples.min(initial=0) <= samples.max(initial=0) < LARGEST_SAMPLE:
        samples[np.abs(samples) >= LARGEST_SAMPLE] = np.nan
    return samples


class Stream:
    """Segments a live signal. The events do not depend on how it is cut into blocks.

    Args:
        fs: Sample rate in Hz, from 50 to 20,000.
        channels: Their names, or their number.
        model: A shipped model's name, or the path of an `.onnx`, `.tflite` or `.ckpt` file.
        latency: Seconds from a clear R-peak to its event, at most. A doubtful one takes longer.
        mains: "auto", 50, 60 or "off".
        classify: Also report `BeatClass` and `Rhythm`. A list of model files puts them in place of the
            shipped classifiers.
        backend: What runs the segmenter: "auto", "core", "onnxruntime" or "litert".
    """

    def __init__(
        self,
        fs: float,
        channels: int | Sequence[str] = 1,
        *,
        model: Model = DEFAULT_MODEL,
        latency: float = DEFAULT_LATENCY,
        mains: MainsArgument = "auto",
        classify: Classify = False,
        backend: BackendName = "auto",
    ) -> None:
        names = channel_names(channels)
        self._count = len(names)
        self._engine: Engine | None = Settings(model, latency, mains, classify, backend).engine(fs, names)

    def _open_engine(self) -> Engine:
        if self._engine is None:
            raise InputError("this stream has been flushed; make a new Stream for more samples")
        return self._engine

    def push(self, block: ArrayLike) -> list[Event]:
        """Add samples × channels, in any unit, with NaN where missing; return the events they complete."""
        return self._open_engine().push(as_samples(block, self._count), "missing")

    def flush(self) -> list[Event]:
        """End the signal and return the remaining events, of which the last is `End`."""
        events = self._open_engine().flush()
        self._engine = None
        return events
