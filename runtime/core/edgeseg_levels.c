/* Faults that show in the raw samples themselves, judged second by second. */
#include "edgeseg_internal.h"

#define BEYOND ((edgeseg_real)(4 * LIMITS_LARGEST_SAMPLE)) /* every sample, and every step between two */

static void begin_second(edgeseg_levels *levels)
{
    levels->current =
        (edgeseg_second){.low = BEYOND, .high = -BEYOND, .previous = -BEYOND, .least_step = BEYOND};
}

void edgeseg_levels_start(edgeseg_levels *levels)
{
    levels->lowest = BEYOND;
    levels->highest = -BEYOND;
    begin_second(levels);
}

/* Once this is false it stays so, as the range only grows, and the steps need no more watching. */
static inline bool has_few_levels(const edgeseg_second *second)
{
    return second->least_step * LEVELS_BANDS > second->high - second->low;
}

/* Whether the samples can tell nothing new, as is true of most. It does not stop early, so it vectorises. */
static inline bool are_all_within(const edgeseg_second *second, const edgeseg_real *samples, int stride,
                                  int length)
{
    int64_t within = 0;
    for (int at = 0; at < length; at++) {
        within += (samples[at * stride] > second->low) & (samples[at * stride] < second->high);
    }
    return within == length && !has_few_levels(second);
}

EDGESEG_NARROWLY_VECTORISED int edgeseg_levels_add(edgeseg_levels *levels, const edgeseg_real *samples,
                                                   int stride, int length)
{
    edgeseg_second *second = &levels->current;
    int present = EDGESEG_HOST && are_all_within(second, samples, stride, length) ? length : 0;
    for (int at = present; at < length; at++) {
        const edgeseg_real sample = samples[at * stride];
        if (!edgeseg_is_sample(sample)) {
            continue;
        }
        if (sample <= second->low) {
            second->at_low = sample < second->low ? 1 : second->at_low + 1;
            second->low = sample;
        }
        if (sample >= second->high) {
            second->at_high = sample > second->high ? 1 : second->at_high + 1;
            second->high = sample;
        }
        if (has_few_levels(second) && sample != second->previous) {
            const edgeseg_real step = edgeseg_magnitude(sample - second->previous);
            second->least_step = EDGESEG_MIN(second->least_step, step);
            second->previous = sample;
        }
        present++;
    }
    second->present += present;
    second->length += length;
    return present;
}

static edgeseg_status stuck_status(const edgeseg_levels *levels, edgeseg_real level)
{
    const bool is_within = levels->lowest < level && level < levels->highest;
    bool is_at_end = levels->lowest < levels->highest && level != 0 && !is_within;
    for (int index = 0; index < EDGESEG_CONVERTERS; index++) {
        const edgeseg_real half_range = (edgeseg_real)((uint32_t)1 << edgeseg_converter_bits[index]);
        is_at_end |= level == -half_range || level == half_range - 1;
    }
    return is_at_end ? EDGESEG_SATURATED : EDGESEG_FLAT;
}

/* Whether samples pile up at `end` itself rather than about it. */
static bool is_clipped(const edgeseg_second *second, edgeseg_block kept, edgeseg_real end, int32_t at_end)
{
    const edgeseg_real band = (second->high - second->low) / LEVELS_BANDS;
    int32_t known = 0, in_band = 0;
    if (at_end < LEVELS_LEAST_PILE || (float)at_end <= LEVELS_PILE_UP * (float)second->present) {
        return false;
    }
    for (size_t at = 0; at < kept.length; at++) {
        if (edgeseg_is_sample(kept.samples[at])) {
            known++;
            in_band += edgeseg_magnitude(kept.samples[at] - end) < band;
        }
    }
    return at_end > LEVELS_PILE_RATIO * (in_band * second->present / EDGESEG_MAX(known, 1) - at_end);
}

static edgeseg_status examine(const edgeseg_levels *levels, edgeseg_block kept)
{
    const edgeseg_second *second = &levels->current;
    if (2 * second->present <= second->length) {
        return EDGESEG_LEAD_OFF;
    }
    if (second->low == second->high) {
        return stuck_status(levels, second->low);
    }
    if (has_few_levels(second)) {
        return EDGESEG_GOOD; /* a pile-up then means nothing */
    }
    const bool clips = is_clipped(second, kept, second->low, second->at_low) ||
                       is_clipped(second, kept, second->high, second->at_high);
    return clips ? EDGESEG_SATURATED : EDGESEG_GOOD;
}

void edgeseg_levels_judge(edgeseg_levels *levels, uint32_t second, edgeseg_block kept)
{
    levels->faults.of_second[second % EDGESEG_KEPT_SECONDS] = (uint8_t)examine(levels, kept);
    if (levels->current.present == levels->current.length) {
        levels->lowest = EDGESEG_MIN(levels->lowest, levels->current.low);
        levels->highest = EDGESEG_MAX(levels->highest, levels->current.high);
    }
    begin_second(levels);
}
