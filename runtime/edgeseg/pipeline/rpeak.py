"""Places the R-peak within a QRS."""

from typing import NamedTuple

import numpy as np

from edgeseg.pipeline.candidates import REACH, Candidate
from edgeseg.pipeline.maths import clip

NEAR = 5
"""Samples within which a deflection is the usual one."""
HYSTERESIS = 0.5
"""The usual deflection is kept while it is this share of the largest."""


class Peak(NamedTuple):
    place: int
    """Its index in the candidate's arrays."""
    sign: int


class PeakPicker:
    """The largest magnitude, unless the deflection used so far is nearly as large.

    Otherwise a complex whose R and S are alike would make RR intervals jump by their distance.
    """

    def __init__(self) -> None:
        self._usual = Peak(REACH, 0)
        self._last_was_unusual = False

    def pick(self, candidate: Candidate) -> Peak:
        heights = candidate.heights
        place = int(np.abs(heights).argmax())
        largest = Peak(place, 1 if heights[place] >= 0 else -1)
        if not self._is_unusual(largest):
            return largest
        first = max(self._usual.place - NEAR, 0)
        near_usual = heights[first : self._usual.place + NEAR + 1] * self._usual.sign
        if near_usual.max() > HYSTERESIS * abs(heights[place]):
            return Peak(first + int(near_usual.argmax()), self._usual.sign)
        return largest

    def _is_unusual(self, peak: Peak) -> bool:
        usual = self._usual
        return usual.sign != 0 and (peak.sign != usual.sign or abs(peak.place - usual.place) > NEAR)

    def keep(self, peak: Peak) -> None:
        """Note an accepted beat's peak. It takes two odd beats in a row to change the usual deflection."""
        self._last_was_unusual = self._is_unusual(peak) and not self._last_was_unusual
        if not self._last_was_unusual:
            self._usual = peak


def exact_position(candidate: Candidate, peak: Peak) -> float:
    """The peak's position on the timeline, between samples, from a parabola through the highest three."""
    # Removing spikes leaves a plateau of three samples, of which the peak's place is the first.
    first = min(max(peak.place - 2, 0), 2 * REACH - 5)
    near = [peak.sign * value for value in candidate.trace[first : first + 6].tolist()]
    top = max(range(1, 5), key=near.__getitem__)
    before, highest, after = near[top - 1 : top + 2]
    curve = before - 2 * highest + after
    shift = clip((before - after) / (2 * curve), -0.5, 0.5) if curve < 0 else 0.0
    return clip(candidate.centre - REACH + first + top + shift, candidate.start, candidate.stop - 1)
