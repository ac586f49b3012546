"""What a bad cable does to frames."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np

_DURATIONS_S = {"lead-off": 2.0, "silence": 4.0, "unplug": 2.0}
_GARBAGE_BYTES = 40


class Fault(StrEnum):
    GARBAGE = "garbage"
    FLIP = "flip"
    DROP = "drop"
    MID_FRAME = "mid-frame"
    LEAD_OFF = "lead-off"
    SILENCE = "silence"
    UNPLUG = "unplug"


class Faults:
    """They take turns, with `interval` seconds of good signal before each. The same on every run."""

    def __init__(self, kinds: Sequence[Fault], interval: float) -> None:
        self._cut_first = Fault.MID_FRAME in kinds
        self.unplugs = Fault.UNPLUG in kinds
        self._kinds = [kind for kind in kinds if kind != Fault.MID_FRAME]
        self._interval = self._next_at = interval
        self._turn = 0
        self._ends_at = 0.0
        self._rng = np.random.default_rng(0)
        self.current: Fault | None = None

    def advance(self, time: float) -> bool:
        """Move on to this signal time; True if a fault begins."""
        if time >= self._ends_at:
            self.current = None
        if not self._kinds or time < self._next_at:
            return False
        self.current = self._kinds[self._turn % len(self._kinds)]
        self._turn += 1
        self._ends_at = time + _DURATIONS_S.get(self.current, 0)
        self._next_at = self._ends_at + self._interval
        return True

    def damage(self, frames: list[bytes]) -> bytes:
        if self.current in (Fault.SILENCE, Fault.UNPLUG) or not frames:
            return b""
        first = bytearray(frames[0])
        if self._cut_first:
            self._cut_first, first = False, first[len(first) // 2 :]
        elif self.current == Fault.DROP:
            first.clear()
        elif self.current == Fault.FLIP:
            first[self._rng.integers(len(first))] ^= 1 << int(self._rng.integers(8))
        elif self.current == Fault.GARBAGE:
            first[:0] = self._rng.bytes(_GARBAGE_BYTES)
        return b"".join([first, *frames[1:]])
