/* Places the R-peak within a QRS. */
#include "edgeseg_internal.h"

static bool is_unusual(const edgeseg_picker *picker, edgeseg_peak peak)
{
    const edgeseg_peak usual = picker->usual;
    const bool is_near = peak.place >= usual.place - RPEAK_NEAR && peak.place <= usual.place + RPEAK_NEAR;
    return usual.sign != 0 && (peak.sign != usual.sign || !is_near);
}

/* The largest magnitude, unless the deflection used so far is nearly as large. */
edgeseg_peak edgeseg_pick_peak(const edgeseg_picker *picker, const edgeseg_candidate *candidate)
{
    const float *heights = candidate->heights;
    edgeseg_peak largest = {0, 0};
    for (int place = 1; place < EDGESEG_AROUND; place++) {
        if (edgeseg_abs(heights[place]) > edgeseg_abs(heights[largest.place])) {
            largest.place = place;
        }
    }
    largest.sign = heights[largest.place] >= 0 ? 1 : -1;
    if (!is_unusual(picker, largest)) {
        return largest;
    }
    const float sign = (float)picker->usual.sign;
    edgeseg_peak usual = {EDGESEG_MAX(picker->usual.place - RPEAK_NEAR, 0), picker->usual.sign};
    for (int place = usual.place; place <= picker->usual.place + RPEAK_NEAR && place < EDGESEG_AROUND;
         place++) {
        if (sign * heights[place] > sign * heights[usual.place]) {
            usual.place = place;
        }
    }
    return sign * heights[usual.place] > RPEAK_HYSTERESIS * edgeseg_abs(heights[largest.place]) ? usual
                                                                                                : largest;
}

/* It takes two odd beats in a row to change the usual deflection. */
void edgeseg_keep_peak(edgeseg_picker *picker, edgeseg_peak peak)
{
    picker->last_was_unusual = is_unusual(picker, peak) && !picker->last_was_unusual;
    if (!picker->last_was_unusual) {
        picker->usual = peak;
    }
}

float edgeseg_exact_place(const edgeseg_candidate *candidate, edgeseg_peak peak)
{
    const int place = EDGESEG_CLIP(peak.place - 2, 0, 2 * CANDIDATES_REACH - 5);
    const int first = candidate->centre - CANDIDATES_REACH + place;
    float near[6];
    int top = 1;
    for (int at = 0; at < 6; at++) {
        near[at] = (float)peak.sign * candidate->trace[2 + place + at];
    }
    for (int at = 2; at < 5; at++) {
        top = near[at] > near[top] ? at : top;
    }
    const float curve = near[top - 1] - 2 * near[top] + near[top + 1];
    const float shift =
        curve < 0 ? edgeseg_clip((near[top - 1] - near[top + 1]) / (2 * curve), -0.5f, 0.5f) : 0;
    const float last_place = (float)(candidate->stop - 1 - candidate->start);
    return edgeseg_clip((float)(first + top - candidate->start) + shift, 0, last_place);
}
