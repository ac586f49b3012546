"""What every source of samples offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Self

from edgeseg.arrays import Floats
from edgeseg.errors import InputError


class Block(NamedTuple):
    samples: Floats
    """Float64 samples × channels, evenly spaced. A lost sample keeps its place, as NaN."""
    missing: str = "missing"
    """Why this block's NaN samples are missing; it becomes the `reason` of their gap."""


class Roles(NamedTuple):
    """Channels that have a part to play, and so are read whatever else is chosen."""

    timing: tuple[str, ...] = ()
    """One at most."""
    noise: tuple[str, ...] = ()
    placed: tuple[str, ...] = ()
    """Those of a layout. Any that a source lacks, or that `--channels` leaves out, are done without."""


class Source(ABC):
    """An open source. Its rate and channels are known, and are only those to be analysed."""

    fs: float
    channels: Sequence[str]
    units: Sequence[str] = ()
    """One for each channel, or none if unknown."""
    length: int | None = None
    """Samples in all, if known beforehand."""
    bad_frames: int = 0
    link: str = ""
    """For a device, a few words on the state of its link."""
    assumptions: Sequence[str] = ()
    """What was taken for granted in reading it, each with the flag that changes it."""
    roles = Roles()
    """By their names in `channels`."""
    stamp_at: Callable[[float], float] | None = None
    """From seconds into the signal to the time on LSL's clock, if the samples came with that."""
    places: Mapping[str, Sequence[float]] = {}
    """For the magnetometers whose place the source knows: x, y and z in metres, then the axis."""

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """Blocks of bounded size. A source that waits yields an empty one at least every 0.25 s."""

    def warn(self, message: str) -> None:  # noqa: B027 - a made-up signal has nothing to warn of
        """Tell the user, in the way that this source's other notes go."""

    def close(self) -> None:  # noqa: B027 - not every source holds something
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def choose_channels(available: Sequence[str], wanted: Sequence[str], flag: str = "--channels") -> list[int]:
    """Positions of the channels that `flag` names: by name, ignoring case, or counting from 0."""
    lowered = [name.lower() for name in available]
    chosen = []
    for name in wanted:
        if name in available:
            chosen.append(available.index(name))
        elif lowered.count(name.lower()) == 1:
            chosen.append(lowered.index(name.lower()))
        elif name.isdecimal() and int(name) < len(available):
            chosen.append(int(name))
        else:
            shown = ", ".join(available[:24]) + (", ..." if len(available) > 24 else "")
            raise InputError(f"there is no channel {name}; give {flag} from: {shown}")
    if len(set(chosen)) < len(chosen):
        raise InputError(f"{flag} names one channel twice; give each once")
    return chosen


def numbered_channels(count: int) -> list[str]:
    """Names for channels that have none."""
    return [f"ch{index}" for index in range(count)]


def sliced(blocks: Iterable[Block], most: int) -> Iterator[Block]:
    for block in blocks:
        for start in range(0, max(len(block.samples), 1), most):
            yield Block(block.samples[start : start + most], block.missing)
