/* From the source's rate to the model's, as a chip does it: a tile of outputs at a time, with missing samples
 * left out.
 *
 * Each output is a weighted mean of the samples under its kernel. There is no room to hold those at a high
 * rate, so each sample is added to its outputs and forgotten. Places and weights are whole numbers, which a
 * core with no FPU is quick with.
 */
#include <string.h>

#include "edgeseg_internal.h"

#define TILE (EDGESEG_INCREMENTAL ? EDGESEG_STEP : EDGESEG_TILE)
#define KEPT EDGESEG_RESAMPLED_ROOM
#define SAMPLE_BITS 44 /* after the point, of a place among the source's samples */
#define ONE_SAMPLE ((int64_t)1 << SAMPLE_BITS)
#define STEP_BITS 16 /* the same, of a place in the kernel's table */
#define KERNEL_END (RESAMPLE_KERNEL_STEPS << STEP_BITS)
#define EDGE (KERNEL_END - KERNEL_END / 4000) /* beyond it, a sample has no weight to speak of */

static const edgeseg_open_output unopened = {0, 0, 0};

static inline int32_t kernel_at(int32_t distance)
{
    const uint32_t place = (uint32_t)(distance < 0 ? -distance : distance);
    const int16_t *below = &edgeseg_kernel_levels[place >> STEP_BITS];
    return below[0] + ((below[1] - below[0]) * (int32_t)(place & 0xFFFF) >> STEP_BITS);
}

static inline int next_slot(int slot)
{
    return slot + 1 < EDGESEG_OPEN_OUTPUTS ? slot + 1 : 0;
}

/* From an output of this tile to one of its samples, in the kernel's table. */
static inline int32_t distance_to(const edgeseg_resampler *resampler, int output, int sample)
{
    return sample * resampler->sample_step - resampler->first_place - output * resampler->output_step;
}

static inline bool is_finished(const edgeseg_resampler *resampler, int output, int taken)
{
    return output < TILE && (taken == resampler->needed || distance_to(resampler, output, taken) >= EDGE);
}

/* To each output from the one in `slot` on that it bears on. */
EDGESEG_APART static void add_sample(edgeseg_resampled *channel, int slot, int32_t distance, int32_t step,
                                     float sample)
{
    edgeseg_open_output *open = &channel->open[slot], *const end = channel->open + EDGESEG_OPEN_OUTPUTS;
    for (; distance > -EDGE; distance -= step, open = open + 1 == end ? channel->open : open + 1) {
        const int32_t weight = kernel_at(distance);
        if (open->cover) {
            open->sum += (float)weight * (sample - open->origin);
        } else {
            open->origin = sample;
        }
        open->cover += weight;
    }
}

void edgeseg_resample(const edgeseg_resampler *resampler, edgeseg_resampled *channel, const float *samples,
                      int stride, int length)
{
    float *outputs = channel->outputs + KEPT - TILE;
    int output = resampler->finished, slot = resampler->slot;
    if (KEPT > TILE && resampler->taken == 0) {
        memmove(channel->outputs, channel->outputs + TILE, (KEPT - TILE) * sizeof(float));
    }
    for (int taken = resampler->taken;; taken++, length--) {
        for (; is_finished(resampler, output, taken); output++, slot = next_slot(slot)) {
            edgeseg_open_output *open = &channel->open[slot];
            outputs[output] = open->cover > resampler->least_cover
                                  ? open->origin + open->sum / (float)open->cover
                                  : edgeseg_nan();
            *open = unopened;
        }
        if (length == 0) {
            break;
        }
        const float *sample = samples ? samples + (taken - resampler->taken) * stride : NULL;
        if (sample && edgeseg_is_sample(*sample)) {
            add_sample(channel, slot, distance_to(resampler, output, taken), resampler->output_step, *sample);
        }
    }
#if EDGESEG_INCREMENTAL
    if (output == TILE) {
        channel->last_second[(uint32_t)resampler->made / EDGESEG_RECENT_SPACING % EDGESEG_RECENT_OUTPUTS] =
            outputs[0];
    }
#endif
}

static void begin_tile(edgeseg_resampler *resampler)
{
    const int64_t end = resampler->first_centre + resampler->tile_reach;
    resampler->needed = (int32_t)((end + ONE_SAMPLE - 1) >> SAMPLE_BITS);
    resampler->first_place =
        (int32_t)((resampler->first_centre >> (SAMPLE_BITS - 20)) * resampler->sample_step >> 20);
    resampler->taken = resampler->finished = 0;
}

void edgeseg_resampler_start(edgeseg_resampler *resampler, double rate_hz, int tile)
{
    const double period = rate_hz / EDGESEG_RATE, half_width = RESAMPLE_HALF_PERIODS * EDGESEG_MAX(period, 1);
    memset(resampler, 0, sizeof *resampler);
    resampler->tile_period = (int64_t)(tile * period * (double)ONE_SAMPLE);
    resampler->tile_reach =
        (int64_t)(((tile - 1) * period + half_width - (double)RESAMPLE_MARGIN) * (double)ONE_SAMPLE);
    resampler->sample_step = (int32_t)(KERNEL_END / half_width + 0.5);
    resampler->output_step = (int32_t)(period * resampler->sample_step + 0.5);
    resampler->least_cover =
        (int32_t)((double)(RESAMPLE_MIN_COVER * RESAMPLE_KERNEL_AREA * INT16_MAX) * half_width);
    begin_tile(resampler);
}

void edgeseg_resampled_start(edgeseg_resampled *channel)
{
    memset(channel, 0, sizeof *channel);
    for (int at = 0; at < KEPT; at++) {
        channel->outputs[at] = edgeseg_nan();
    }
}

bool edgeseg_resampler_advance(edgeseg_resampler *resampler, int length)
{
    resampler->taken += length;
    for (; is_finished(resampler, resampler->finished, resampler->taken); resampler->finished++) {
        resampler->slot = next_slot(resampler->slot);
    }
    if (resampler->taken < resampler->needed) {
        return false;
    }
    resampler->made += TILE;
    resampler->first_centre += resampler->tile_period - resampler->taken * ONE_SAMPLE;
    begin_tile(resampler);
    return true;
}

edgeseg_block edgeseg_last_second(const edgeseg_resampler *resampler, const edgeseg_resampled *channel)
{
#if EDGESEG_INCREMENTAL
    (void)resampler;
    return (edgeseg_block){channel->last_second, EDGESEG_RECENT_OUTPUTS};
#else
    const int end = resampler->taken ? KEPT - TILE + resampler->finished : KEPT;
    return (edgeseg_block){channel->outputs + end - EDGESEG_RATE, EDGESEG_RATE};
#endif
}
