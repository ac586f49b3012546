"""Places the R-peak within a QRS."""

import numpy as np

from edgeseg.pipeline.candidates import REACH, Candidate

_NEAR = 5  # samples within which a deflection is the usual one
_LOYALTY = 0.5  # the usual deflection is kept while it is this share of the largest


class PeakPicker:
    """The largest magnitude, unless the deflection used so far is nearly as large.

    Otherwise a complex whose R and S are alike would make RR intervals jump by their distance.
    """

    def __init__(self) -> None:
        self._place, self._sign = REACH, 0.0
        self._strayed = False

    def pick(self, candidate: Candidate) -> tuple[int, float]:
        """The peak's index within the candidate's arrays, and its sign."""
        heights = candidate.heights
        largest = int(np.abs(heights).argmax())
        height = heights.item(largest)
        sign = 1.0 if height >= 0 else -1.0
        if self._sign and not self._is_usual(largest, sign):
            first = max(self._place - _NEAR, 0)
            usual = first + int((heights[first : self._place + _NEAR + 1] * self._sign).argmax())
            if heights.item(usual) * self._sign > _LOYALTY * abs(height):
                return usual, self._sign
        return largest, sign

    def _is_usual(self, place: int, sign: float) -> bool:
        return sign == self._sign and abs(place - self._place) <= _NEAR

    def keep(self, place: int, sign: float) -> None:
        """Note an accepted beat's peak. It takes two odd beats in a row to change the usual deflection."""
        self._strayed = bool(self._sign) and not self._strayed and not self._is_usual(place, sign)
        if not self._strayed:
            self._place, self._sign = place, sign


def exact_position(candidate: Candidate, place: int, sign: float) -> float:
    """The peak's position on the timeline, between samples."""
    first = min(max(place - 2, 0), 2 * REACH - 5)
    near = [sign * value for value in candidate.trace[first : first + 6].tolist()]
    # Removing spikes leaves a plateau of three samples, of which `place` is the first.
    top = max(range(1, 5), key=near.__getitem__)
    before, peak, after = near[top - 1 : top + 2]
    curve = before - 2 * peak + after
    shift = min(max(0.5 * (before - after) / curve, -0.5), 0.5) if curve < 0 else 0.0
    position = candidate.centre - REACH + first + top + shift
    return min(max(position, candidate.start), candidate.stop - 1)
