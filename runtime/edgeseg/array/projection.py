"""A saved ICA cleaning, and the source that applies it. Needs NumPy alone."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from edgeseg.arrays import Bools, Floats
from edgeseg.cli.messages import note
from edgeseg.errors import InputError
from edgeseg.sources.names import listed
from edgeseg.sources.source import Block, Source
from edgeseg.sources.wrapped import WrappedSource
from edgeseg.stream import as_samples

FORMAT, VERSION = "edgeseg projection", 1

_LARGEST_FILE = 2**24
_REMEDY = "make one with `edgeseg analyze --ica`"


@dataclass(frozen=True)
class Projection:
    """Models each of its channels as `mean + mixing @ components`, with components of unit variance."""

    channels: list[str]
    mean: Floats
    mixing: Floats
    """Channels × components."""
    kept: Bools
    untouched: list[str]
    """Channels of the same recording that pass as they are."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": VERSION,
            "channels": self.channels,
            "untouched": self.untouched,
            "kept": self.kept.tolist(),
            "mean": self.mean.tolist(),
            "mixing": self.mixing.tolist(),
        }

    @classmethod
    def load(cls, path: Path) -> "Projection":
        with path.open("rb") as file:
            text = file.read(_LARGEST_FILE)
        try:
            fields = json.loads(text)
            if fields["format"] != FORMAT:
                raise ValueError(fields["format"])
            newer = fields["version"] > VERSION
            projection = None if newer else cls._from_dict(fields)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
            raise InputError(f"{path} is damaged, or not a projection; {_REMEDY}") from error
        if projection is None:
            raise InputError(
                f"{path} has projection format {fields['version']} and this edgeseg reads up to {VERSION}; "
                "upgrade edgeseg"
            )
        return projection

    @classmethod
    def _from_dict(cls, fields: dict[str, Any]) -> "Projection":
        channels, untouched = ([str(name) for name in fields[key]] for key in ("channels", "untouched"))
        kept = np.array(fields["kept"], bool)
        mean = as_samples(fields["mean"], 1)
        mixing = as_samples(fields["mixing"], len(kept) or 1)
        if channels and not (
            (len(mean), *mixing.shape) == (len(set(channels)), len(channels), *kept.shape)
            and np.isfinite(mean).all()
            and (np.linalg.norm(mixing, axis=1) > 0).all()
        ):
            raise ValueError("the arrays do not fit the channels")
        return cls(channels, mean[:, 0], mixing, kept, untouched)

    def unmixing(self, present: Bools) -> Floats:
        """Kept components × present channels: the likeliest components, given those channels alone."""
        mixing = self.mixing[present]
        size = np.linalg.norm(mixing, axis=1)
        weights: Floats = np.linalg.pinv(mixing / size[:, None], rcond=1e-6)[self.kept] / size
        return weights


class Projector:
    """Applies a projection to blocks whose columns are `channels`, which include all of its own."""

    def __init__(self, projection: Projection, channels: Sequence[str]) -> None:
        self._projection = projection
        self._columns = [channels.index(name) for name in projection.channels]
        self._unmixing = lru_cache(maxsize=256)(lambda key: projection.unmixing(np.frombuffer(key, bool)))

    def __call__(self, samples: Floats) -> Floats:
        """A missing sample stays missing, and the other channels are cleaned without it."""
        if not self._columns or not len(samples):
            return samples
        centred = samples.T[self._columns] - self._projection.mean[:, None]
        present = ~np.isnan(centred)
        components = np.zeros((self._projection.kept.sum(), len(samples)))
        changes = np.flatnonzero((present[:, 1:] != present[:, :-1]).any(axis=0)) + 1
        for start, stop in zip([0, *changes], [*changes, len(samples)], strict=True):
            if (known := present[:, start]).any():
                components[:, start:stop] = ordered_product(
                    self._unmixing(known.tobytes()), centred[known, start:stop]
                )
        remixed = ordered_product(self._projection.mixing[:, self._projection.kept], components)
        cleaned = samples.copy()
        cleaned[:, self._columns] = np.where(present, remixed, np.nan).T
        return cleaned


def ordered_product(left: Floats, right: Floats) -> Floats:
    """`left @ right`, summed in a fixed order: BLAS rounds differently for blocks of different lengths."""
    total = np.zeros((len(left), right.shape[1]))
    for weights, row in zip(left.T, right, strict=True):
        total += weights[:, None] * row
    return total


class ProjectedSource(WrappedSource):
    """Closes `source` if the projection cannot be used."""

    def __init__(self, source: Source, projection: Path | Projection) -> None:
        super().__init__(source)
        try:
            if not isinstance(projection, Projection):
                projection = Projection.load(projection)
            _check_channels(projection, source.channels)
        except BaseException:
            source.close()
            raise
        self._project = Projector(projection, source.channels)

    def blocks(self) -> Iterator[Block]:
        for block in self._inner_blocks():
            yield Block(self._project(as_samples(block.samples, len(self.channels))), block.missing)


def _check_channels(projection: Projection, channels: Sequence[str]) -> None:
    if absent := [name for name in projection.channels if name not in channels]:
        raise InputError(
            f"the projection needs {listed(absent)}, but this source has {listed(channels)}; "
            "give all the channels it was made from, or make a new one with `edgeseg analyze --ica`"
        )
    if unknown := [name for name in channels if name not in (*projection.channels, *projection.untouched)]:
        note(f"warning: the projection was made without {listed(unknown)}, which it leaves uncleaned")
