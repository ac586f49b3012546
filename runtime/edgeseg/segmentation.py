"""The offline interface: an array in, its beats and waves out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from edgeseg.backends import BackendName, Model
from edgeseg.errors import InputError, needs_library
from edgeseg.events import Beat, BeatClass, Consensus, End, Event, Gap, Quality, Rhythm, Start, Wave
from edgeseg.models import DEFAULT_MODEL
from edgeseg.sinks.neurokit import neurokit_info
from edgeseg.stream import Classify, MainsArgument, Settings, as_samples, channel_names

if TYPE_CHECKING:
    import pandas

Kind = TypeVar("Kind", bound=Event)

_BLOCK_VALUES = 2**20
_EVENT_TYPES: dict[str, type[Event]] = {
    kind.type: kind for kind in (Beat, Wave, Quality, Consensus, Gap, BeatClass, Rhythm, Start, End)
}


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

    def to_pandas(self, type: str = "beat") -> "pandas.DataFrame":
        """The events of one type, such as "beat", "wave" or "quality": a row each, with a column a field."""
        with needs_library("to_pandas"):
            import pandas

        if type not in _EVENT_TYPES:
            raise InputError(f"there are no events of type {type!r}; give one of: {', '.join(_EVENT_TYPES)}")
        columns = fields(_EVENT_TYPES[type])
        rows = [[getattr(event, column.name) for column in columns] for event in self._of(_EVENT_TYPES[type])]
        table = pandas.DataFrame(rows, columns=[column.name for column in columns])
        return table.astype(
            {column.name: float for column in columns if column.type in (float, float | None)}
        )

    def to_neurokit(self, channel: str | int | None = None) -> dict[str, Any]:
        """One channel as NeuroKit2's `info`: `ECG_R_Peaks`, and `ECG_P_Onsets` to `ECG_T_Offsets` in step.

        All are sample indices, with NaN where a beat lacks the wave. `channel` is a name or a position, and
        is needed if there are several.
        """
        if channel is None and len(self.channels) > 1:
            raise InputError(f"there are {len(self.channels)} channels; name one, as in to_neurokit(0)")
        if channel is not None and channel not in self.channels and channel not in range(len(self.channels)):
            raise InputError(f"there is no channel {channel!r}; give a name in `channels`, or its position")
        name = channel if isinstance(channel, str) else self.channels[channel or 0]
        beats = [beat for beat in self.beats if beat.channel == name]
        return neurokit_info(beats, [wave for wave in self.waves if wave.channel == name], self.fs)


def segment(
    signal: ArrayLike,
    fs: float,
    *,
    channels: Sequence[str] | None = None,
    model: Model = DEFAULT_MODEL,
    mains: MainsArgument = "auto",
    classify: Classify = False,
    backend: BackendName = "auto",
) -> Segmentation:
    """Find the beats, waves and quality of a signal: one channel, or samples × channels, in any unit.

    Unlike `Stream` it looks at both sides of every sample, which is faster and a little more accurate.
    NaN marks a missing sample. The other arguments are those of `Stream`.
    """
    return run_array(signal, fs, channels, Settings(model, None, mains, classify, backend))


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
