"""What the rhythm classifiers are shown."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.classify import cycles
from edgeseg.classify.cycles import LENGTH, P_PART, P_ROW, QRS_PART, QRS_ROW, T_PART, TRACE_ROW
from edgeseg.classify.stretches import LONGEST, Stretch
from edgeseg.models.description import RATE

FEWEST_BEATS = 4
"""A stretch with fewer has no rhythm to classify."""
STEPS, WAVE_KINDS, BEAT_KINDS, MEASURES = LENGTH // 2, 7, 26, 174
"""A summary has STEPS samples of the average beat and STEPS beats, then measures of the whole."""
FRAMES, BINS = 128, 32

_FRAME = 128
_BANDS_HZ = np.array([0.5, 2, 4, 6, 9, 14, 25, 45, 125])


def _log_scale(values: Floats | float, middle: float) -> Floats:
    scaled: Floats = 0.4 * np.log(np.asarray(values) / middle + 0.05)
    return scaled


def _regularity(rr: Floats) -> list[Floats | float]:
    """Measures of the intervals, which are in seconds."""
    median = float(np.median(rr))
    relative, changes = np.log(rr / median), np.diff(rr) / median
    distances = np.abs(rr[:, None] - rr) / median
    matches = [distances < tolerance for tolerance in (0.02, 0.05, 0.1)]
    centred = relative - relative.mean()
    return [
        *(2 * np.log(value / 0.85) for value in (median, rr.mean())),
        8 * np.log(rr.mean() / np.array([0.6, 1.2])),  # the limits of tachycardia and bradycardia
        2.5 * np.percentile(relative, [0, 5, 25, 75, 95, 100]),
        _log_scale(np.percentile(np.abs(changes), [10, 25, 50, 75, 90, 100]), 0.06),
        _log_scale(np.array([relative.std(), np.median(np.abs(relative))]), 0.06),
        np.array([2 * (np.abs(changes) > limit).mean() - 1 for limit in (0.02, 0.05, 0.12, 0.25)]),
        np.array([2 * match.mean() - 1 for match in matches]),
        np.array([2 * (match[1:, 1:] & match[:-1, :-1]).sum() / match.sum() - 1 for match in matches]),
        np.array([centred[lag:] @ centred[:-lag] for lag in (1, 2, 3)]) / (centred @ centred + 1e-4),
    ]


def _spectrum(traces: Floats) -> Floats:
    """Log power in each band."""
    power = np.abs(np.fft.rfft(traces * np.hanning(traces.shape[-1]))) ** 2 / traces.shape[-1]
    edges = np.searchsorted(np.fft.rfftfreq(traces.shape[-1], 1 / RATE), _BANDS_HZ[:-1])
    log_power: Floats = 0.2 * np.log(np.add.reduceat(power, edges, axis=-1) / 0.01 + 1e-4)
    return log_power


def _shape(template: Floats) -> list[Floats | float]:
    trace, waves = template[TRACE_ROW], cycles.waves_of(template)
    t_wave = trace[T_PART] - np.median(trace)
    top = np.abs(t_wave).argmax()
    return [
        25 * (waves.qrs - 0.105),
        15 * waves.p - 0.8,
        12 * (waves.p_lead - 0.14),
        _log_scale(float(np.ptp(cycles.detrended(trace[P_PART]))), 0.06),
        _log_scale(np.abs(np.diff(trace[QRS_PART])).max(), 0.2),
        3 * t_wave[top],
        top / 35 - 1,
        2 * trace[QRS_PART].min() + 0.5,
    ]


def _intervals(stretch: Stretch) -> Floats:
    """Before each beat, and after the last. One that is not known is taken to be the median."""
    rr = np.array([cycle.beat.rr or np.nan for cycle in stretch.cycles] + [np.nan])
    median = 1.0 if np.isnan(rr).all() else float(np.nanmedian(rr))
    known: Floats = np.nan_to_num(rr, nan=median).clip(0.2, 4)
    return known


def summary_input(stretch: Stretch) -> Floats:
    """The template and two outlying beats, measures of each beat, and measures of the whole stretch."""
    rr = _intervals(stretch)
    raw = np.array([cycle.rows for cycle in stretch.cycles])
    shapes = cycles.unit_shapes(raw[:, TRACE_ROW, QRS_PART])
    weights = cycles.template_weights(shapes, rr[:-1])
    raw_template = np.tensordot(weights, raw, 1)
    rows, template = cycles.rescaled(raw, raw_template), cycles.rescaled(raw_template, raw_template)
    residual = rows[:, TRACE_ROW] - template[TRACE_ROW]
    similarity = np.maximum(shapes @ shapes.T, 0) ** 16
    log_rr = np.log(rr)
    local_median = np.median(sliding_window_view(np.pad(log_rr, 4, "reflect"), 9), axis=1)
    beats = np.column_stack(
        [
            *cycles.differences(rows, template),
            3 * (log_rr - np.median(log_rr))[:-1],
            4 * (log_rr - local_median)[:-1],
            4 * (log_rr[1:] - local_median[:-1]),
            3 * np.diff(log_rr),
            3 * (np.log(rr[:-1] + rr[1:]) - np.log(2) - local_median[:-1]),
            log_rr[:-1] + 0.2,
            cycles.uncertainties(stretch.cycles),
            2 * similarity.mean(axis=1) - 1,
            2 * np.sort(similarity, axis=1)[:, -2] - 1,
        ]
    )
    is_clean = np.minimum(weights[1:], weights[:-1]) > 0.15 * weights.max()
    clean = rr[1:-1][is_clean] if is_clean.sum() >= FEWEST_BEATS else rr[:-1]
    whole = [
        *_regularity(rr[:-1]),
        *_regularity(clean),
        *_shape(template),
        *np.percentile(np.tanh(beats), [15, 50, 85], axis=0),
        *np.percentile(_spectrum(cycles.detrended(residual)), [20, 80], axis=0),
        _spectrum(template[TRACE_ROW]),
        2 * is_clean.mean() - 1,
        3 * (len(rows) * np.median(rr) / (stretch.end - stretch.start) - 1),
    ]
    least_typical = weights[1:-1].argmin()
    most_premature = (log_rr - local_median)[1:-2].argmin()
    outliers = rows[1:-1, TRACE_ROW][[least_typical, most_premature]]
    traces = (
        template[TRACE_ROW],
        *outliers,
        2 * np.median(np.abs(residual), axis=0),
        4 * cycles.detrended(np.median(rows[:, TRACE_ROW], axis=0)),
    )
    waves = cycles.downsampled(
        np.array([*map(cycles.companded, traces), template[P_ROW], template[QRS_ROW]])
    ).T
    # A short stretch is repeated, so that pooling over the beats needs no mask.
    steps = np.concatenate([waves, np.tanh(np.resize(beats, (STEPS, BEAT_KINDS)))], axis=1)
    inputs: Floats = cycles.packed(steps[None], np.hstack(whole)[None])[0]
    return inputs


def spectrogram(trace: Floats) -> Floats:
    """The published input: frames × bins of log magnitude, to 62 Hz, of the trace repeated to 61 s."""
    trace = trace.astype(np.float64)
    repeated = np.resize(trace / (np.abs(trace).mean() + 1e-100), LONGEST + _FRAME)
    frames = sliding_window_view(repeated, _FRAME)[:: LONGEST // FRAMES][:FRAMES]
    magnitude = np.abs(np.fft.rfft(frames * np.hanning(_FRAME)))[:, 1 : BINS + 1]
    return np.clip(np.log(magnitude + 0.05) / 4 - 0.25, -1, 1).astype(np.float32)


def spectrogram_input(stretch: Stretch) -> Floats:
    return spectrogram(stretch.trace)
