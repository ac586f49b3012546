"""The offline interface: an array in, its beats and waves out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from edgeseg.errors import InputError
from edgeseg.events import Beat, Consensus, Event, Gap, Quality, Wave
from edgeseg.models import DEFAULT_MODEL
from edgeseg.stream import MainsArgument, Model, Settings, as_samples, channel_names

Kind = TypeVar("Kind", bound=Event)

_BLOCK_VALUES = 2**20


@dataclass(frozen=True, repr=False)
class Segmentation:
    """The events of a whole signal. Iterating gives them all, as `edgeseg analyze` would write them."""

    fs: float
    channels: list[str]
    events: list[Event]

    def __iter__(self) -> Iterator[Event]:
        return iter(self.events)

    def __repr__(self) -> str:
        return (
            f"<Segmentation: {len(self.channels)} channels, {len(self.beats)} beats, {len(self.waves)} waves>"
        )

    def _of(self, kind: type[Kind]) -> list[Kind]:
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def beats(self) -> list[Beat]:
        return self._of(Beat)

    @property
    def waves(self) -> list[Wave]:
        return self._of(Wave)

    @property
    def quality(self) -> list[Quality]:
        return self._of(Quality)

    @property
    def consensus(self) -> list[Consensus]:
        return self._of(Consensus)

    @property
    def gaps(self) -> list[Gap]:
        return self._of(Gap)


def segment(
    signal: ArrayLike,
    fs: float,
    *,
    channels: Sequence[str] | None = None,
    model: Model = DEFAULT_MODEL,
    mains: MainsArgument = "auto",
    classify: bool = False,
) -> Segmentation:
    """Find the beats, waves and quality of a signal: one channel, or samples × channels, in any unit.

    Unlike `Stream` it looks at both sides of every sample, which is faster and a little more accurate.
    NaN marks a missing sample. The other arguments are those of `Stream`.
    """
    return run_array(signal, fs, channels, Settings(model, None, mains, classify))


def run_array(
    signal: ArrayLike, fs: float, channels: Sequence[str] | None, settings: Settings
) -> Segmentation:
    try:
        array = np.asanyarray(signal)
    except ValueError as error:
        raise InputError("the signal's rows differ in length; give an array of samples × channels") from error
    if array.ndim not in (1, 2) or (array.ndim == 2 and 0 < len(array) < array.shape[1]):
        raise InputError(f"the signal has shape {array.shape}; give one channel, or samples × channels")
    names = channel_names((1 if array.ndim == 1 else array.shape[1]) if channels is None else channels)
    engine = settings.engine(fs, names)
    events = []
    rows = _BLOCK_VALUES // len(names)
    for start in range(0, len(array), rows):
        events += engine.push(as_samples(array[start : start + rows], len(names)), "missing")
    return Segmentation(float(fs), names, events + engine.flush())
