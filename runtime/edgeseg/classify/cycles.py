"""Cuts each beat's surroundings out of the timeline, and compares such cuts with each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.events import Beat
from edgeseg.models.description import QRS, RATE, P
from edgeseg.pipeline.timeline import TimelineView

BEFORE, AFTER = 104, 152
"""Samples kept on each side of the R-peak."""
LENGTH = BEFORE + AFTER
TRACE_ROW, P_ROW, QRS_ROW = range(3)
P_PART = slice(BEFORE - 70, BEFORE - 14)
QRS_PART = slice(BEFORE - 22, BEFORE + 30)
T_PART = slice(BEFORE + 30, -52)

_OFFSETS = np.arange(-BEFORE, AFTER + 1)
_AROUND_QRS = slice(BEFORE - 35, BEFORE + 40)
_BEFORE_QRS = slice(BEFORE - 90, BEFORE)
_SECONDS_BEFORE = (np.arange(90, 0, -1) / RATE).astype(np.float32)
_TINY = np.float32(1e-12)


class Cycle(NamedTuple):
    beat: Beat
    rows: Floats
    """The trace, in the source's units, and the probabilities of P and of QRS; each of LENGTH samples."""


class Place(NamedTuple):
    """Of a beat, on the timeline."""

    beat: Beat
    channel: int
    position: float


def cut_cycles(timeline: TimelineView, places: Sequence[Place]) -> list[Cycle]:
    channels = np.array([[place.channel] for place in places])
    whole, fraction = np.divmod([[place.position - timeline.origin] for place in places], 1)
    columns = whole.astype(int) + _OFFSETS
    probability = timeline.probability
    parts = (
        timeline.trace[channels, columns],
        probability[channels, P, columns],
        probability[channels, QRS, columns],
    )
    rows = np.stack(parts, axis=1)
    aligned = rows[:, :, :-1] + fraction[:, :, None].astype(np.float32) * np.diff(rows)
    return [Cycle(place.beat, cut) for place, cut in zip(places, aligned, strict=True)]


def detrended(traces: Floats) -> Floats:
    """Without their straight-line trend, which is baseline wander."""
    ramp = np.linspace(-1, 1, traces.shape[-1], dtype=np.float32)
    trend = (traces @ ramp)[..., None] * (ramp / ramp.dot(ramp))
    flat: Floats = traces - traces.mean(axis=-1, keepdims=True) - trend
    return flat


def unit_shapes(traces: Floats) -> Floats:
    """Shapes whose dot products are correlations."""
    flat = detrended(traces).astype(np.float64)  # squares of a signal in tesla would underflow float32
    shapes: Floats = (flat / (np.sqrt((flat * flat).sum(axis=-1, keepdims=True)) + 1e-100)).astype(np.float32)
    return shapes


def template_weights(shapes: Floats, intervals: Floats) -> Floats:
    """Weights, summing to 1, that average the beats of the dominant morphology into a template.

    Beats that come late count for more, so that in bigeminy the template is the beat after the pause.
    """
    weights = np.clip(intervals / np.median(intervals), 0.4, 1.6) ** 3
    similarity = np.clip(shapes @ shapes.T, 0, 1) ** 12
    medoid = (similarity @ weights).argmax()
    members = weights * similarity[medoid] + _TINY
    shares: Floats = (members / members.sum()).astype(np.float32)
    return shares


def rescaled(rows: Floats, template: Floats) -> Floats:
    """With traces detrended, and in units of the template's QRS, whose larger deflection is then upward."""
    complexes = template[..., TRACE_ROW, QRS_PART]
    centred = complexes - np.median(template[..., TRACE_ROW, :], axis=-1, keepdims=True)
    sign = np.where(centred.max(axis=-1) >= -centred.min(axis=-1), 1.0, -1.0)
    gain = sign / (np.ptp(complexes, axis=-1).astype(np.float64) + 1e-100)
    scaled = rows.copy()
    scaled[..., TRACE_ROW, :] = detrended(np.clip(rows[..., TRACE_ROW, :] * gain[..., None], -50, 50))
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


def _rms(traces: Floats) -> Floats:
    size: Floats = np.sqrt((traces * traces).mean(axis=-1))
    return size


def differences(rows: Floats, template: Floats) -> list[Floats]:
    """How rescaled beats differ from the template; each measure lies mostly within ±1."""
    beat_traces = rows[:, TRACE_ROW]
    template_traces = np.broadcast_to(template[..., TRACE_ROW, :], (len(rows), LENGTH))
    measures = []
    for part in (P_PART, QRS_PART, T_PART):
        beat_part, template_part = detrended(beat_traces[:, part]), detrended(template_traces[:, part])
        beat_rms, template_rms = _rms(beat_part) + 1e-3, _rms(template_part) + 1e-3
        measures += [
            (beat_part * template_part).mean(axis=1) / (beat_rms * template_rms),
            np.log(beat_rms / template_rms),
            0.3 * np.log(_rms(beat_part - template_part) / 0.03 + 0.05),
        ]
    beat_slope = np.abs(np.diff(beat_traces[:, QRS_PART])).max(axis=1)
    template_slope = np.abs(np.diff(template_traces[:, QRS_PART])).max(axis=1)
    waves, template_waves = waves_of(rows), waves_of(template)
    return [
        *measures,
        np.log((beat_slope + 1e-3) / (template_slope + 1e-3)),
        0.3 * np.log(_rms(np.diff(beat_traces[:, P_PART], 2)) / 0.01 + 0.05),  # noise
        12 * (waves.qrs - 0.11),
        15 * (waves.qrs - template_waves.qrs),
        12 * waves.p - 0.6,
        12 * (waves.p - template_waves.p),
        10 * (waves.p_lead - template_waves.p_lead),
        2 * (np.diff(beat_traces, 2) == 0).mean(axis=1),  # clipped or interpolated samples
    ]


def uncertainties(cycles: Sequence[Cycle]) -> Floats:
    """From about -1 for a sure beat to 1."""
    logs: Floats = np.log([1.002 - cycle.beat.confidence for cycle in cycles])
    return 0.3 * logs + 1


def downsampled(rows: Floats) -> Floats:
    """At half the rate, which is enough for a wave's shape."""
    return (rows[..., ::2] + rows[..., 1::2]) / 2


def companded(traces: Floats) -> Floats:
    """Within ±1, with room for a P wave in int8."""
    return traces / (np.abs(traces) + np.float32(0.25))


def packed(waves: Floats, measures: Floats) -> Floats:
    """One input row for each example: waves of examples × steps × kinds, then measures squashed into ±1."""
    return np.concatenate([waves.reshape(len(waves), -1), np.tanh(measures)], axis=1, dtype=np.float32)
