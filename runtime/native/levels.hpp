// The extremes of the raw samples, which show clipping.
#pragma once

#include "numbers.hpp"

namespace edgeseg::levels {

struct Extremes {
    double low, high;
    int64_t at_ends;
};

WIDE inline Extremes extremes(const double *samples, int64_t count, int64_t stride)
{
    double low = samples[0], high = samples[0];
    int64_t at_ends = 0, missing = 0;
#pragma omp simd reduction(min : low) reduction(max : high) reduction(+ : missing)
    for (int64_t at = 0; at < count; at++) {
        const double sample = samples[at * stride];
        low = sample < low ? sample : low, high = sample > high ? sample : high;
        missing += sample != sample;
    }
    if (missing) {
        return {NAN, NAN, 0};
    }
#pragma omp simd reduction(+ : at_ends)
    for (int64_t at = 0; at < count; at++) {
        at_ends += (samples[at * stride] == low) | (samples[at * stride] == high);
    }
    return {low, high, at_ends};
}

} // namespace edgeseg::levels
