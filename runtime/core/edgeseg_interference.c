/* Takes out what the fit of steady mains leaves: tones of any other frequency, and hum that comes in bursts.
 */
#include "edgeseg_tones.h"

#if EDGESEG_INTERFERENCE

#define BURST_REACH (MAINS_SEGMENT / 2)

/* Of the slope: its mean magnitude and its mean square. */
typedef struct {
    float mean, mean_square;
} moments;

EDGESEG_VECTORISED static moments slope_moments(const edgeseg_window *window)
{
    float magnitudes[LANES] = {0}, squares[LANES] = {0}, counts[LANES] = {0};
    for (int first = 0; first < WINDOW; first += LANES) {
        /* The last lanes would look past the end, so they are moved back by one, which the first of them
         * repeats. */
        const int from = EDGESEG_MIN(first, WINDOW - 1 - LANES), repeated = first - from;
        EDGESEG_EACH_LANE(lane) {
            const int at = from + lane;
            const float known =
                (float)((lane >= repeated) & !(window->missing[at] | window->missing[at + 1]));
            const float slope = (window->trace[at + 1] - window->trace[at]) * known;
            magnitudes[lane] += edgeseg_abs(slope);
            squares[lane] += slope * slope;
            counts[lane] += known;
        }
    }
    const float count = EDGESEG_MAX(edgeseg_total(counts), 1);
    return (moments){edgeseg_total(magnitudes) / count, edgeseg_total(squares) / count};
}

/* A spike or a QRS has this frequency too, but for two segments at most. */
static float lasting_hum(const float *trace, float hertz)
{
    edgeseg_complex phasors[MAINS_SEGMENTS] = {{0, 0}};
    float total = 0, last = 0, before_last = 0;
    edgeseg_probe(trace, -hertz / EDGESEG_RATE, phasors);
    for (int segment = 0; segment < MAINS_SEGMENTS; segment++) {
        const float size = edgeseg_length(phasors[segment]);
        total += EDGESEG_MIN(EDGESEG_MIN(last, before_last), size);
        before_last = last;
        last = size;
    }
    return total / (MAINS_SEGMENTS - 2);
}

/* From the samples alone. */
static void notch(edgeseg_workspace *work, float hertz)
{
    const edgeseg_window *window = &work->window;
    float taper[MAINS_SEGMENT], band_pass[MAINS_SEGMENT];
    for (int tap = 0; tap < MAINS_SEGMENT; tap++) {
        const float offset = (float)(tap - BURST_REACH), reach = offset / (BURST_REACH + 1);
        taper[tap] = (1 - reach * reach) * (1 - reach * reach);
        band_pass[tap] = 2 * taper[tap] * edgeseg_unit(offset * hertz / EDGESEG_RATE).re;
    }
    for (int at = 0; at < WINDOW; at++) {
        const int first = at - BURST_REACH, stop = EDGESEG_MIN(MAINS_SEGMENT, WINDOW - first);
        float sum = 0, cover = 0;
        for (int tap = EDGESEG_MAX(-first, 0); !window->missing[at] && tap < stop; tap++) {
            sum += band_pass[tap] * window->trace[first + tap];
            cover += window->missing[first + tap] ? 0 : taper[tap];
        }
        work->centred[at] -= (edgeseg_real)(sum / EDGESEG_MAX(cover, 1) * window->scale);
    }
}

/* The frequency of hum in bursts, or 0. */
static float find_bursts(const edgeseg_window *window, const edgeseg_config *config)
{
    float found = 0, largest = INTERFERENCE_MIN_BURST;
    for (int hertz = 50; hertz <= 60 && edgeseg_time_scale(config) == 1; hertz += 10) {
        const bool is_asked_for = config->mains != (hertz == 50 ? EDGESEG_MAINS_60 : EDGESEG_MAINS_50);
        const bool is_passed = (float)hertz < RESAMPLE_CUTOFF * (float)config->rate_hz;
        const float size = is_asked_for && is_passed ? lasting_hum(window->trace, (float)hertz) : 0;
        found = size > largest ? (float)hertz : found;
        largest = EDGESEG_MAX(largest, size);
    }
    return found;
}

static float mean_of_neighbours(const float *sizes, int bin)
{
    float total = 0, count = 0;
    for (int away = INTERFERENCE_NEAREST_NEIGHBOUR; away <= INTERFERENCE_FARTHEST_NEIGHBOUR; away++) {
        for (int other = bin - away; other <= bin + away; other += 2 * away) {
            const bool exists = other >= 0 && other <= WINDOW / 2;
            total += exists ? sizes[other] : 0;
            count += exists;
        }
    }
    return total / count;
}

/* Its frequency, or 0. The spectrum takes the place of the trace, which spares a chip 2 KB. */
static float strongest_tone(edgeseg_workspace *work, edgeseg_presence present)
{
    float *const values = work->window.trace, area = 0, energy = 0;
    const float narrowing = (float)work->present / (3 * present.spread + 1);
    for (int at = 0; at < WINDOW; at++) {
        const float ramp = (float)at - present.middle, root = EDGESEG_MAX(1 - ramp * ramp * narrowing, 0);
        const float taper = work->window.missing[at] ? 0 : root * root;
        values[at] *= taper;
        area += taper;
        energy += values[at] * values[at];
    }
    edgeseg_to_spectrum(values);
    float highest = MAINS_MIN_AMPLITUDE / 2 * area;
    int best = 0;
    for (int bin = INTERFERENCE_LOWEST_BIN; bin <= INTERFERENCE_HIGHEST_BIN; bin++) {
        const float *const near = values + bin - 1, peak = near[1];
        if (peak <= highest || peak < near[0] || peak < near[2]) {
            continue;
        }
        const bool is_pure = edgeseg_dot(near, near, 3) > INTERFERENCE_MIN_PURITY * (WINDOW / 2) * energy;
        const float hertz = (float)bin * EDGESEG_RATE / WINDOW;
        const bool may_be_flutter =
            hertz > INTERFERENCE_SLOWEST_FLUTTER_HZ && hertz < INTERFERENCE_FASTEST_FLUTTER_HZ;
        const bool is_no_heart = hertz > INTERFERENCE_SLOW_HZ || (is_pure && !may_be_flutter);
        if (is_no_heart && peak > INTERFERENCE_MIN_PROMINENCE * mean_of_neighbours(values, bin)) {
            highest = peak;
            best = bin;
        }
    }
    if (best == 0) {
        return 0;
    }
    const float low = edgeseg_log(values[best - 1]), top = edgeseg_log(values[best]),
                high = edgeseg_log(values[best + 1]);
    return ((float)best + (high - low) / EDGESEG_MAX(2 * (2 * top - low - high), 1e-6f)) * EDGESEG_RATE /
           WINDOW;
}

/* Returns the moments of what is left. */
static moments remove_tones(edgeseg_workspace *work)
{
    for (int tones = 0;; tones++) {
        const moments slope = slope_moments(&work->window);
        const bool is_busy = slope.mean_square < INTERFERENCE_MAX_CREST * slope.mean * slope.mean;
        if (!is_busy || tones == INTERFERENCE_MOST_TONES) {
            return slope;
        }
        const edgeseg_presence present = edgeseg_presence_of(work);
        const float hertz = strongest_tone(work, present);
        edgeseg_remove_baseline(work);
        if (hertz == 0) {
            return slope;
        }
        for (int fit = 0; fit < INTERFERENCE_FITS; fit++) {
            edgeseg_remove_tone(work, hertz, present, 0);
            edgeseg_remove_baseline(work);
        }
    }
}

void edgeseg_remove_interference(edgeseg_workspace *work, const edgeseg_config *config)
{
    const bool is_steep = remove_tones(work).mean > INTERFERENCE_MIN_BURST_SLOPE;
    const float bursts = is_steep ? find_bursts(&work->window, config) : 0;
    if (bursts > 0) {
        notch(work, bursts);
        edgeseg_remove_baseline(work);
        remove_tones(work);
    }
}

#endif
