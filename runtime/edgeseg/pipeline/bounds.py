"""Moves the bounds of P and T waves to where they are expected to be, between samples."""

from edgeseg.arrays import Floats
from edgeseg.models.description import QRS
from edgeseg.pipeline.maths import TINY, clip
from edgeseg.pipeline.timeline import Timeline
from edgeseg.pipeline.waves import SHORTEST, Segment

REACH = 15
"""Samples on each side of a bound that are looked at."""


def refine_bounds(wave: Segment, timeline: Timeline) -> Segment:
    """Across an onset, a wave's probability is that onset's distribution, so its sum gives the mean.

    That has less scatter than the crossing of a threshold. Bounds only move inward, so waves never overlap.
    """
    start, stop = int(wave.start), int(wave.stop)
    if wave.kind == QRS or start - REACH < timeline.origin:
        return wave
    probability = timeline.probability[wave.channel, wave.kind]
    depth = min((stop - start) // 2, REACH)
    most = (stop - start - SHORTEST) / 2
    later = depth - _samples_in_wave(probability[timeline.columns(start - REACH, start + depth)])
    earlier = depth - _samples_in_wave(probability[timeline.columns(stop - depth, stop + REACH)])
    return wave._replace(start=start + clip(later, 0, most), stop=stop - clip(earlier, 0, most))


def _samples_in_wave(probability: Floats) -> float:
    return float(probability.sum()) / max(float(probability.max()), TINY)
