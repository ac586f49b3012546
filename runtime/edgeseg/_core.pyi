"""The C core. Arrays are C-contiguous, and results are written into those that the caller brings.

All that works on a signal releases the GIL.
"""

from collections.abc import Callable
from typing import Any, Self, TypeAlias

from edgeseg.arrays import Bools, Floats
from edgeseg.events import Event

_Signature: TypeAlias = tuple[int, int, int, float, bytes, bool]
_Quantisation: TypeAlias = tuple[float, int]

def usable_kernels() -> list[str]:
    """The vector kernels that this processor runs, the fastest first."""

def resample(samples: Floats, fs: float, channels: int, outputs: Floats, /) -> None: ...
def condition(
    windows: Floats,
    fs: float,
    mains: int,
    signature: _Signature,
    inputs: Floats,
    trace: Floats,
    scale: Floats,
    missing: Bools,
    subject: int = 0,
    /,
) -> None: ...
def filter_samples(
    samples: Floats,
    length: int,
    fs: float,
    mains: int,
    subject: int,
    inputs: Floats,
    trace: Floats,
    missing: Bools,
    /,
) -> None:
    """Each row of `length` samples is a whole signal."""

def parse_table(lines: list[bytes], count: int, table: Floats, /) -> bool:
    """False unless each line is just `count` numbers."""

def json_lines(
    events: list[Event],
    leads: dict[type[Event], tuple[str, ...]],
    quoted: dict[str, str],
    dumps: Callable[[Any], str],
    /,
) -> str:
    """`leads` has the text before each field, and `quoted` known strings. `dumps` writes all else."""

class Network:
    def __new__(
        cls,
        signature: _Signature,
        of_input: _Quantisation,
        of_output: _Quantisation,
        layers: tuple[Any, ...],
        input_offset: int,
        arena_bytes: int,
        kernels: str,
        rings: tuple[Any, ...] = ...,
        early_scale: float = ...,
        /,
    ) -> Self:
        """The layers are trusted to lie within the arena; `backends.int8` sees to that."""
    def run(self, inputs: Floats, logits: Floats, only_live_end: bool = False, /) -> None: ...

class Session:
    def __new__(cls, network: Network, channels: int, /) -> Self: ...
    def run(self, inputs: Floats, outputs: Floats, /) -> None:
        """An incremental network's next steps. Both are channels × samples × values."""

class Stream:
    def __new__(
        cls,
        fs: float,
        names: tuple[str, ...],
        mains: int,
        latency: float,
        signature: _Signature,
        batch: int,
        network: Network | None,
        subject: int = 0,
        has_triggers: bool = False,
        /,
    ) -> Self:
        """A latency of 0 means offline."""
    def run(self, samples: Floats, /) -> None:
        """From samples to events, through the stream's own network."""
    def take(self, samples: Floats, inputs: Floats, /) -> tuple[int, int, int]:
        """Fill the batch. Returns the rows taken, the batch's steps, and its windows that are not flat."""
    def decode(self, logits: Floats, /) -> int:
        """Decode the batch's next step. Returns how many windows' logits it used.

        An incremental model's batch is decoded whole.
        """
    def end_gaps(self) -> None: ...
    def end_signal(self) -> None: ...
    def events(self, gap_reason: str, /) -> list[Event]:
        """Those since the last call."""
    def beat_positions(self) -> list[float]:
        """On the timeline, of the beats that `events` will return."""
    def totals(self) -> tuple[int, int, int, int, int]:
        """Samples taken, decoded and lost; beats; gaps."""
    def read_timeline(self, rows: Floats, /) -> tuple[int, int]:
        """Copy its end into channels × 5 × columns. Returns the first position there, and the final one."""
