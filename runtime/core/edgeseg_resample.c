/* From the source's rate to the model's, with missing samples left out.
 *
 * Each sample is added to the outputs whose kernel it lies under, so memory does not grow with the rate.
 */
#include "edgeseg_internal.h"

#define ROUNDING 2e-7f /* of float32, on a step of the reference */

static void schedule_output(edgeseg_clock *clock)
{
    double centre = (double)clock->made * clock->period;
    /* The margin keeps rounding from asking for one more sample, whose weight would be zero. */
    int64_t due = edgeseg_ceil(centre + clock->half_width - 1e-6);
    clock->due_in = (int32_t)(due - clock->taken);
    clock->due_at = (float)(centre - (double)(due - 1));
}

void edgeseg_clock_start(edgeseg_stream *stream)
{
    edgeseg_clock *clock = &stream->clock;
    clock->period = stream->config.rate_hz / EDGESEG_RATE;
    clock->half_width = EDGESEG_RESAMPLE_HALF_PERIODS * EDGESEG_MAX(clock->period, 1);
    clock->per_sample = (float)(EDGESEG_KERNEL_STEPS / clock->half_width);
    clock->spacing = (float)clock->period * clock->per_sample;
    clock->least_cover = EDGESEG_RESAMPLE_MIN_COVER * EDGESEG_KERNEL_AREA * (float)clock->half_width;
    schedule_output(clock);
    for (int index = 0; index < stream->count; index++) {
        for (int at = 0; at < EDGESEG_WINDOW; at++) {
            stream->channels[index].resampled.window[at] = edgeseg_nan();
        }
    }
}

static int next_slot(int slot)
{
    return slot + 1 < EDGESEG_OPEN_OUTPUTS ? slot + 1 : 0;
}

/* The sample's weight in each open output, from the oldest; returns how many they are. */
static int weigh(const edgeseg_clock *clock, float weights[EDGESEG_OPEN_OUTPUTS])
{
    float place = (clock->due_at + (float)(clock->due_in - 1)) * clock->per_sample;
    int count = 0;
    for (; place < EDGESEG_KERNEL_STEPS; place += clock->spacing) {
        float distance = edgeseg_abs(place);
        int below = EDGESEG_MIN((int)distance, EDGESEG_KERNEL_STEPS - 1);
        float rise = edgeseg_kernel[below + 1] - edgeseg_kernel[below];
        weights[count++] = edgeseg_kernel[below] + (distance - (float)below) * rise;
    }
    return count;
}

void edgeseg_resample_take(edgeseg_stream *stream, const float *samples)
{
    float weights[EDGESEG_OPEN_OUTPUTS];
    int count = weigh(&stream->clock, weights);
    for (int index = 0; samples && index < stream->count; index++) {
        edgeseg_resampled *own = &stream->channels[index].resampled;
        if (!edgeseg_is_sample(samples[index])) {
            continue;
        }
        own->latest = samples[index];
        if (!own->has_reference) {
            own->reference = own->latest;
            own->has_reference = true;
        }
        float value = own->latest - own->reference;
        for (int at = 0, slot = stream->clock.slot; at < count; at++, slot = next_slot(slot)) {
            own->sums[slot] += weights[at] * value;
            own->covers[slot] += weights[at];
        }
    }
    stream->clock.taken++;
    stream->clock.due_in--;
}

bool edgeseg_resample_make(edgeseg_stream *stream)
{
    edgeseg_clock *clock = &stream->clock;
    if (clock->due_in > 0) {
        return false;
    }
    for (int index = 0; index < stream->count; index++) {
        edgeseg_resampled *own = &stream->channels[index].resampled;
        float sum = own->sums[clock->slot], cover = own->covers[clock->slot];
        float output = cover > clock->least_cover ? sum / cover : edgeseg_nan();
        own->window[(uint64_t)clock->made % EDGESEG_WINDOW] = output;
        own->sums[clock->slot] = own->covers[clock->slot] = 0;
    }
    clock->slot = next_slot(clock->slot);
    clock->made++;
    schedule_output(clock);
    return true;
}

/* Float32 would lose a small heartbeat on a large offset, so the reference moves to the latest sample. */
float edgeseg_follow_signal(edgeseg_lane lane)
{
    edgeseg_resampled *own = &lane.channel->resampled;
    float move = own->latest - own->reference;
    own->reference = own->latest;
    for (int at = 0; at < EDGESEG_WINDOW; at++) {
        own->window[at] -= move;
    }
    for (int slot = 0; slot < EDGESEG_OPEN_OUTPUTS; slot++) {
        own->sums[slot] -= move * own->covers[slot];
    }
    if (lane.stream->windows % (EDGESEG_WINDOW / EDGESEG_HOP + 2) == 0) {
        own->moves[1] = own->moves[0];
        own->moves[0] = 0;
    }
    own->moves[0] = EDGESEG_MAX(own->moves[0], edgeseg_abs(move));
    return ROUNDING * EDGESEG_MAX(own->moves[0], own->moves[1]);
}
