/* Finds mains hum in the heart's own band, by a robust fit of its tones to the trace's slope. */
#include "edgeseg_tones.h"

#if EDGESEG_SUBJECTS

#define PROBES (2 * MAINS_IN_BAND_PROBES_EACH_SIDE + 1)

/* The rises of a window from `reach` samples before to as many after, where both are present. */
typedef struct {
    int reach;
    float count, mean_magnitude;
    float middle, spread; /* of their places, and the sum of the squared distances from there */
} slopes;

static inline bool has_slope(const edgeseg_window *window, int at, int reach)
{
    return !window->missing[at - reach] && !window->missing[at + reach];
}

static inline float slope_at(const edgeseg_window *window, int at, int reach)
{
    return has_slope(window, at, reach) ? window->trace[at + reach] - window->trace[at - reach] : 0;
}

/* With Cauchy's weights, under which a QRS counts for next to nothing. */
static inline float damped(float slope, float knee)
{
    return slope * knee * knee / (knee * knee + slope * slope);
}

static slopes slopes_of(const edgeseg_window *window, int reach)
{
    float count = 0, places = 0, magnitudes = 0;
    for (int at = reach; at < WINDOW - reach; at++) {
        count += has_slope(window, at, reach);
        places += has_slope(window, at, reach) ? (float)at : 0;
        magnitudes += edgeseg_abs(slope_at(window, at, reach));
    }
    count = EDGESEG_MAX(count, 1);
    slopes found = {reach, count, magnitudes / count + 1e-6f, places / count, 1};
    for (int at = reach; at < WINDOW - reach; at++) {
        const float ramp = (float)at - found.middle;
        found.spread += has_slope(window, at, reach) ? ramp * ramp : 0;
    }
    return found;
}

static float probed_hz(float nominal, float place)
{
    return nominal * (1 + MAINS_IN_BAND_PROBE_STEP * (place - MAINS_IN_BAND_PROBES_EACH_SIDE));
}

/* The amplitude, in mean slopes, at each frequency around the nominal one. */
static void probe(const edgeseg_window *window, const slopes *all, float nominal, float sizes[PROBES])
{
    edgeseg_complex steps[PROBES], carriers[PROBES], sums[PROBES];
    for (int index = 0; index < PROBES; index++) {
        steps[index] = edgeseg_unit(probed_hz(nominal, (float)index) / EDGESEG_RATE);
        carriers[index] = (edgeseg_complex){1, 0};
        sums[index] = (edgeseg_complex){0, 0};
    }
    const float knee = MAINS_IN_BAND_PROBE_KNEE * all->mean_magnitude;
    const float narrowing = all->count / (3 * all->spread);
    float weights = 1;
    for (int at = all->reach; at < WINDOW - all->reach; at++) {
        const float ramp = (float)at - all->middle, arch = EDGESEG_MAX(1 - ramp * ramp * narrowing, 0);
        const float taper = has_slope(window, at, all->reach) ? arch * arch : 0;
        const float value = taper * damped(slope_at(window, at, all->reach), knee);
        weights += taper;
        for (int index = 0; index < PROBES; index++) {
            sums[index].re += value * carriers[index].re;
            sums[index].im += value * carriers[index].im;
            carriers[index] = edgeseg_times(carriers[index], steps[index]);
        }
    }
    for (int index = 0; index < PROBES; index++) {
        sizes[index] = 2 * edgeseg_length(sums[index]) / (all->mean_magnitude * weights);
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

static void remove_tone(edgeseg_workspace *work, const slopes *all, float knee, float hertz)
{
    const edgeseg_complex step = edgeseg_unit(hertz / EDGESEG_RATE);
    const float gain = 2 * step.im; /* a cosine's slope is a sine, this many times as large */
    if (edgeseg_abs(gain) <= MAINS_IN_BAND_LEAST_GAIN) {
        return;
    }
    edgeseg_complex carrier = step, level = {0, 0}, trend = {0, 0};
    for (int at = 1; at < WINDOW - 1; at++, carrier = edgeseg_times(carrier, step)) {
        const float value = damped(slope_at(&work->window, at, 1), knee), ramp = (float)at - all->middle;
        level.re -= value * carrier.im;
        level.im += value * carrier.re;
        trend.re -= value * carrier.im * ramp;
        trend.im += value * carrier.re * ramp;
    }
    const edgeseg_complex per_level = {2 / (all->count * gain), 0}, per_trend = {2 / (all->spread * gain), 0};
    edgeseg_subtract_tone(work, edgeseg_oscillator_of(step), edgeseg_times(level, per_level),
                          edgeseg_times(trend, per_trend), all->middle);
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
        for (int index = 0; index < count; index++) {
            remove_tone(work, &all, knee, (float)harmonic * hum.frequency + shifts[index]);
        }
    }
}

#endif
