/* Places the R-peak within a QRS. */
#include "edgeseg_internal.h"

#define REACH EDGESEG_CANDIDATES_REACH
#define NEAR EDGESEG_RPEAK_NEAR

static bool is_usual(const edgeseg_picker *picker, edgeseg_peak peak)
{
    return peak.sign == picker->sign && peak.place >= picker->place - NEAR && peak.place <= picker->place + NEAR;
}

/* The largest magnitude, unless the deflection used so far is nearly as large. */
edgeseg_peak edgeseg_pick_peak(const edgeseg_picker *picker, const edgeseg_candidate *candidate)
{
    const float *heights = candidate->heights;
    edgeseg_peak largest = {0, 0}, usual = {EDGESEG_MAX(picker->place - NEAR, 0), picker->sign};
    for (int place = 1; place < EDGESEG_AROUND; place++) {
        largest.place = edgeseg_abs(heights[place]) > edgeseg_abs(heights[largest.place]) ? place : largest.place;
    }
    largest.sign = heights[largest.place] >= 0 ? 1 : -1;
    if (!picker->sign || is_usual(picker, largest)) {
        return largest;
    }
    float sign = (float)picker->sign;
    for (int place = usual.place; place <= picker->place + NEAR && place < EDGESEG_AROUND; place++) {
        usual.place = sign * heights[place] > sign * heights[usual.place] ? place : usual.place;
    }
    bool is_loyal = sign * heights[usual.place] > EDGESEG_RPEAK_LOYALTY * edgeseg_abs(heights[largest.place]);
    return is_loyal ? usual : largest;
}

/* One odd beat does not change the usual deflection; two in a row do. */
void edgeseg_keep_peak(edgeseg_picker *picker, edgeseg_peak peak)
{
    picker->strayed = picker->sign && !picker->strayed && !is_usual(picker, peak);
    if (!picker->strayed) {
        picker->place = peak.place;
        picker->sign = peak.sign;
    }
}

double edgeseg_exact_position(edgeseg_lane lane, const edgeseg_candidate *candidate, edgeseg_peak peak)
{
    int64_t first = candidate->centre - REACH + EDGESEG_CLIP(peak.place - 2, 0, 2 * REACH - 5);
    float near[6];
    int top = 1;
    for (int at = 0; at < 6; at++) {
        near[at] = (float)peak.sign * edgeseg_trace_at(lane, first + at);
    }
    for (int at = 2; at < 5; at++) {
        top = near[at] > near[top] ? at : top;
    }
    float curve = near[top - 1] - 2 * near[top] + near[top + 1];
    float shift = curve < 0 ? 0.5f * (near[top - 1] - near[top + 1]) / curve : 0;
    double position = (double)(first + top) + (double)EDGESEG_CLIP(shift, -0.5f, 0.5f);
    return EDGESEG_CLIP(position, (double)candidate->start, (double)(candidate->stop - 1));
}
