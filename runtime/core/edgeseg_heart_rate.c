/* The heart rate of the fused beats, where they can be trusted. */
#include "edgeseg_internal.h"

#if EDGESEG_CONSENSUS
double edgeseg_heart_rate_after(edgeseg_heart_rate *own, uint32_t interval, float confidence, float quality,
                                const edgeseg_config *config)
{
    if (interval == 0 || interval > (double)HEART_RATE_LONGEST_INTERVAL_S * edgeseg_slowed_rate(config)) {
        own->in_a_row = 0;
        own->follows_silence = interval != 0;
        own->doubts[0] = 1 - confidence;
        return 0;
    }
    own->intervals[own->in_a_row++ % EDGESEG_RATE_INTERVALS] = interval;
    own->doubts[own->in_a_row % (EDGESEG_RATE_INTERVALS + 1)] = 1 - confidence;
    if (quality > 0 && quality < HEART_RATE_LEAST_QUALITY) {
        return 0;
    }
    const uint32_t count = EDGESEG_MIN(own->in_a_row, EDGESEG_RATE_INTERVALS);
    uint32_t total = 0, shortest = interval, longest = interval;
    float doubt = own->doubts[count];
    for (uint32_t index = 0; index < count; index++) {
        total += own->intervals[index];
        shortest = EDGESEG_MIN(shortest, own->intervals[index]);
        longest = EDGESEG_MAX(longest, own->intervals[index]);
        doubt += own->doubts[index];
    }
    /* Scattered beats come between silences, and two of them always look steady. */
    const bool is_enough = count == EDGESEG_RATE_INTERVALS || !own->follows_silence;
    const bool is_steady = is_enough && (float)longest < HEART_RATE_STEADY_RATIO * (float)shortest;
    const float most_doubt = is_steady ? HEART_RATE_MOST_DOUBT_IF_STEADY : HEART_RATE_MOST_DOUBT;
    return doubt / (float)(count + 1) < most_doubt ? 60 * config->rate_hz * count / total : 0;
}
#endif
