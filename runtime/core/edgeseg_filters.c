/* Turns samples into what an incremental network sees, one at a time and with no delay. */
#include <string.h>

#include "edgeseg_internal.h"

#if EDGESEG_INCREMENTAL

void edgeseg_filters_start(edgeseg_filters *own, const edgeseg_config *config)
{
    memset(own, 0, sizeof *own);
    own->hole = CONDITION_BRIDGE + 1;
    edgeseg_canceller_start(&own->canceller, config);
}

/* Without hum. It is 0 in a hole, and across a long one, after which the level may be any. */
static float slope_to(edgeseg_filters *own, edgeseg_real sample)
{
    if (!edgeseg_is_sample(sample)) {
        own->hole = EDGESEG_MIN(own->hole + 1, CONDITION_BRIDGE + 1);
        own->hum_in_hole += edgeseg_coast_over_hum(&own->canceller);
        return 0;
    }
    const float slope = (float)(sample - own->last), hum_in_hole = own->hum_in_hole;
    const int hole = own->hole;
    own->last = sample;
    own->hole = 0;
    own->hum_in_hole = 0;
    if (hole) {
        const float hum = hum_in_hole + edgeseg_coast_over_hum(&own->canceller);
        return hole <= CONDITION_BRIDGE ? slope - hum : 0;
    }
    const float rounding = EDGESEG_HOST ? CONDITION_ROUNDING * edgeseg_abs((float)sample) : 0;
    return edgeseg_cancel_hum(&own->canceller,
                              edgeseg_abs(slope) > rounding + CONDITION_LEAST_SCALE ? slope : 0);
}

static void end_stretch(edgeseg_bands *own)
{
    float total = 0;
    for (int index = EDGESEG_STRETCHES - 1; index > 0; index--) {
        total += own->stretches[index] = own->stretches[index - 1];
    }
    total += own->stretches[0] = own->total_slope;
    own->total_slope = 0;
    own->in_stretch = 0;
    const int count = EDGESEG_MIN(own->age, EDGESEG_STRETCHES * FILTERS_STRETCH);
    const float most = FILTERS_MOST_SCALE * total / (float)count;
    if (own->slow_scale >= FILTERS_UPSET * most) {
        memset(own, 0, sizeof *own);
    } else if (own->slow_scale > most) {
        own->fast_scale *= most / own->slow_scale;
        own->slow_scale = most;
    }
}

static void follow_scales(edgeseg_bands *own, float slope)
{
    own->age = EDGESEG_MIN(own->age + 1, FILTERS_SKEW_MEMORY);
    const float share = own->age < FILTERS_SCALE_MEMORY ? 1 / (float)own->age : 1.0f / FILTERS_SCALE_MEMORY;
    own->slow_scale += share * (edgeseg_abs(own->slow) - own->slow_scale);
    own->fast_scale += share * (edgeseg_abs(own->fast) - own->fast_scale);
    own->total_slope += edgeseg_abs(slope);
    if (++own->in_stretch == FILTERS_STRETCH) {
        end_stretch(own);
    }
}

static float squashed(float value, float scale)
{
    return scale > 0 ? value / (edgeseg_abs(value) + CONDITION_KNEE * scale) : 0;
}

/* The very first deflection sets the sign, which makes an inverted lead the very same input. */
static void follow_polarity(edgeseg_filters *own, float slow, float fast)
{
    edgeseg_bands *bands = &own->bands;
    if (own->sign == 0) {
        own->sign = (slow > 0) - (slow < 0);
    }
    bands->skew += (slow * fast * fast - bands->skew) * (1.0f / FILTERS_SKEW_MEMORY);
    const float least =
        FILTERS_WRONG_SKEW / FILTERS_SKEW_MEMORY * (float)EDGESEG_MAX(bands->age, FILTERS_SCALE_MEMORY);
    const bool is_upside_down = (own->sign < 0 ? -bands->skew : bands->skew) < least;
    if (is_upside_down && edgeseg_abs(slow) < FILTERS_NEAR_ZERO && edgeseg_abs(fast) < FILTERS_NEAR_ZERO) {
        own->sign = -own->sign;
    }
}

edgeseg_filtered edgeseg_filter_sample(edgeseg_filters *own, edgeseg_real sample)
{
    edgeseg_bands *bands = &own->bands;
    const float slope = slope_to(own, sample);
    if (own->canceller.has_just_settled) {
        memset(bands, 0, sizeof *bands);
    }
    if (own->hole > CONDITION_BRIDGE) {
        bands->slow = bands->baseline_slope = bands->fast = 0;
        return (edgeseg_filtered){{0, 0}, 0, true};
    }
    const float rise = slope - FILTERS_SLOW_TURN * FILTERS_SLOW_DAMPING * bands->slow - bands->baseline_slope;
    bands->slow += rise;
    bands->baseline_slope += FILTERS_SLOW_TURN * FILTERS_SLOW_TURN * bands->slow;
    bands->fast = FILTERS_FAST_DECAY * (bands->fast + rise);
    follow_scales(bands, slope);
    const float slow = squashed(bands->slow, bands->slow_scale),
                fast = squashed(bands->fast, bands->fast_scale);
    follow_polarity(own, slow, fast);
    return (edgeseg_filtered){
        {own->sign < 0 ? -slow : slow, own->sign < 0 ? -fast : fast}, bands->slow, false};
}

#endif
