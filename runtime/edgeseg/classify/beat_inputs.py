"""What the beat classifiers are shown."""

from collections.abc import Sequence

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.classify import cycles
from edgeseg.classify.contexts import Context
from edgeseg.classify.cycles import BEFORE, LENGTH, P_ROW, QRS_ROW, TRACE_ROW
from edgeseg.models.description import RATE

CONTEXT_STEPS, CONTEXT_KINDS, CONTEXT_MEASURES = LENGTH // 2, 6, 44
WAVE_SAMPLES = 252

_WAVE_PLACES = BEFORE + (np.arange(WAVE_SAMPLES) - WAVE_SAMPLES // 2) * RATE / 360
_LOW_PASS = np.array([1, 3, 4, 3, 1]) / 12  # halves the power at 36 Hz


def _timing(contexts: Sequence[Context]) -> list[Floats]:
    past = np.log([context.intervals for context in contexts])
    after, usual = np.log([(context.next_rr, context.usual_rr) for context in contexts]).T
    own, earlier = past[:, -1], past[:, :-1]
    low, middle, high = np.percentile(earlier, [15, 50, 90], axis=1)
    changes = np.abs(np.diff(earlier))
    return [
        *(2.5 * (own - other) for other in (usual, low, middle, high, earlier[:, -1], after)),
        *(
            2.5 * (other - middle)
            for other in (after, *earlier[:, -3:].T, np.logaddexp(own, after) - np.log(2))
        ),
        8 * (own - earlier[:, -4:].mean(axis=1)),
        1.5 * (own - earlier[:, -6:].max(axis=1)),
        0.2 * (own - middle) / (np.median(changes, axis=1) + 0.02),
        own + 0.3,
        usual + 0.3,
        *(0.5 * np.log(spread / 0.05 + 0.1) for spread in np.percentile(changes, [25, 50, 85], axis=1)),
    ]


def _kin(context: Context) -> tuple[float, ...]:
    """Whether beats of this shape are common, come early, and came just before."""
    kinship = context.kinship
    if not len(kinship):
        return (0.0,) * 7
    alike = np.maximum(kinship, 0) ** 16
    count = float(alike.sum())
    earliness = float(alike @ np.log(context.kin_intervals / context.usual_rr)) / (count + 0.3)
    newness = 2 / len(kinship)
    return (
        count / len(kinship),
        3 * earliness,
        kinship[-1],
        kinship[-2:][0],
        4 * kinship.max() - 3,
        newness,
        0.1 * count,
    )


def context_inputs(contexts: Sequence[Context]) -> Floats:
    """The beat beside the channel's usual one, then measures of their difference and of the timing."""
    raw = np.array([context.usual for context in contexts])
    rows, usual = cycles.rescaled(np.array([c.cycle.rows for c in contexts]), raw), cycles.rescaled(raw, raw)
    own, common = cycles.halved(rows), cycles.halved(usual)
    traces = (own[:, TRACE_ROW], common[:, TRACE_ROW], own[:, TRACE_ROW] - common[:, TRACE_ROW])
    waves = np.stack(
        [*map(cycles.companded, traces), own[:, P_ROW], common[:, P_ROW], own[:, QRS_ROW]], axis=2
    )
    doubt = cycles.doubts([context.cycle for context in contexts])
    kin = np.array(list(map(_kin, contexts)))
    measures = [*cycles.differences(rows, usual), *_timing(contexts), doubt, kin]
    return cycles.packed(waves, np.column_stack(measures))


def wave_inputs(contexts: Sequence[Context]) -> Floats:
    """The published input: 252 samples at 360 Hz about the R-peak, low-passed, and within ±1."""
    traces = (np.convolve(context.cycle.rows[TRACE_ROW], _LOW_PASS, "same") for context in contexts)
    waves = np.array([np.interp(_WAVE_PLACES, np.arange(LENGTH), trace) for trace in traces])
    waves -= np.median(waves, axis=1, keepdims=True)
    inputs: Floats = (waves / (np.abs(waves).max(axis=1, keepdims=True) + 1e-100)).astype(np.float32)
    return inputs
