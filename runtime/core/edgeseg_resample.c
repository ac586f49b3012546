/* From the source's rate to the model's, a tile of outputs at a time, with missing samples left out.
 *
 * Each output is a weighted mean of the samples under its kernel. A computer holds a tile's samples and sums
 * them in vectors, so the sum does not depend on how they were cut into blocks. A chip has no room for that,
 * and has chip/edgeseg_resample.c instead.
 */
#include <string.h>

#include "edgeseg_internal.h"

#define EDGE 0.001f /* a sample this near to the kernel's end has no weight to speak of */
#define MISSING ((edgeseg_real)edgeseg_nan())

/* The samples under one output's kernel. */
typedef struct {
    float centre;
    int first, stop;
} support;

static inline int rounded_down(float place)
{
    return (int)(place + EDGESEG_MOST_TAPS) - EDGESEG_MOST_TAPS;
}

static inline support support_of(const edgeseg_resampler *resampler, int output)
{
    const float centre = resampler->first_centre + (float)output * resampler->spacing;
    const float reach = resampler->reach - EDGE;
    return (support){centre, rounded_down(centre - reach) + 1, rounded_down(centre + reach) + 1};
}

static inline float kernel_at(const edgeseg_resampler *resampler, float offset)
{
    const float distance = edgeseg_abs(offset) * (RESAMPLE_KERNEL_STEPS / resampler->reach);
    const int below = EDGESEG_MIN((int)distance, RESAMPLE_KERNEL_STEPS - 1);
    const float rise = edgeseg_kernel[below + 1] - edgeseg_kernel[below];
    return edgeseg_kernel[below] + (distance - (float)below) * rise;
}

static inline bool is_covered(const edgeseg_resampler *resampler, float cover)
{
    return cover > RESAMPLE_MIN_COVER * RESAMPLE_KERNEL_AREA * resampler->reach;
}

#define SUMS 4 /* side by side */

/* At most rates, every tile has the weights of the one before. */
static void set_centres(edgeseg_resampler *resampler, float first_centre)
{
    if (resampler->taps && first_centre == resampler->first_centre) {
        return;
    }
    resampler->first_centre = first_centre;
    resampler->taps = ((int)(2 * resampler->reach) / SUMS + 1) * SUMS;
    for (int output = 0; output < resampler->tile; output++) {
        const support under = support_of(resampler, output);
        double *weights = resampler->weights + output * resampler->taps, total = 0;
        for (int tap = 0; tap < resampler->taps; tap++) {
            const int place = under.first + tap;
            weights[tap] = place < under.stop ? (double)kernel_at(resampler, (float)place - under.centre) : 0;
            total += weights[tap];
        }
        for (int tap = 0; tap < resampler->taps; tap++) {
            weights[tap] *= 1 / total;
        }
        resampler->firsts[output] = under.first;
        resampler->totals[output] = total;
    }
}

static void start_sums(edgeseg_resampled *channel)
{
    for (int at = 0; at < EDGESEG_MOST_TAPS; at++) {
        channel->held[at] = MISSING;
    }
}

static double mean_of_present(const edgeseg_resampler *resampler, int output, const double *samples)
{
    const double *weights = resampler->weights + output * resampler->taps;
    double sum = 0, cover = 0;
    for (int tap = 0; tap < resampler->taps; tap++) {
        if (edgeseg_is_sample(samples[tap])) {
            sum += weights[tap] * samples[tap];
            cover += weights[tap];
        }
    }
    return is_covered(resampler, (float)(cover * resampler->totals[output])) ? sum / cover : MISSING;
}

EDGESEG_NARROWLY_VECTORISED static void add_samples(const edgeseg_resampler *resampler,
                                                    edgeseg_resampled *channel, const double *samples,
                                                    int stride, int length, double *outputs)
{
    const int taps = resampler->taps;
    double *held = channel->held + EDGESEG_MOST_TAPS;
    for (int at = 0; at < length; at++) {
        held[resampler->taken + at] =
            samples && edgeseg_is_sample(samples[at * stride]) ? samples[at * stride] : MISSING;
    }
    if (resampler->taken + length < resampler->needed) {
        return;
    }
    memset(held + resampler->needed, 0,
           (SUMS + 1) * sizeof *held); /* under the weights that only fill up a row */
    for (int output = 0; output < resampler->tile; output++) {
        const double *weights = resampler->weights + output * taps, *under = held + resampler->firsts[output];
        double sums[SUMS] = {0};
        for (const double *sample = under; sample < under + taps; sample += SUMS, weights += SUMS) {
            for (int lane = 0; lane < SUMS; lane++) {
                sums[lane] += weights[lane] * sample[lane];
            }
        }
        const double mean = (sums[0] + sums[2]) + (sums[1] + sums[3]);
        outputs[output] = edgeseg_is_sample(mean) ? mean : mean_of_present(resampler, output, under);
    }
    memmove(held - taps, held + resampler->needed - taps, (size_t)taps * sizeof *held);
}

static void begin_tile(edgeseg_resampler *resampler)
{
    const double last_centre = (double)(resampler->made + resampler->tile - 1) * resampler->period;
    const int64_t complete = edgeseg_ceil(last_centre + resampler->half_width - (double)RESAMPLE_MARGIN);
    resampler->tile_began += resampler->taken;
    resampler->needed = (int32_t)(complete - resampler->tile_began);
    resampler->taken = 0;
    set_centres(resampler,
                (float)((double)resampler->made * resampler->period - (double)resampler->tile_began));
}

void edgeseg_resampler_start(edgeseg_resampler *resampler, double rate_hz, int tile)
{
    memset(resampler, 0, sizeof *resampler);
    resampler->tile = tile;
    resampler->period = rate_hz / EDGESEG_RATE;
    resampler->half_width = RESAMPLE_HALF_PERIODS * EDGESEG_MAX(resampler->period, 1);
    resampler->spacing = (float)resampler->period;
    resampler->reach = (float)resampler->half_width;
    resampler->filled = WINDOW;
    begin_tile(resampler);
}

void edgeseg_resampled_start(edgeseg_resampled *channel)
{
    start_sums(channel);
    for (int at = 0; at < WINDOW; at++) {
        channel->outputs[at] = MISSING;
    }
}

/* Where this tile's outputs go. If there is no room for them, the older ones move down first. */
static int tile_column(const edgeseg_resampler *resampler)
{
    return resampler->filled + resampler->tile <= EDGESEG_RESAMPLED_ROOM ? resampler->filled
                                                                         : WINDOW - resampler->tile;
}

void edgeseg_resample(const edgeseg_resampler *resampler, edgeseg_resampled *channel,
                      const edgeseg_real *samples, int stride, int length)
{
    const int column = tile_column(resampler);
    if (resampler->taken == 0 && column < resampler->filled) {
        memmove(channel->outputs, edgeseg_newest(resampler, channel, column),
                (size_t)column * sizeof(edgeseg_real));
    }
    add_samples(resampler, channel, samples, stride, length, channel->outputs + column);
}

bool edgeseg_resampler_advance(edgeseg_resampler *resampler, int length)
{
    resampler->taken += length;
    if (resampler->taken < resampler->needed) {
        return false;
    }
    resampler->filled = tile_column(resampler) + resampler->tile;
    resampler->made += resampler->tile;
    begin_tile(resampler);
    return true;
}
