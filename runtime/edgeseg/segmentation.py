"""The offline interface: an array or a file in, its beats and waves out."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from edgeseg.arrays import Floats
from edgeseg.backends import BackendName, Model
from edgeseg.errors import InputError, errors_for_python, needs_extra, needs_library, shown
from edgeseg.events import Beat, BeatClass, Consensus, End, Episode, Event, Gap, Quality, Rhythm, Start, Wave
from edgeseg.limits import Subject, checked_rate
from edgeseg.models import DEFAULT_MODEL
from edgeseg.named_columns import match_columns
from edgeseg.reading import Choice, FilePath, Recording, check_not_empty, opened, warn_of
from edgeseg.runner import run
from edgeseg.sinks.neurokit import neurokit_info
from edgeseg.sources.source import Block
from edgeseg.stream import Classify, MainsArgument, Settings, as_samples, channel_names, from_table, is_count
from edgeseg.wave_peaks import PeakFinder, Peaks

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

Kind = TypeVar("Kind", bound=Event)
Step = tuple[Block | None, list[Event]]

Cut = Callable[[int, int], Floats]
"""Gives so many samples × channels of the signal, from a sample on."""

_MOST_PLOTTED, _PLOTTED_BY_DEFAULT = 32, 6
_BLOCK_VALUES = 2**20
_EVENT_TYPES: dict[str, type[Event]] = {
    kind.type: kind for kind in (Beat, Wave, Quality, Consensus, Gap, BeatClass, Rhythm, Episode, Start, End)
}


@dataclass(frozen=True, repr=False)
class Segmentation:
    """The events of a whole signal. Iterating gives them all, as `edgeseg analyze` would write them."""

    fs: float
    channels: list[str]
    events: list[Event]
    notes: Sequence[str] = field(default=(), compare=False, kw_only=True)
    """What was assumed or left out in reading the signal."""
    _peaks: Peaks | None = field(default=None, compare=False, kw_only=True)
    _cut: Cut | None = field(default=None, compare=False, kw_only=True)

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
        """The R-peaks of all channels."""
        return self._of(Beat)

    @property
    def waves(self) -> list[Wave]:
        """The P, QRS and T waves of all channels."""
        return self._of(Wave)

    @property
    def quality(self) -> list[Quality]:
        """Each channel's state in each second."""
        return self._of(Quality)

    @property
    def consensus(self) -> list[Consensus]:
        """The heartbeats, as the channels together see them."""
        return self._of(Consensus)

    @property
    def gaps(self) -> list[Gap]:
        """Where samples were missing."""
        return self._of(Gap)

    def to_pandas(self, type: str = "beat") -> "pandas.DataFrame":
        """The events of one type, such as "beat", "wave" or "quality": a row each, with a column a field."""
        with needs_library("to_pandas"):
            import pandas

        if not isinstance(type, str) or type not in _EVENT_TYPES:
            raise InputError(f"the type of event is {shown(type)}; give one of: {', '.join(_EVENT_TYPES)}")
        columns = fields(_EVENT_TYPES[type])
        rows = [[getattr(event, column.name) for column in columns] for event in self._of(_EVENT_TYPES[type])]
        table = pandas.DataFrame(rows, columns=[column.name for column in columns])
        return table.astype(
            {column.name: float for column in columns if column.type in (float, float | None)}
        )

    def to_neurokit(self, channel: str | int | None = None) -> dict[str, Any]:
        """One channel as NeuroKit2's `info`: `ECG_R_Peaks`, and in step with it the waves' peaks and bounds.

        All are sample indices, with NaN where a beat lacks the wave. `channel` is a name or a position, and
        is needed if there are several. NeuroKit2 takes every step from one R-peak to the next for an RR
        interval, but one across a gap is none: see `gaps`, and `Beat.rr`, which is None there.

        Example:
            info = edgeseg.segment(ecg, 250).to_neurokit()
            phase = nk.ecg_phase(ecg, rpeaks=info, delineate_info=info, sampling_rate=250)
        """
        if channel is None and len(self.channels) > 1:
            raise InputError(f"there are {len(self.channels)} channels; name one, as in to_neurokit(0)")
        name = self._name_of(0 if channel is None else channel)
        beats = [beat for beat in self.beats if beat.channel == name]
        waves = [wave for wave in self.waves if wave.channel == name]
        length = min((end.samples for end in self._of(End)), default=math.inf)
        return neurokit_info(beats, waves, self._peaks or {}, self.fs, length)

    def _name_of(self, channel: str | int) -> str:
        known = self.channels if isinstance(channel, str) else range(len(self.channels) * is_count(channel))
        if not any(channel == each for each in known):
            raise InputError(
                f"there is no channel {shown(channel)}; give a name in `channels`, or its position"
            )
        return channel if isinstance(channel, str) else self.channels[channel]

    def plot(self, channels: Choice | None = None, *, start: float = 0.0, seconds: float = 10.0) -> "Figure":
        """Draw the signal with its waves, R-peaks and gaps, and return the Matplotlib figure.

        Args:
            channels: Names or positions. By default the first six.
            start: Seconds into the signal.
            seconds: How much to draw.

        Example:
            edgeseg.segment(ecg, 250).plot(start=2, seconds=5).savefig("beats.png")
        """
        with needs_extra("plot", "plot"):
            from edgeseg.plotting import plot_waves

        wanted = self.channels[:_PLOTTED_BY_DEFAULT] if channels is None else channels
        is_one = isinstance(wanted, str) or not isinstance(wanted, Iterable)
        names = [self._name_of(each) for each in cast(Sequence[str | int], [wanted] if is_one else wanted)]
        if not 1 <= len(names) <= _MOST_PLOTTED:
            raise InputError(f"{len(names)} channels are asked for; plot 1 to {_MOST_PLOTTED} at a time")
        if not self._cut:
            raise InputError("this Segmentation has no signal to draw; make one with `segment`")
        length = self._of(End)[0].samples
        is_span = isinstance(start, Real) and isinstance(seconds, Real) and 0 <= start * self.fs < length - 2
        if not (is_span and seconds * self.fs >= 2):
            raise InputError(
                f"cannot plot {shown(seconds)} s from {shown(start)}; "
                f"give a stretch within {length / self.fs:g} s"
            )
        first = round(start * self.fs)
        with errors_for_python():
            samples = self._cut(first, round(min(seconds * self.fs, length - first)))
        columns = [self.channels.index(name) for name in names]
        return plot_waves(
            (first + np.arange(len(samples))) / self.fs, samples[:, columns], names, self.events
        )


def segment(
    signal: ArrayLike | Recording | FilePath,
    fs: float | None = None,
    *,
    channels: Choice | None = None,
    group: str | None = None,
    model: Model = DEFAULT_MODEL,
    mains: MainsArgument = "auto",
    classify: Classify = False,
    backend: BackendName = "auto",
    subject: Subject = "human",
) -> Segmentation:
    """Find the beats, waves and quality of a whole signal.

    Unlike `Stream` it looks at both sides of every sample, which is faster and a little more accurate.

    Args:
        signal: One channel, or samples × channels, in any unit, with NaN where missing; a data frame; a
            `Recording`; or the path of a file, which is read in blocks and so may be of any length.
        fs: Sample rate in Hz. A `Recording` and most files have their own.
        channels: Of a file, as for `read`. Otherwise names: they select, if they are the signal's own, and
            else name its columns in order.
        group: Of a file, as for `read`. The other arguments are those of `Stream`.

    Example:
        result = edgeseg.segment("session.edf", channels=["II"])
        intervals = [beat.rr for beat in result.beats if beat.rr is not None]
    """
    settings = Settings(model, None, mains, classify, backend, subject)
    notes: list[str] = []
    with errors_for_python():
        if isinstance(signal, str | os.PathLike):
            with opened(signal, fs, channels, group, notes) as source:
                result = _collected(run(source, settings), source.fs, list(source.channels))
            check_not_empty(signal, result._of(End)[0].samples)
            cut: Cut = partial(_cut_from_file, Path(os.fsdecode(signal)).absolute(), fs, channels, group)
        elif group is not None:
            raise InputError("a group is a part of a file; give the file's path as the signal, or no group")
        else:
            array, names, notes = _named_array(signal, channels)
            rate = checked_rate(signal.fs if fs is None and isinstance(signal, Recording) else fs)
            result = _collected(_array_steps(array, rate, names, settings), rate, names)
            cut = partial(_cut_from_array, array, len(names))
    warn_of(notes)
    earlier = signal.notes if isinstance(signal, Recording) else []
    return replace(result, notes=[*earlier, *notes], _cut=cut)


def _cut_from_array(array: np.ndarray, channels: int, first: int, count: int) -> Floats:
    return as_samples(array[first : first + count], channels)


def _cut_from_file(
    path: Path, fs: float | None, channels: Choice | None, group: str | None, first: int, count: int
) -> Floats:
    from edgeseg.measure.cutting import stretches

    with opened(path, fs, channels, group, []) as source:
        blocks = (as_samples(block.samples, len(source.channels)) for block in source.blocks())
        return next(stretches(blocks, [first], count), np.full((count, len(source.channels)), np.nan))


def run_array(signal: ArrayLike, fs: float, channels: Choice | None, settings: Settings) -> Segmentation:
    """With any settings, and without the search for the waves' peaks: for scoring."""
    array, names, _ = _named_array(signal, channels)
    steps = _array_steps(array, fs, names, settings)
    return Segmentation(float(fs), names, [event for _, events in steps for event in events])


def _named_array(signal: Any, channels: Choice | None) -> tuple[np.ndarray, list[str], list[str]]:
    """The columns to segment, their names, and any warning about those."""
    names = None if channels is None else channel_names(channels)
    given_names = None if is_count(channels) else names
    if isinstance(signal, Recording):
        places, notes = match_columns(signal.channels, given_names or signal.channels)
        samples = signal.samples[:, places] if given_names else signal.samples
        return samples, names or channel_names(signal.channels), notes
    signal, notes = from_table(signal, given_names)
    try:
        array = np.asanyarray(signal)
    except ValueError as error:
        raise InputError("the signal's rows differ in length; give an array of samples × channels") from error
    except (TypeError, RuntimeError):  # such as a tensor that is on a GPU
        array = np.array(None)
    if not array.ndim:
        raise InputError(f"the signal is {shown(signal)}; give an array of samples × channels, or a path")
    if array.ndim > 2 or (array.ndim == 2 and 0 < len(array) < array.shape[1]):
        raise InputError(f"the signal has shape {array.shape}; give one channel, or samples × channels")
    return array, names or channel_names(1 if array.ndim == 1 else array.shape[1]), notes


def _array_steps(array: np.ndarray, fs: float, names: list[str], settings: Settings) -> Iterator[Step]:
    engine, rows = settings.engine(fs, names), _BLOCK_VALUES // len(names)
    for start in range(0, len(array), rows):
        block = Block(as_samples(array[start : start + rows], len(names)))
        yield block, engine.push(*block)
    yield None, engine.flush()


def _collected(steps: Iterable[Step], fs: float, names: list[str]) -> Segmentation:
    finder, events = PeakFinder(fs, names), []
    for block, completed in steps:
        finder.add(block.samples if block else None, completed)
        events += completed
    return Segmentation(float(fs), names, events, _peaks=finder.peaks)
