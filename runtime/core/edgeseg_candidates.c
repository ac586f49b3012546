/* Stretches that may be a QRS, and their measures. */
#include "edgeseg_internal.h"

static inline bool is_likely(edgeseg_probability qrs)
{
    return qrs > (edgeseg_probability)(CANDIDATES_THRESHOLD * (EDGESEG_HOST ? 1 : UINT16_MAX));
}

EDGESEG_APART static const edgeseg_probability *first_likely(const edgeseg_probability *qrs,
                                                             const edgeseg_probability *end)
{
    do {
        if (is_likely(*qrs)) {
            break;
        }
    } while (++qrs != end);
    return qrs;
}

/* Finds the first run of likely QRS at or after `from`. Returns false if there is none that has ended. */
bool edgeseg_next_run(const edgeseg_timeline *timeline, int from, int end, edgeseg_candidate *candidate)
{
    const edgeseg_probability *qrs = timeline->waves[EDGESEG_QRS - EDGESEG_P];
    const int start = from < end ? (int)(first_likely(qrs + from, qrs + end) - qrs) : end;
    int stop = start + 1;
    for (int column = stop; column < end && column - stop <= CANDIDATES_JOIN; column++) {
        if (is_likely(qrs[column])) {
            stop = column + 1;
        }
    }
    candidate->start = start;
    candidate->stop = stop;
    return stop < end;
}

static inline float median_of_five(const float near[5])
{
    /* Of the outer four, the least and the greatest cannot be the median. */
    const float one = EDGESEG_MAX(EDGESEG_MIN(near[0], near[1]), EDGESEG_MIN(near[3], near[4]));
    const float other = EDGESEG_MIN(EDGESEG_MAX(near[0], near[1]), EDGESEG_MAX(near[3], near[4]));
    const float low = EDGESEG_MIN(one, other), high = EDGESEG_MAX(one, other);
    const float raised = EDGESEG_MAX(near[2], low);
    return EDGESEG_MIN(raised, high);
}

static float mean_qrs_of_five(const edgeseg_timeline *timeline, int middle, int end)
{
    float sum = 0;
    for (int column = middle - 2; column <= middle + 2 && column < end; column++) {
        sum += edgeseg_probability_at(timeline, EDGESEG_QRS, column);
    }
    return sum / 5;
}

static inline void measure_slopes(edgeseg_candidate *candidate, const float smooth[EDGESEG_AROUND])
{
    float steepest = MATHS_TINY;
    for (int place = 0; place < EDGESEG_AROUND - 2; place++) {
        candidate->slopes[place] = smooth[place + 2] - smooth[place];
        steepest = EDGESEG_MAX(steepest, edgeseg_abs(candidate->slopes[place]));
    }
    for (int place = 0; place < EDGESEG_AROUND - 2; place++) {
        candidate->slopes[place] /= steepest;
    }
    candidate->steepest = steepest;
}

EDGESEG_NARROWLY_VECTORISED void edgeseg_measure(const edgeseg_timeline *timeline, int end, int trace_end,
                                                 edgeseg_candidate *candidate)
{
    candidate->centre = candidate->start + (candidate->stop - candidate->start) / 2;
    const int first = candidate->centre - CANDIDATES_REACH;
    for (int place = 0; place < EDGESEG_AROUND + 4; place++) {
        candidate->trace[place] = first - 2 + place < trace_end ? timeline->trace[first - 2 + place] : 0;
    }
    for (int place = 0; place < EDGESEG_AROUND; place++) {
        candidate->heights[place] = median_of_five(candidate->trace + place);
    }
    measure_slopes(candidate, candidate->heights);
    const float onset_level = candidate->heights[EDGESEG_MAX(candidate->start - first, 0)];
    float low = 0, high = 0, best = 0;
    for (int place = 0; place < EDGESEG_AROUND; place++) {
        if (first + place < candidate->start || first + place >= candidate->stop) {
            candidate->heights[place] = 0;
            continue;
        }
        const float probability = place > 0 ? mean_qrs_of_five(timeline, first + place, end) : 0;
        best = EDGESEG_MAX(best, probability);
        candidate->heights[place] -= onset_level;
        low = EDGESEG_MIN(low, candidate->heights[place]);
        high = EDGESEG_MAX(high, candidate->heights[place]);
    }
    candidate->probability = EDGESEG_MIN(best, 1);
    candidate->size = high - low;
}
