from collections import deque

from edgeseg.arrays import Floats, Ints
from edgeseg.events import Event, Gap, Status
from edgeseg.pipeline.beats import Detection
from edgeseg.pipeline.condition import Conditioned
from edgeseg.pipeline.stitch import Timeline

def extremes(samples: Floats, edges: Ints, /) -> tuple[Floats, Floats, Ints]: ...

class Conditioner:
    def __init__(self, basis: Floats, nominals: list[tuple[float, list[tuple[int, float]]]], /) -> None: ...
    def __call__(self, windows: Floats, /) -> tuple[Floats, Floats, Floats, list[int]]:
        """Inputs, trace and scale; and the rows that were left undone, as they lack samples."""

def blend(
    timeline: Timeline, logits: Floats, windows: Conditioned, gain: Floats, hop: int, sharpness: float, /
) -> None: ...

class Decoder:
    beat_count: int
    def __init__(self, fs: float, channels: list[str], look_ahead: int | None, /) -> None: ...
    def note_gap(self, gap: Gap, /) -> None: ...
    def step(
        self, timeline: Timeline, faults: deque[list[Status | None]], received: int, /
    ) -> list[Event]: ...
    def detections(self) -> list[Detection]: ...

class JsonWriter:
    def lines(self, events: list[Event], /) -> str: ...
