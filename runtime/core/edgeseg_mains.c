/* Measures mains hum in the window itself, and subtracts each harmonic as a tone of slowly changing size. */
#include "edgeseg_tones.h"

#define FIRST (WINDOW - MAINS_SEGMENTS * MAINS_SEGMENT)

typedef struct {
    float nominal;
    float size; /* 0 unless it is steady */
    float off;  /* its frequency less the nominal one */
} hum;

static int whole_segment_pairs(const uint8_t *missing)
{
    int pairs = 0, unbroken = 0;
    for (int at = FIRST; at < WINDOW; at++) {
        unbroken = missing[at] ? 0 : unbroken + 1;
        pairs += (at + 1 - FIRST) % MAINS_SEGMENT == 0 && unbroken >= 2 * MAINS_SEGMENT;
    }
    return EDGESEG_MAX(pairs, 1);
}

void edgeseg_probe(const float *trace, float angle, edgeseg_complex phasors[MAINS_SEGMENTS])
{
    const edgeseg_complex step = edgeseg_unit(angle);
    edgeseg_complex carrier = {2.0f / MAINS_SEGMENT, 0};
    for (int at = 0; at < MAINS_SEGMENT; at++, carrier = edgeseg_times(carrier, step)) {
        for (int segment = 0; segment < MAINS_SEGMENTS; segment++) {
            const float value = trace[FIRST + segment * MAINS_SEGMENT + at];
            phasors[segment].re += value * carrier.re;
            phasors[segment].im += value * carrier.im;
        }
    }
}

/* Phase alone votes, so that one QRS or pacing spike cannot outweigh steady hum. */
static hum listen(const edgeseg_workspace *work, float nominal, float rate)
{
    edgeseg_complex phasors[MAINS_SEGMENTS] = {{0, 0}}, before = {0, 0}, turn = {0, 0};
    float shifts[2] = {0};
    hum heard = {nominal, 0, 0};
    const int places = edgeseg_aliases(nominal, rate, shifts);
    const float folded = edgeseg_abs(nominal + shifts[0]);
    if (EDGESEG_LOW_RATES && (places == 0 || folded < MAINS_LOWEST_HEARD_HZ)) {
        return heard;
    }
    const float angle = -(nominal + shifts[0]) / EDGESEG_RATE;
    edgeseg_probe(work->window.trace, angle, phasors);
    for (int segment = 0; segment < MAINS_SEGMENTS; segment++) {
        const float size = edgeseg_length(phasors[segment]), gain = size > MAINS_MIN_AMPLITUDE ? 1 / size : 0;
        const edgeseg_complex direction = {phasors[segment].re * gain, phasors[segment].im * gain};
        const edgeseg_complex change = edgeseg_times(direction, before);
        turn.re += change.re;
        turn.im += change.im;
        heard.size += size;
        before = (edgeseg_complex){direction.re, -direction.im};
    }
    const int pairs =
        work->present == WINDOW ? MAINS_SEGMENTS - 1 : whole_segment_pairs(work->window.missing);
    if (!(edgeseg_length(turn) > MAINS_MIN_STEADINESS * (float)pairs)) {
        return (hum){nominal, 0, 0};
    }
    turn = edgeseg_times(turn, edgeseg_unit(angle * MAINS_SEGMENT));
    heard.off = edgeseg_angle(turn) * EDGESEG_RATE / MAINS_SEGMENT;
    if (EDGESEG_LOW_RATES && folded < MAINS_HEART_BAND_HZ &&
        edgeseg_abs(heard.off) > MAINS_MOST_OFF_IN_HEART_BAND_HZ) {
        heard.size = 0;
    }
    return heard;
}

edgeseg_presence edgeseg_presence_of(const edgeseg_workspace *work)
{
    int32_t sum = 0, squares = 0;
    for (int32_t at = 0; at < WINDOW; at++) {
        sum += work->window.missing[at] ? 0 : at;
        squares += work->window.missing[at] ? 0 : at * at;
    }
    /* About a whole number near the middle, the squares stay exact in 32 bits. */
    const int32_t near = sum / work->present, excess = sum - near * work->present;
    const float shift = (float)excess / (float)work->present;
    return (edgeseg_presence){(float)near + shift,
                              (float)(squares - near * (sum + excess)) - shift * (float)excess};
}

EDGESEG_VECTORISED bool edgeseg_remove_tone(edgeseg_workspace *work, float hertz, edgeseg_presence present,
                                            float least)
{
    enum { LEVEL_RE, LEVEL_IM, SLOPE_RE, SLOPE_IM, MAGNITUDE, SUMS };
    edgeseg_window *window = &work->window;
    const edgeseg_oscillator at_start = edgeseg_oscillator_of(edgeseg_unit(hertz / EDGESEG_RATE));
    edgeseg_oscillator tone = at_start;
    float sums[SUMS][LANES] = {{0}};
    for (int first = 0; first < WINDOW; first += LANES) {
        EDGESEG_EACH_LANE(lane) {
            const float value = window->trace[first + lane], ramp = (float)(first + lane) - present.middle;
            sums[LEVEL_RE][lane] += value * tone.cosine[lane];
            sums[LEVEL_IM][lane] += value * tone.sine[lane];
            sums[SLOPE_RE][lane] += value * tone.cosine[lane] * ramp;
            sums[SLOPE_IM][lane] += value * tone.sine[lane] * ramp;
            sums[MAGNITUDE][lane] += edgeseg_abs(value);
            edgeseg_advance(&tone, lane);
        }
    }
    const float per_level = 2 / (float)work->present, per_slope = 2 / (present.spread + 1e-6f);
    const edgeseg_complex level = {edgeseg_total(sums[LEVEL_RE]) * per_level,
                                   edgeseg_total(sums[LEVEL_IM]) * per_level};
    const edgeseg_complex slope = {edgeseg_total(sums[SLOPE_RE]) * per_slope,
                                   edgeseg_total(sums[SLOPE_IM]) * per_slope};
    const float mean_magnitude = edgeseg_total(sums[MAGNITUDE]) / (float)work->present;
    if (edgeseg_length(level) <= least * mean_magnitude) {
        return false;
    }
    edgeseg_subtract_tone(work, at_start, level, slope, present.middle);
    return true;
}

bool edgeseg_remove_hum(edgeseg_workspace *work, const edgeseg_config *config)
{
    const float rate = (float)config->rate_hz;
    hum found = {0, 0, 0};
    if (config->mains == EDGESEG_MAINS_AUTO || config->mains == EDGESEG_MAINS_50) {
        found = listen(work, 50, rate);
    }
    if (config->mains == EDGESEG_MAINS_AUTO || config->mains == EDGESEG_MAINS_60) {
        const hum other = listen(work, 60, rate);
        found = other.size > found.size ? other : found;
    }
    if (found.size == 0) {
        return false;
    }
    const float frequency = found.nominal + found.off;
    const edgeseg_presence present = edgeseg_presence_of(work);
    for (int harmonic = 1; harmonic <= MAINS_HARMONICS; harmonic++) {
        float shifts[2];
        const int count = edgeseg_aliases((float)harmonic * found.nominal, rate, shifts);
        for (int index = 0; index < count; index++) {
            const float hertz = (float)harmonic * frequency + shifts[index];
            const bool is_first = harmonic == 1 && index == 0;
            float least = is_first ? MAINS_MIN_FITTED_AMPLITUDE : 0;
            if (edgeseg_abs(hertz) < MAINS_HEART_BAND_HZ) {
                least = MAINS_MIN_AMPLITUDE_IN_HEART_BAND;
            }
            if (!edgeseg_remove_tone(work, hertz, present, least) && is_first) {
                return false;
            }
        }
    }
    return true;
}
