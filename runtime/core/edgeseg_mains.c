/* Measures mains hum in the window itself, and subtracts each harmonic as a tone of slowly changing size. */
#include "edgeseg_internal.h"

#define WINDOW EDGESEG_WINDOW
#define SEGMENT EDGESEG_MAINS_SEGMENT
#define SEGMENTS (WINDOW / SEGMENT)
#define FIRST (WINDOW - SEGMENTS * SEGMENT)

typedef struct {
    float nominal, frequency;
    float size; /* 0 unless it is steady */
} hum;

/* Where a tone can land after sampling, as shifts in hertz, the nearer to zero first. Returns how many. */
static int folds(float tone, float rate, float shifts[2])
{
    float limit = EDGESEG_MAINS_STOPBAND * EDGESEG_RESAMPLE_CUTOFF * EDGESEG_MIN(rate, EDGESEG_RATE);
    float below = -rate * (float)(int)(tone / rate), above = below - rate;
    bool is_above_nearer = tone + below > -(tone + above);
    const float both[] = {is_above_nearer ? above : below, is_above_nearer ? below : above};
    int count = 0;
    for (int index = 0; index < 2; index++) {
        if (edgeseg_abs(tone + both[index]) > 2 && edgeseg_abs(tone + both[index]) < limit) {
            shifts[count++] = both[index];
        }
    }
    return count;
}

static int whole_segment_pairs(const edgeseg_window *window)
{
    int pairs = 0, unbroken = 0;
    for (int at = FIRST; at < WINDOW; at++) {
        unbroken = edgeseg_is_finite(window->centred[at]) ? unbroken + 1 : 0;
        pairs += (at + 1 - FIRST) % SEGMENT == 0 && unbroken >= 2 * SEGMENT;
    }
    return EDGESEG_MAX(pairs, 1);
}

static edgeseg_complex phasor_of(const float *segment, edgeseg_complex step)
{
    edgeseg_complex phasor = {0, 0}, probe = {2.0f / SEGMENT, 0};
    for (int at = 0; at < SEGMENT; at++, probe = edgeseg_times(probe, step)) {
        phasor.re += segment[at] * probe.re;
        phasor.im += segment[at] * probe.im;
    }
    return phasor;
}

/* Phase alone votes, so that one QRS or pacing spike cannot outweigh steady hum. */
static hum listen(const edgeseg_window *window, float nominal, float rate)
{
    float shifts[2] = {0}, total = 0;
    folds(nominal, rate, shifts);
    float angle = -(nominal + shifts[0]) / EDGESEG_RATE;
    edgeseg_complex step = edgeseg_unit(angle), before = {0, 0}, turn = {0, 0};
    for (int first = FIRST; first < WINDOW; first += SEGMENT) {
        edgeseg_complex phasor = phasor_of(window->trace + first, step);
        float size = edgeseg_length(phasor), gain = size > EDGESEG_MAINS_MIN_AMPLITUDE ? 1 / size : 0;
        edgeseg_complex direction = {phasor.re * gain, phasor.im * gain};
        edgeseg_complex change = edgeseg_times(direction, before);
        turn = (edgeseg_complex){turn.re + change.re, turn.im + change.im};
        before = (edgeseg_complex){direction.re, -direction.im};
        total += size;
    }
    turn = edgeseg_times(turn, edgeseg_unit(angle * SEGMENT));
    int pairs = window->present == WINDOW ? SEGMENTS - 1 : whole_segment_pairs(window);
    bool is_steady = edgeseg_length(turn) > EDGESEG_MAINS_MIN_STEADINESS * (float)pairs;
    return (hum){nominal, nominal + edgeseg_angle(turn) * EDGESEG_RATE / SEGMENT, is_steady ? total : 0};
}

/* The middle of the samples that are present, and the sum of their squared distances from it. */
typedef struct {
    float middle, spread;
} extent;

static extent extent_of(const edgeseg_window *window)
{
    int32_t sum = 0, squares = 0;
    for (int32_t at = 0; at < WINDOW; at++) {
        if (edgeseg_is_finite(window->centred[at])) {
            sum += at;
            squares += at * at;
        }
    }
    float count = (float)window->present;
    return (extent){(float)sum / count, (float)((int64_t)squares * window->present - (int64_t)sum * sum) / count};
}

/* Fits a level and a slope to the tone in the trace, and takes it from both the trace and the samples. */
static void remove_tone(const edgeseg_window *window, float hertz, extent present)
{
    const edgeseg_complex step = edgeseg_unit(hertz / EDGESEG_RATE);
    edgeseg_complex carrier = {1, 0}, level = {0, 0}, slope = {0, 0};
    float count = (float)window->present, total = 0;
    for (int at = 0; at < WINDOW; at++, carrier = edgeseg_times(carrier, step)) {
        float value = window->trace[at], ramped = value * ((float)at - present.middle);
        level = (edgeseg_complex){level.re + value * carrier.re, level.im + value * carrier.im};
        slope = (edgeseg_complex){slope.re + ramped * carrier.re, slope.im + ramped * carrier.im};
        total += edgeseg_abs(value);
    }
    if (edgeseg_abs(hertz) < EDGESEG_MAINS_HEART_BAND_HZ &&
        2 * edgeseg_length(level) <= EDGESEG_MAINS_MIN_AMPLITUDE_IN_HEART_BAND * total) {
        return;
    }
    level = edgeseg_times(level, (edgeseg_complex){2 / count, 0});
    slope = edgeseg_times(slope, (edgeseg_complex){2 / (present.spread + 1e-6f), 0});
    carrier = (edgeseg_complex){1, 0};
    for (int at = 0; at < WINDOW; at++, carrier = edgeseg_times(carrier, step)) {
        if (edgeseg_is_finite(window->centred[at])) {
            float ramp = (float)at - present.middle;
            float tone = (level.re + slope.re * ramp) * carrier.re + (level.im + slope.im * ramp) * carrier.im;
            window->trace[at] -= tone;
            window->centred[at] -= tone * window->scale;
        }
    }
}

/* Returns whether there was any. */
bool edgeseg_remove_hum(const edgeseg_window *window, const edgeseg_config *config)
{
    float rate = (float)config->rate_hz, shifts[2];
    hum found = {0, 0, 0};
    if (config->mains == EDGESEG_MAINS_AUTO || config->mains == EDGESEG_MAINS_50) {
        found = listen(window, 50, rate);
    }
    if (config->mains == EDGESEG_MAINS_AUTO || config->mains == EDGESEG_MAINS_60) {
        hum other = listen(window, 60, rate);
        found = other.size > found.size ? other : found;
    }
    if (found.size == 0) {
        return false;
    }
    extent present = extent_of(window);
    for (int harmonic = 1; harmonic <= EDGESEG_MAINS_HARMONICS; harmonic++) {
        int count = folds((float)harmonic * found.nominal, rate, shifts);
        for (int index = 0; index < count; index++) {
            remove_tone(window, (float)harmonic * found.frequency + shifts[index], present);
        }
    }
    return true;
}
