/* Stretches that may be a QRS, and their measures. */
#include "edgeseg_internal.h"

#define REACH EDGESEG_CANDIDATES_REACH

/* Finds the first run of likely QRS at or after `from`. Returns false if there is none that has ended. */
bool edgeseg_next_run(edgeseg_lane lane, int64_t from, edgeseg_candidate *candidate)
{
    bool is_found = false;
    for (int64_t position = from; position < lane.stream->end; position++) {
        if (is_found && position - candidate->stop > EDGESEG_CANDIDATES_JOIN) {
            break;
        }
        if (edgeseg_qrs_at(lane, position) > EDGESEG_CANDIDATES_THRESHOLD) {
            candidate->start = is_found ? candidate->start : position;
            candidate->stop = position + 1;
            is_found = true;
        }
    }
    return is_found && candidate->stop < lane.stream->end;
}

static float median_of_five(edgeseg_lane lane, int64_t middle)
{
    float v[5];
    for (int at = 0; at < 5; at++) {
        v[at] = edgeseg_trace_at(lane, middle - 2 + at);
    }
    float low = EDGESEG_MAX(EDGESEG_MIN(v[0], v[1]), EDGESEG_MIN(v[3], v[4]));
    float high = EDGESEG_MIN(EDGESEG_MAX(v[0], v[1]), EDGESEG_MAX(v[3], v[4]));
    return EDGESEG_CLIP(v[2], EDGESEG_MIN(low, high), EDGESEG_MAX(low, high));
}

static void measure_slopes(edgeseg_candidate *candidate, const float smooth[EDGESEG_AROUND])
{
    candidate->slope_unit = 1e-37f;
    for (int place = 0; place < EDGESEG_AROUND - 2; place++) {
        candidate->slopes[place] = smooth[place + 2] - smooth[place];
        candidate->slope_unit = EDGESEG_MAX(candidate->slope_unit, edgeseg_abs(candidate->slopes[place]));
    }
    for (int place = 0; place < EDGESEG_AROUND - 2; place++) {
        candidate->slopes[place] /= candidate->slope_unit;
    }
}

void edgeseg_measure(edgeseg_lane lane, edgeseg_candidate *candidate)
{
    candidate->centre = (candidate->start + candidate->stop) >> 1;
    candidate->probability = 0;
    int64_t first = candidate->centre - REACH;
    for (int place = 0; place < EDGESEG_AROUND; place++) {
        candidate->heights[place] = median_of_five(lane, first + place);
    }
    measure_slopes(candidate, candidate->heights);
    float onset_level = candidate->heights[EDGESEG_MAX(candidate->start - first, 0)], low = 0, high = 0;
    for (int place = 0; place < EDGESEG_AROUND; place++) {
        int64_t position = first + place;
        if (position < candidate->start || position >= candidate->stop) {
            candidate->heights[place] = 0;
            continue;
        }
        float sum = 0;
        for (int near = -2; near <= 2 && place > 0; near++) {
            sum += edgeseg_qrs_at(lane, position + near);
        }
        candidate->probability = edgeseg_clip(sum / 5, candidate->probability, 1);
        candidate->heights[place] -= onset_level;
        low = EDGESEG_MIN(low, candidate->heights[place]);
        high = EDGESEG_MAX(high, candidate->heights[place]);
    }
    candidate->log_size = edgeseg_log(high - low);
}
