"""Moves the bounds of P and T waves to where they are expected to be, between samples."""

import numpy as np

from edgeseg.models.description import QRS
from edgeseg.pipeline.stitch import Timeline
from edgeseg.pipeline.waves import SHORTEST, Segment

_REACH = 15
_INWARD = np.array([[1], [-1]]) * np.arange(-_REACH, _REACH) - np.array([[0], [1]])
_DEPTH = np.arange(-_REACH, _REACH)


def refine_bounds(segments: list[Segment], timeline: Timeline) -> list[Segment]:
    """Across an onset, a wave's probability is that onset's distribution, so its sum gives the mean.

    That has less scatter than the crossing of a threshold. Bounds only move inward, so waves never overlap.
    """
    slow = [index for index, segment in enumerate(segments) if segment.kind != QRS]
    if not slow:
        return segments
    table = np.array([segments[index][:4] for index in slow])
    channels, kinds, bounds = table[:, 1, None, None], table[:, 3, None, None], table[:, 0:3:2, None]
    columns = np.maximum(bounds + (_INWARD - timeline.origin), 0)
    spare = (bounds[:, 1] - bounds[:, 0])[:, :, None]
    depth = np.minimum(spare // 2, _REACH)
    rise = timeline.probability[channels, kinds, columns] * (depth > _DEPTH)
    moves = depth[:, 0] - rise.sum(axis=2) / (rise.max(axis=2) + 1e-9)
    moves = np.clip(moves, 0, (spare[:, 0] - SHORTEST) / 2)
    for index, (later, earlier) in zip(slow, moves.tolist(), strict=True):
        start, channel, stop, kind, confidence = segments[index]
        segments[index] = Segment(start + later, channel, stop - earlier, kind, confidence)
    return segments
