"""Cuts each beat's surroundings out of the timeline, and compares such cuts with each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Beat
from edgeseg.models.description import QRS, RATE, P
from edgeseg.pipeline.beats import Detection
from edgeseg.pipeline.stitch import Timeline

BEFORE, AFTER = 104, 152
"""Samples kept on each side of the R-peak."""
LENGTH = BEFORE + AFTER
TRACE_ROW, P_ROW, QRS_ROW = range(3)
P_PART, QRS_PART, T_PART = (
    slice(BEFORE - 70, BEFORE - 14),
    slice(BEFORE - 22, BEFORE + 30),
    slice(BEFORE + 30, -52),
)

_OFFSETS = np.arange(-BEFORE, AFTER + 1)
_AROUND_QRS = slice(BEFORE - 35, BEFORE + 40)
_BEFORE_QRS = slice(BEFORE - 90, BEFORE)
_SECONDS_BEFORE = (np.arange(90, 0, -1) / RATE).astype(np.float32)
_TINY = np.float32(1e-12)


class Cycle(NamedTuple):
    beat: Beat
    rows: Floats
    """The trace, in the source's units, and the probabilities of P and of QRS; each of LENGTH samples."""


def cut_cycles(timeline: Timeline, found: Sequence[tuple[Detection, Beat]]) -> list[Cycle]:
    channels = np.array([[detection.channel] for detection, _ in found])
    whole, fraction = np.divmod([[detection.position - timeline.origin] for detection, _ in found], 1)
    columns = whole.astype(int) + _OFFSETS
    probability = timeline.probability
    parts = (
        timeline.trace[channels, columns],
        probability[channels, P, columns],
        probability[channels, QRS, columns],
    )
    rows = np.stack(parts, axis=1)
    aligned = rows[:, :, :-1] + fraction[:, :, None].astype(np.float32) * np.diff(rows)
    return [Cycle(beat, cut) for (_, beat), cut in zip(found, aligned, strict=True)]


def level(traces: Floats) -> Floats:
    """Without their straight-line trend, which is wander."""
    ramp = np.linspace(-1, 1, traces.shape[-1], dtype=np.float32)
    flat: Floats = (
        traces - traces.mean(axis=-1, keepdims=True) - (traces @ ramp)[..., None] * (ramp / ramp.dot(ramp))
    )
    return flat


def unit_shapes(traces: Floats) -> Floats:
    """Shapes whose dot products are correlations."""
    flat = level(traces).astype(np.float64)  # squares of a signal in tesla would underflow float32
    shapes: Floats = (flat / (np.sqrt((flat * flat).sum(axis=-1, keepdims=True)) + 1e-100)).astype(np.float32)
    return shapes


def usual_members(shapes: Floats, intervals: Floats) -> Floats:
    """Weights, summing to 1, that average the beats of the usual kind.

    Beats that come late count for more, so that in bigeminy the usual beat is the one after the pause.
    """
    weights = np.clip(intervals / np.median(intervals), 0.4, 1.6) ** 3
    kinship = np.clip(shapes @ shapes.T, 0, 1) ** 12
    members = weights * kinship[(kinship @ weights).argmax()] + _TINY
    shares: Floats = (members / members.sum()).astype(np.float32)
    return shares


def rescaled(rows: Floats, usual: Floats) -> Floats:
    """With traces levelled, and in units of the usual QRS, whose larger deflection is then upward."""
    complexes = usual[..., TRACE_ROW, QRS_PART]
    centred = complexes - np.median(usual[..., TRACE_ROW, :], axis=-1, keepdims=True)
    sign = np.where(centred.max(axis=-1) >= -centred.min(axis=-1), 1.0, -1.0)
    gain = sign / (np.ptp(complexes, axis=-1).astype(np.float64) + 1e-100)
    scaled = rows.copy()
    scaled[..., TRACE_ROW, :] = level(np.clip(rows[..., TRACE_ROW, :] * gain[..., None], -50, 50))
    return scaled


class Waves(NamedTuple):
    """What the segmenter saw of each beat, in seconds."""

    qrs: Floats
    p: Floats
    p_lead: Floats
    """From the middle of the P wave to the R-peak."""


def waves_of(rows: Floats) -> Waves:
    p = rows[..., P_ROW, _BEFORE_QRS]
    mass = p.sum(axis=-1)
    return Waves(
        rows[..., QRS_ROW, _AROUND_QRS].sum(axis=-1) / RATE, mass / RATE, p @ _SECONDS_BEFORE / (mass + 1)
    )


def _size(traces: Floats) -> Floats:
    size: Floats = np.sqrt((traces * traces).mean(axis=-1))
    return size


def differences(rows: Floats, usual: Floats) -> list[Floats]:
    """How rescaled beats depart from the usual one; each measure lies mostly within ±1."""
    own, common = rows[:, TRACE_ROW], np.broadcast_to(usual[..., TRACE_ROW, :], (len(rows), LENGTH))
    measures = []
    for part in (P_PART, QRS_PART, T_PART):
        ours, theirs = level(own[:, part]), level(common[:, part])
        our_size, their_size = _size(ours) + 1e-3, _size(theirs) + 1e-3
        measures += [
            (ours * theirs).mean(axis=1) / (our_size * their_size),
            np.log(our_size / their_size),
            0.3 * np.log(_size(ours - theirs) / 0.03 + 0.05),
        ]
    slopes = np.abs(np.diff(own[:, QRS_PART])).max(axis=1), np.abs(np.diff(common[:, QRS_PART])).max(axis=1)
    waves, usual_waves = waves_of(rows), waves_of(usual)
    return [
        *measures,
        np.log((slopes[0] + 1e-3) / (slopes[1] + 1e-3)),
        0.3 * np.log(_size(np.diff(own[:, P_PART], 2)) / 0.01 + 0.05),
        12 * (waves.qrs - 0.11),
        15 * (waves.qrs - usual_waves.qrs),
        12 * waves.p - 0.6,
        12 * (waves.p - usual_waves.p),
        10 * (waves.p_lead - usual_waves.p_lead),
        2 * (np.diff(own, 2) == 0).mean(axis=1),
    ]


def doubts(cycles: Sequence[Cycle]) -> Floats:
    """From about -1 for a sure beat to 1."""
    logs: Floats = np.log([1.002 - cycle.beat.confidence for cycle in cycles])
    return 0.3 * logs + 1


def halved(rows: Floats) -> Floats:
    """At half the rate, which is enough for a wave's shape."""
    return (rows[..., ::2] + rows[..., 1::2]) / 2


def companded(traces: Floats) -> Floats:
    """Within ±1, with room for a P wave in int8."""
    return traces / (np.abs(traces) + np.float32(0.25))


def packed(waves: Floats, measures: Floats) -> Floats:
    """One input row for each example: waves of examples × steps × kinds, then measures squashed into ±1."""
    return np.concatenate([waves.reshape(len(waves), -1), np.tanh(measures)], axis=1, dtype=np.float32)
