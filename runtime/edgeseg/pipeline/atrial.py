"""The average of what comes before a channel's recent beats.

A faint P wave stands out of the noise there, while noise and fibrillation, which keep no time with the
beats, average away.
"""

import math

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.pipeline.beats import Detection
from edgeseg.pipeline.maths import TINY, log
from edgeseg.pipeline.timeline import Timeline

BINS, BIN, BEFORE = 16, 5, 88
"""It has so many means of BIN samples, from BEFORE samples ahead of the R-peak: 352 to 32 ms."""
LATEST = 40
"""A beat found this many samples later than a final one is left out, as a chip has forgotten its past."""
NOISE_FROM, NOISE_TO = 3, 14
"""The bins in which a P wave usually lies. The last of them is taken as zero."""
LARGEST = 0.6
"""Of a bin, over the size of the QRS, so that an artefact is soon forgotten."""
MOST_BEATS = 12
FEWEST_BINS = 4
LEAST_NOISE = 0.0015
"""Added to the standard error, so that a ripple too small to be a wave never stands out."""
MOST_RATIO, RATIO_OFFSET, NEUTRAL_RATIO = 6.0, 0.3, 1.7
"""A bend counts as at most so many standard errors. At the neutral ratio it speaks neither way."""


def bend(values: Floats) -> float:
    """The root mean square of their distances from the best straight line."""
    count = len(values)
    places = np.arange(count) - (count - 1) / 2
    rest = values - values.mean() - places * (values.dot(places) / places.dot(places))
    return math.sqrt(rest.dot(rest) / count)


class AtrialAverage:
    def __init__(self) -> None:
        self._mean: Floats = np.zeros(BINS)
        self._noise, self._beats = 0.0, 0

    def add(self, beat: Detection, timeline: Timeline) -> None:
        peak = round(beat.position)
        columns = timeline.columns(peak - BEFORE, peak - BEFORE + BINS * BIN)
        is_kept = peak >= max(BEFORE, timeline.final - timeline.hop - LATEST)
        if not is_kept or timeline.missing[beat.channel, columns].any():
            return
        bins = timeline.trace[beat.channel, columns].reshape(BINS, BIN).mean(axis=1, dtype=float)
        change = np.clip((bins - bins[NOISE_TO - 1]) / (beat.size + TINY), -LARGEST, LARGEST) - self._mean
        if beats := self._beats:
            noise = bend(change[NOISE_FROM:NOISE_TO]) / math.sqrt(1 + 1 / beats)
            self._noise += (noise - self._noise) / beats
        self._beats = min(beats + 1, MOST_BEATS)
        self._mean += change / self._beats

    def prominence(self, start: int, stop: int) -> float:
        """Log of the average's bend over its noise, between two offsets from the R-peak; 0 if unknown."""
        first, last = ((offset + BEFORE + BIN // 2) // BIN for offset in (start, stop))
        wave = self._mean[max(first - 1, 0) : max(last + 1, 0)]
        if self._beats < 2 or len(wave) < FEWEST_BINS or start + stop < -2 * BEFORE:
            return 0.0
        ratio = bend(wave) / (self._noise / math.sqrt(self._beats) + LEAST_NOISE)
        return log((min(ratio, MOST_RATIO) + RATIO_OFFSET) / NEUTRAL_RATIO)
