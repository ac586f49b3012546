"""The live interface: push samples, get events."""

import os
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Literal, Protocol, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from edgeseg import compiled
from edgeseg.arrays import Floats
from edgeseg.backends import Backend, BackendName, Model, load_model
from edgeseg.errors import InputError, errors_for_python, shown
from edgeseg.events import Event
from edgeseg.limits import (
    DEFAULT_LATENCY,
    LARGEST_SAMPLE,
    MAX_LATENCY,
    MIN_LATENCY,
    TIME_SCALES,
    Subject,
    check_channel_count,
    checked_rate,
)
from edgeseg.models import DEFAULT_MODEL, SEGMENTERS
from edgeseg.pipeline.mains import Mains
from edgeseg.pipeline.parts import Parts
from edgeseg.pipeline.schedule import Schedule, schedule_for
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
    subject: Subject = "human"
    triggers: bool = False

    def __post_init__(self) -> None:
        """Refuse what is of the wrong type. The values are checked where they are used."""
        model, latency, classify = self.model, self.latency, self.classify
        if not isinstance(model, str | os.PathLike) and not hasattr(model, "description"):
            raise InputError(
                f"the model is {shown(model)}; give a model file or one of: {', '.join(SEGMENTERS)}"
            )
        if not isinstance(latency, Real | None):
            raise InputError(f"the latency is {shown(latency)}; give {MIN_LATENCY} to {MAX_LATENCY} seconds")
        if not isinstance(self.mains, str | Integral) or str(self.mains) not in get_args(Mains):
            raise InputError(f"mains is {shown(self.mains)}; give one of: {', '.join(get_args(Mains))}")
        if not isinstance(self.runtime, str) or self.runtime not in get_args(BackendName):
            raise InputError(
                f"the backend is {shown(self.runtime)}; give one of: {', '.join(get_args(BackendName))}"
            )
        if not isinstance(classify, Integral | np.bool_ | None) and not _is_classifiers(classify):
            raise InputError(f"classify is {shown(classify)}; give True, False or a list of model files")
        if not isinstance(self.subject, str) or self.subject not in TIME_SCALES:
            raise InputError(f"the subject is {shown(self.subject)}; give one of: {', '.join(TIME_SCALES)}")
        if not isinstance(self.triggers, Integral | np.bool_):
            raise InputError(f"triggers is {shown(self.triggers)}; give True or False")
        if classify and self.subject != "human":
            raise InputError(
                f"the classifiers know only human hearts; do not ask to classify a {self.subject}'s"
            )

    @property
    def time_scale(self) -> int:
        return TIME_SCALES[self.subject]

    def backend(self) -> Backend:
        if isinstance(self.model, str | os.PathLike):
            return load_model(self.model, "segment", self.runtime)
        return self.model

    def loaded(self) -> "Settings":
        """The same, with every model open; so a bad one is refused now."""
        backend = self.backend()
        self._schedule(backend)
        return replace(self, model=backend, classify=self._classifiers() or False)

    def _schedule(self, backend: Backend) -> Schedule:
        return schedule_for(backend.description, self.latency, self.subject, bool(self.triggers))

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
        rate, names = checked_rate(fs, self.subject), channel_names(channels)
        backend, mains = self.backend(), cast(Mains, str(self.mains))
        parts = Parts(
            rate, names, backend, self._schedule(backend), mains, self._follower(names), self.subject
        )
        if compiled.core:
            from edgeseg.compiled.engine import CoreEngine, IncrementalCoreEngine

            return IncrementalCoreEngine(parts) if parts.schedule.is_incremental else CoreEngine(parts)
        from edgeseg.pipeline.engine import WindowedEngine
        from edgeseg.pipeline.incremental.engine import IncrementalEngine

        return IncrementalEngine(parts) if parts.schedule.is_incremental else WindowedEngine(parts)


def _is_classifiers(classify: object) -> bool:
    """Whether it is a model file, a list of those, or what they load as."""
    files = classify if isinstance(classify, Sequence) else [classify]
    if all(isinstance(file, str | os.PathLike) for file in files):
        return True
    from edgeseg.classify.follower import Classifiers

    return isinstance(classify, Classifiers)


def listed_names(channels: object) -> list[str]:
    """One name, or several in an order; a set has none."""
    if isinstance(channels, str):
        return [channels]
    is_ordered = getattr(channels, "ndim", 1) == 1 and not isinstance(
        channels, set | frozenset | Mapping | bytes
    )
    if not isinstance(channels, Iterable) or not is_ordered:
        raise InputError(f"channels is {shown(channels)}; give a list of names")
    names = list(channels)
    for name in names:
        if isinstance(name, bool | None) or not isinstance(name, Hashable):
            raise InputError(f"a channel's name is {shown(name)}; give a list of names")
    return [str(name) for name in names]


def is_count(channels: object) -> bool:
    return isinstance(channels, Integral) and not isinstance(channels, bool)


def channel_names(channels: Any) -> list[str]:
    """From their names, or their number."""
    if is_count(channels):
        check_channel_count(int(channels))
        return numbered_channels(int(channels))
    names = listed_names(channels)
    check_channel_count(len(names))
    if len(set(names)) < len(names) or "" in names:
        raise InputError("channel names must be different and not empty; rename them")
    return names


def as_samples(block: ArrayLike, channels: int) -> Floats:
    """A float64 copy, samples × channels, with NaN for all that is masked, infinite or absurd."""
    try:
        if block is None:
            raise TypeError("they are None")
        if (dtype := np.asarray(block).dtype).kind in "bcmM":  # NumPy would make numbers of these
            raise TypeError(f"they are {dtype}")
        if hasattr(block, "mask") and isinstance(block, np.ma.MaskedArray):  # np.ma is slow to load
            block = np.ma.filled(block.astype(np.float64), np.nan)
        samples = np.asarray(block, np.float64).copy()  # `np.array` trusts Arrow to copy, which it does not
    except (TypeError, ValueError, OverflowError, RuntimeError) as error:
        cause = str(error).partition("\n")[0][:120]
        raise InputError(f"the samples are not an array of real numbers ({cause}); convert them") from error
    if samples.ndim < 2 and (channels == 1 or samples.size == 0):
        samples = samples.reshape(-1, channels)
    if samples.ndim != 2 or samples.shape[1] != channels:
        raise InputError(f"the samples have shape {samples.shape}; give samples × {channels} channels")
    if not -LARGEST_SAMPLE < samples.min(initial=0) <= samples.max(initial=0) < LARGEST_SAMPLE:
        samples[np.abs(samples) >= LARGEST_SAMPLE] = np.nan
    return samples


def from_table(table: Any, names: list[str] | None) -> tuple[Any, list[str]]:
    """The columns of a data frame or structured array that `names` mean, or else all; and any warning.

    Any other signal is left as it is.
    """
    from edgeseg.named_columns import column_labels, match_columns

    if not (labels := column_labels(table)):
        return table, []
    places, notes = match_columns(labels, names) if names else (list(range(len(labels))), [])
    if hasattr(table, "iloc"):  # pandas, where labels may repeat
        return (table if places == list(range(len(labels))) else table.iloc[:, places]), notes
    return np.hstack([as_samples(table[labels[at]], 1) for at in places]), notes


class Stream:
    """Segments a live signal. The events do not depend on how it is cut into blocks.

    Args:
        fs: Sample rate in Hz, from 50 to 20,000.
        channels: Their names, or their number. Names that are columns of a pushed data frame select those.
        model: A shipped model's name, or the path of an `.onnx`, `.tflite` or `.ckpt` file.
        latency: Seconds from a clear R-peak to its event, at most. A doubtful one takes longer.
        mains: "auto", 50, 60 or "off".
        classify: Also report `BeatClass`, `Rhythm` and `Episode`. A list of model files puts them in place
            of the shipped classifiers.
        backend: What runs the segmenter: "auto", "core", "onnxruntime" or "litert".
        subject: "human", "rabbit", "rat" or "mouse". Times stay true seconds. Only a human's is classified.
        triggers: Also report a `Trigger` within 60 ms of each R-peak. It needs the model "flow" or "pico".

    Example:
        stream = edgeseg.Stream(250, ["II"])
        for block in blocks:
            beats = [event for event in stream.push(block) if event.type == "beat"]
        last_events = stream.flush()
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
        subject: Subject = "human",
        triggers: bool = False,
    ) -> None:
        with errors_for_python():
            names = channel_names(channels)
            settings = Settings(model, latency, mains, classify, backend, subject, triggers)
            self._engine: Engine | None = settings.engine(fs, names)
        self._count, self._given_names = len(names), None if is_count(channels) else names

    def _open_engine(self) -> Engine:
        if self._engine is None:
            raise InputError("this stream has been flushed; make a new Stream for more samples")
        return self._engine

    def push(self, block: ArrayLike) -> list[Event]:
        """Add samples × channels, in any unit, with NaN where missing; return the events they complete."""
        engine = self._open_engine()
        if type(block) is not np.ndarray or block.dtype.names:
            block, notes = from_table(block, self._given_names)
            for note in notes:
                warnings.warn(note.removeprefix("warning: "), stacklevel=2)
        return engine.push(as_samples(block, self._count), "missing")

    def flush(self) -> list[Event]:
        """End the signal and return the remaining events, of which the last is `End`."""
        events = self._open_engine().flush()
        self._engine = None
        return events
