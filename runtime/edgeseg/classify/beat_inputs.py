"""What the beat classifiers are shown."""

from collections.abc import Sequence

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.classify import cycles
from edgeseg.classify.contexts import Context
from edgeseg.classify.cycles import BEFORE, LENGTH, P_ROW, QRS_ROW, TRACE_ROW
from edgeseg.classify.own_rhythm import rhythm_measures
from edgeseg.models.description import RATE

CONTEXT_STEPS, CONTEXT_KINDS, CONTEXT_MEASURES = LENGTH // 2, 6, 44
WAVE_SAMPLES = 252

_WAVE_PLACES = BEFORE + (np.arange(WAVE_SAMPLES) - WAVE_SAMPLES // 2) * RATE / 360
_LOW_PASS = np.array([1, 3, 4, 3, 1]) / 12  # halves the power at 36 Hz


def _timing(contexts: Sequence[Context]) -> list[Floats]:
    """Log ratios of the RR intervals around each beat, scaled to lie mostly within ±1."""
    past = np.log([context.intervals for context in contexts])
    after, template = np.log([(context.next_rr, context.template_rr) for context in contexts]).T
    current, earlier = past[:, -1], past[:, :-1]
    low, median, high = np.percentile(earlier, [15, 50, 90], axis=1)
    changes = np.abs(np.diff(earlier))
    pair_mean = np.logaddexp(current, after) - np.log(2)  # near the median if the pause is compensatory
    return [
        *(2.5 * (current - other) for other in (template, low, median, high, earlier[:, -1], after)),
        *(2.5 * (other - median) for other in (after, *earlier[:, -3:].T, pair_mean)),
        8 * (current - earlier[:, -4:].mean(axis=1)),
        1.5 * (current - earlier[:, -6:].max(axis=1)),
        0.2 * (current - median) / (np.median(changes, axis=1) + 0.02),
        current + 0.3,
        template + 0.3,
        *(0.5 * np.log(spread / 0.05 + 0.1) for spread in np.percentile(changes, [25, 50, 85], axis=1)),
    ]


def _morphology_history(context: Context) -> tuple[float, ...]:
    """Whether beats of this shape are common, come early, and came just before."""
    correlations = context.correlations
    if not len(correlations):
        return (0.0,) * 7
    similarity = np.maximum(correlations, 0) ** 16
    count = float(similarity.sum())
    prematurity = float(similarity @ np.log(context.recent_intervals / context.template_rr)) / (count + 0.3)
    warm_up = 2 / len(correlations)
    return (
        count / len(correlations),
        3 * prematurity,
        correlations[-1],
        correlations[-2] if len(correlations) > 1 else correlations[-1],
        4 * correlations.max() - 3,
        warm_up,
        0.1 * count,
    )


def context_inputs(contexts: Sequence[Context]) -> Floats:
    """The beat beside the channel's template, then measures of their difference and of the timing."""
    raw = np.array([context.template for context in contexts])
    rows = cycles.rescaled(np.array([context.cycle.rows for context in contexts]), raw)
    template = cycles.rescaled(raw, raw)
    short_rows, short_template = cycles.downsampled(rows), cycles.downsampled(template)
    trace, template_trace = short_rows[:, TRACE_ROW], short_template[:, TRACE_ROW]
    traces = map(cycles.companded, (trace, template_trace, trace - template_trace))
    probabilities = (short_rows[:, P_ROW], short_template[:, P_ROW], short_rows[:, QRS_ROW])
    waves = np.stack([*traces, *probabilities], axis=2)
    uncertainty = cycles.uncertainties([context.cycle for context in contexts])
    history = np.array(list(map(_morphology_history, contexts)))
    measures = [*cycles.differences(rows, template), *_timing(contexts), uncertainty, history]
    return cycles.packed(waves, np.column_stack(measures))


def in_rhythm_inputs(contexts: Sequence[Context]) -> Floats:
    """The context, then measures of the beat against its own rhythm."""
    return np.hstack([context_inputs(contexts), np.tanh(rhythm_measures(contexts))], dtype=np.float32)


def wave_inputs(contexts: Sequence[Context]) -> Floats:
    """The published input: 252 samples at 360 Hz about the R-peak, low-passed, and within ±1."""
    traces = (np.convolve(context.cycle.rows[TRACE_ROW], _LOW_PASS, "same") for context in contexts)
    waves = np.array([np.interp(_WAVE_PLACES, np.arange(LENGTH), trace) for trace in traces])
    waves -= np.median(waves, axis=1, keepdims=True)
    inputs: Floats = (waves / (np.abs(waves).max(axis=1, keepdims=True) + 1e-100)).astype(np.float32)
    return inputs
