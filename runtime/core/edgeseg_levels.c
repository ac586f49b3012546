/* Faults that show in the raw samples themselves, judged second by second without storing them. */
#include <float.h>

#include "edgeseg_internal.h"

#define LEVELS 16 /* a sample within this fraction of the range from one end is near it */

static const edgeseg_second EMPTY = {FLT_MAX, -FLT_MAX, 0, FLT_MAX, 0, 0, 0};

void edgeseg_levels_start(edgeseg_levels *levels)
{
    *levels = (edgeseg_levels){EMPTY, FLT_MAX, -FLT_MAX, EDGESEG_GOOD};
}

void edgeseg_levels_add(edgeseg_second *second, float sample)
{
    if (sample <= second->low) {
        second->at_low = sample < second->low ? 1 : second->at_low + 1;
        second->low = sample;
    }
    if (sample >= second->high) {
        second->at_high = sample > second->high ? 1 : second->at_high + 1;
        second->high = sample;
    }
    if (second->present++ > 0 && sample != second->previous) {
        second->least_step = EDGESEG_MIN(second->least_step, edgeseg_abs(sample - second->previous));
    }
    second->previous = sample;
}

static edgeseg_status stuck_status(const edgeseg_levels *levels, float level)
{
    bool is_within = levels->lowest < level && level < levels->highest;
    bool is_at_end = levels->lowest < levels->highest && level != 0 && !is_within;
    for (int index = 0; index < EDGESEG_CONVERTER_LIMITS; index++) {
        is_at_end |= level == edgeseg_converter_limits[index];
    }
    return is_at_end ? EDGESEG_SATURATED : EDGESEG_FLAT;
}

/* Whether samples pile up at `end` itself rather than about it. Those about it are counted once resampled. */
static bool is_clipped(edgeseg_lane lane, float end, int32_t at_end)
{
    const edgeseg_second *second = &lane.channel->levels.second;
    float level = end - lane.channel->resampled.reference, band = (second->high - second->low) / LEVELS;
    int known = 0, near = 0;
    if ((float)at_end <= EDGESEG_LEVELS_PILE_UP * (float)second->present) {
        return false;
    }
    for (int age = 1; age <= EDGESEG_RATE; age++) {
        float value = edgeseg_resampled_at(lane.channel, lane.stream->clock.made - age);
        if (edgeseg_is_finite(value)) {
            known++;
            near += edgeseg_abs(value - level) < band;
        }
    }
    return at_end > 2 * (near * second->present / EDGESEG_MAX(known, 1) - at_end);
}

static edgeseg_status examine(edgeseg_lane lane, int32_t length)
{
    const edgeseg_second *second = &lane.channel->levels.second;
    if (2 * second->present <= length) {
        return EDGESEG_LEAD_OFF;
    }
    if (second->low == second->high) {
        return stuck_status(&lane.channel->levels, second->low);
    }
    if (second->least_step > (second->high - second->low) / LEVELS) {
        return EDGESEG_GOOD; /* too few levels for a pile-up to mean anything */
    }
    bool clips = is_clipped(lane, second->low, second->at_low) || is_clipped(lane, second->high, second->at_high);
    return clips ? EDGESEG_SATURATED : EDGESEG_GOOD;
}

void edgeseg_levels_judge(edgeseg_lane lane, int32_t length)
{
    edgeseg_levels *levels = &lane.channel->levels;
    levels->fault = examine(lane, length);
    if (levels->second.present == length) {
        levels->lowest = EDGESEG_MIN(levels->lowest, levels->second.low);
        levels->highest = EDGESEG_MAX(levels->highest, levels->second.high);
    }
    levels->second = EMPTY;
}
