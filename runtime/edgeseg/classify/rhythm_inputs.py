"""What the rhythm classifiers are shown."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeseg.arrays import Floats
from edgeseg.classify import cycles
from edgeseg.classify.cycles import LENGTH, P_PART, P_ROW, QRS_PART, QRS_ROW, T_PART, TRACE_ROW
from edgeseg.classify.episodes import LONGEST, Episode
from edgeseg.models.description import RATE

FEWEST_BEATS = 4
"""An episode with fewer has no rhythm to classify."""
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
    logs: Floats = 0.2 * np.log(np.add.reduceat(power, edges, axis=-1) / 0.01 + 1e-4)
    return logs


def _shape(usual: Floats) -> list[Floats | float]:
    trace, waves = usual[TRACE_ROW], cycles.waves_of(usual)
    t_wave = trace[T_PART] - np.median(trace)
    top = np.abs(t_wave).argmax()
    return [
        25 * (waves.qrs - 0.105),
        15 * waves.p - 0.8,
        12 * (waves.p_lead - 0.14),
        _log_scale(float(np.ptp(cycles.level(trace[P_PART]))), 0.06),
        _log_scale(np.abs(np.diff(trace[QRS_PART])).max(), 0.2),
        3 * t_wave[top],
        top / 35 - 1,
        2 * trace[QRS_PART].min() + 0.5,
    ]


def _intervals(episode: Episode) -> Floats:
    """Before each beat, and after the last. One that is not known is taken to be the median."""
    rr = np.array([cycle.beat.rr or np.nan for cycle in episode.cycles] + [np.nan])
    known: Floats = np.nan_to_num(rr, nan=1.0 if np.isnan(rr).all() else float(np.nanmedian(rr))).clip(0.2, 4)
    return known


def summary_input(episode: Episode) -> Floats:
    """The average and the oddest beats, measures of each beat, and measures of the whole episode."""
    rr = _intervals(episode)
    raw = np.array([cycle.rows for cycle in episode.cycles])
    shapes = cycles.unit_shapes(raw[:, TRACE_ROW, QRS_PART])
    members = cycles.usual_members(shapes, rr[:-1])
    raw_usual = np.tensordot(members, raw, 1)
    rows, usual = cycles.rescaled(raw, raw_usual), cycles.rescaled(raw_usual, raw_usual)
    residue = rows[:, TRACE_ROW] - usual[TRACE_ROW]
    kinship = np.maximum(shapes @ shapes.T, 0) ** 16
    logs = np.log(rr)
    local = np.median(sliding_window_view(np.pad(logs, 4, "reflect"), 9), axis=1)
    beats = np.column_stack(
        [
            *cycles.differences(rows, usual),
            3 * (logs - np.median(logs))[:-1],
            4 * (logs - local)[:-1],
            4 * (logs[1:] - local[:-1]),
            3 * np.diff(logs),
            3 * (np.log(rr[:-1] + rr[1:]) - np.log(2) - local[:-1]),
            logs[:-1] + 0.2,
            cycles.doubts(episode.cycles),
            2 * kinship.mean(axis=1) - 1,
            2 * np.sort(kinship, axis=1)[:, -2] - 1,
        ]
    )
    is_clean = np.minimum(members[1:], members[:-1]) > 0.15 * members.max()
    clean = rr[1:-1][is_clean] if is_clean.sum() >= FEWEST_BEATS else rr[:-1]
    whole = [
        *_regularity(rr[:-1]),
        *_regularity(clean),
        *_shape(usual),
        *np.percentile(np.tanh(beats), [15, 50, 85], axis=0),
        *np.percentile(_spectrum(cycles.level(residue)), [20, 80], axis=0),
        _spectrum(usual[TRACE_ROW]),
        2 * is_clean.mean() - 1,
        3 * (len(rows) * np.median(rr) / (episode.end - episode.start) - 1),
    ]
    odd = rows[1:-1, TRACE_ROW][[members[1:-1].argmin(), (logs - local)[1:-2].argmin()]]
    traces = (
        usual[TRACE_ROW],
        *odd,
        2 * np.median(np.abs(residue), axis=0),
        4 * cycles.level(np.median(rows[:, TRACE_ROW], axis=0)),
    )
    waves = cycles.halved(np.array([*map(cycles.companded, traces), usual[P_ROW], usual[QRS_ROW]])).T
    # A short episode is repeated, so that pooling over the beats needs no mask.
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


def spectrogram_input(episode: Episode) -> Floats:
    return spectrogram(episode.trace)
