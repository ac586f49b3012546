// The extremes of the raw samples, which show clipping.
#pragma once

#include <vector>

#include "numbers.hpp"

namespace edgeseg::levels {

struct Extremes {
    double low, high;
    int64_t at_ends;
};

// Lanes of their own, since compilers do not vectorise a minimum that may meet a NaN.
WIDE inline Extremes extremes(const std::vector<double> &samples)
{
    constexpr size_t LANES = 8;
    double lows[LANES], highs[LANES];
    std::fill_n(lows, LANES, samples.at(0));
    std::fill_n(highs, LANES, samples[0]);
    const size_t whole = samples.size() / LANES * LANES;
    for (size_t first = 0; first < whole; first += LANES) {
#pragma omp simd
        for (size_t lane = 0; lane < LANES; lane++) {
            const double sample = samples[first + lane];
            lows[lane] = sample < lows[lane] ? sample : lows[lane];
            highs[lane] = sample > highs[lane] ? sample : highs[lane];
        }
    }
    double low = *std::min_element(lows, lows + LANES), high = *std::max_element(highs, highs + LANES);
    for (size_t at = whole; at < samples.size(); at++) {
        low = std::min(low, samples[at]), high = std::max(high, samples[at]);
    }
    int64_t at_ends = 0, missing = 0;
    for (const double sample : samples) {
        at_ends += (sample == low) | (sample == high);
        missing += sample != sample;
    }
    return missing ? Extremes{NAN, NAN, 0} : Extremes{low, high, at_ends};
}

} // namespace edgeseg::levels
