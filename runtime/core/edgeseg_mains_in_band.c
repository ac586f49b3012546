/* Finds mains hum in the heart's own band, by a robust fit of its tones to the trace's slope. */
#include "edgeseg_tones.h"

#if EDGESEG_SUBJECTS

#define PROBES (2 * MAINS_IN_BAND_PROBES_EACH_SIDE + 1)
#define FIRST MAINS_IN_BAND_MARGIN
#define STOP (WINDOW - MAINS_IN_BAND_MARGIN)

/* The rises of a window from `reach` samples before to as many after, where both are present. */
typedef struct {
    int reach;
    float count, mean_magnitude;
    float middle, spread; /* of their places, and the sum of the squared distances from there */
} slopes;

/* 1 or 0: a factor, since a branch would keep the loops from being vectorised. */
static inline float has_slope(const edgeseg_window *window, int at, int reach)
{
    return (float)(1 - (window->missing[at - reach] | window->missing[at + reach]));
}

static inline float slope_at(const edgeseg_window *window, int at, int reach)
{
    return has_slope(window, at, reach) * (window->trace[at + reach] - window->trace[at - reach]);
}

/* With Cauchy's weights, under which a QRS counts for next to nothing. */
static inline float damped(float slope, float knee)
{
    return slope * knee * knee / (knee * knee + slope * slope);
}

EDGESEG_VECTORISED static slopes slopes_of(const edgeseg_window *window, int reach)
{
    float counts[LANES] = {0}, places[LANES] = {0}, magnitudes[LANES] = {0}, squares[LANES] = {0};
    for (int first = FIRST; first < STOP; first += LANES) {
        EDGESEG_EACH_LANE(lane) {
            const int at = first + lane;
            counts[lane] += has_slope(window, at, reach);
            places[lane] += has_slope(window, at, reach) * (float)at;
            magnitudes[lane] += edgeseg_abs(slope_at(window, at, reach));
        }
    }
    const float count = EDGESEG_MAX(edgeseg_total(counts), 1), middle = edgeseg_total(places) / count;
    for (int first = FIRST; first < STOP; first += LANES) {
        EDGESEG_EACH_LANE(lane) {
            const float ramp = (float)(first + lane) - middle;
            squares[lane] += has_slope(window, first + lane, reach) * ramp * ramp;
        }
    }
    return (slopes){reach, count, edgeseg_total(magnitudes) / count + 1e-6f, middle,
                    edgeseg_total(squares) + 1};
}

static float probed_hz(float nominal, float place)
{
    return nominal * (1 + MAINS_IN_BAND_PROBE_STEP * (place - MAINS_IN_BAND_PROBES_EACH_SIDE));
}

/* The amplitude, in mean slopes, at each frequency around the nominal one. */
EDGESEG_VECTORISED static void probe(const edgeseg_window *window, const slopes *all, float nominal,
                                     float sizes[PROBES])
{
    edgeseg_oscillator tones[PROBES];
    float in_phase[PROBES][LANES] = {{0}}, across[PROBES][LANES] = {{0}}, weights[LANES] = {0};
    for (int index = 0; index < PROBES; index++) {
        tones[index] = edgeseg_oscillator_of(edgeseg_unit(probed_hz(nominal, (float)index) / EDGESEG_RATE));
    }
    const float knee = MAINS_IN_BAND_PROBE_KNEE * all->mean_magnitude;
    const float narrowing = all->count / (3 * all->spread);
    for (int first = FIRST; first < STOP; first += LANES) {
        float values[LANES];
        EDGESEG_EACH_LANE(lane) {
            const int at = first + lane;
            const float ramp = (float)at - all->middle, arch = EDGESEG_MAX(1 - ramp * ramp * narrowing, 0);
            const float taper = has_slope(window, at, all->reach) * arch * arch;
            values[lane] = taper * damped(slope_at(window, at, all->reach), knee);
            weights[lane] += taper;
        }
        for (int index = 0; index < PROBES; index++) {
            EDGESEG_EACH_LANE(lane) {
                in_phase[index][lane] += values[lane] * tones[index].cosine[lane];
                across[index][lane] += values[lane] * tones[index].sine[lane];
                edgeseg_advance(&tones[index], lane);
            }
        }
    }
    const float gain = 2 / (all->mean_magnitude * (edgeseg_total(weights) + 1));
    for (int index = 0; index < PROBES; index++) {
        const edgeseg_complex sum = {edgeseg_total(in_phase[index]), edgeseg_total(across[index])};
        sizes[index] = gain * edgeseg_length(sum);
    }
}

/* Between the probes, by a parabola through the highest three. */
static float peak_place(const float sizes[PROBES])
{
    int top = 1;
    for (int index = 2; index < PROBES - 1; index++) {
        top = sizes[index] > sizes[top] ? index : top;
    }
    const float curve = EDGESEG_MIN(sizes[top - 1] - 2 * sizes[top] + sizes[top + 1], -1e-6f);
    return (float)top + edgeseg_clip((sizes[top - 1] - sizes[top + 1]) / (2 * curve), -1, 1);
}

edgeseg_hum edgeseg_find_hum_in_band(const edgeseg_window *window, const edgeseg_config *config)
{
    const slopes all = slopes_of(window, MAINS_IN_BAND_PROBE_REACH);
    edgeseg_hum found = {0, 0};
    float strongest = MAINS_IN_BAND_MIN_AMPLITUDE;
    for (edgeseg_mains mains = EDGESEG_MAINS_50; mains <= EDGESEG_MAINS_60; mains++) {
        if (config->mains != EDGESEG_MAINS_AUTO && config->mains != mains) {
            continue;
        }
        const float nominal = (mains == EDGESEG_MAINS_50 ? 50.0f : 60.0f) / (float)edgeseg_time_scale(config);
        float sizes[PROBES];
        probe(window, &all, nominal, sizes);
        for (int index = 0; index < PROBES; index++) {
            if (sizes[index] > strongest) {
                strongest = sizes[index];
                found = (edgeseg_hum){nominal, probed_hz(nominal, peak_place(sizes))};
            }
        }
    }
    return found;
}

EDGESEG_VECTORISED static void remove_tone(edgeseg_workspace *work, const slopes *all, float knee,
                                           float hertz)
{
    const edgeseg_complex step = edgeseg_unit(hertz / EDGESEG_RATE);
    const float gain = 2 * step.im; /* a cosine's slope is a sine, this many times as large */
    if (edgeseg_abs(gain) <= MAINS_IN_BAND_LEAST_GAIN) {
        return;
    }
    enum { LEVEL_RE, LEVEL_IM, TREND_RE, TREND_IM, SUMS };
    const edgeseg_oscillator at_start = edgeseg_oscillator_of(step);
    edgeseg_oscillator tone = at_start;
    float sums[SUMS][LANES] = {{0}};
    for (int first = FIRST; first < STOP; first += LANES) {
        EDGESEG_EACH_LANE(lane) {
            const float value = damped(slope_at(&work->window, first + lane, 1), knee);
            const float ramp = (float)(first + lane) - all->middle;
            sums[LEVEL_RE][lane] += value * tone.cosine[lane];
            sums[LEVEL_IM][lane] += value * tone.sine[lane];
            sums[TREND_RE][lane] += value * tone.cosine[lane] * ramp;
            sums[TREND_IM][lane] += value * tone.sine[lane] * ramp;
            edgeseg_advance(&tone, lane);
        }
    }
    const float per_level = 2 / (all->count * gain), per_trend = 2 / (all->spread * gain);
    const edgeseg_complex level = {edgeseg_total(sums[LEVEL_RE]) * per_level,
                                   edgeseg_total(sums[LEVEL_IM]) * per_level};
    const edgeseg_complex trend = {edgeseg_total(sums[TREND_RE]) * per_trend,
                                   edgeseg_total(sums[TREND_IM]) * per_trend};
    /* The sums began at FIRST, and a tone lags its slope by a quarter turn. */
    const edgeseg_complex turn = edgeseg_unit(hertz * FIRST / EDGESEG_RATE + 0.25f);
    edgeseg_subtract_tone(work, at_start, edgeseg_times(level, turn), edgeseg_times(trend, turn),
                          all->middle);
}

void edgeseg_reduce_hum_in_band(edgeseg_workspace *work, const edgeseg_config *config, edgeseg_hum hum,
                                int round)
{
    const slopes all = slopes_of(&work->window, 1);
    const float knee = EDGESEG_MAX(MAINS_IN_BAND_FIRST_KNEE / (float)(1 << round), MAINS_IN_BAND_LAST_KNEE) *
                       all.mean_magnitude;
    for (int harmonic = 1; harmonic <= MAINS_HARMONICS; harmonic++) {
        float shifts[2];
        const int count =
            edgeseg_aliases((float)harmonic * hum.nominal, (float)edgeseg_slowed_rate(config), shifts);
        const int lowest = count == 2 && shifts[1] < shifts[0];
        for (int index = 0; index < count; index++) {
            remove_tone(work, &all, knee, (float)harmonic * hum.frequency + shifts[(lowest + index) % 2]);
        }
    }
}

#endif
