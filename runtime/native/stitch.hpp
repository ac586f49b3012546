// Blends a window into the timeline, whose memory is Python's, and reads it back.
#pragma once

#include <cstring>
#include <stdexcept>

#include "numbers.hpp"

namespace edgeseg::stitch {

constexpr int TRACE = 4;

struct Timeline {
    float *rows;
    int64_t channels, width, origin, end, final;

    // The values of a class or of the trace from position `first`, which may be read up to `last`.
    float *read(int64_t channel, int row, int64_t first, int64_t last) const
    {
        if (channel >= channels || first < origin || last < first || last > origin + width) {
            throw std::out_of_range("a position is not on the timeline");
        }
        return rows + (channel * (TRACE + 1) + row) * width + (first - origin);
    }
};

// e^x for x <= 0, to float precision; unlike the C library's, it vectorises.
inline float exponential(float x)
{
    constexpr float TO_INTEGER = 12582912; // adding 1.5 × 2²³ leaves the nearest integer in the low bits
    const float power = larger(x, -60.0f) * 1.44269504f, shifted = power + TO_INTEGER;
    const float r = (power - (shifted - TO_INTEGER)) * 0.693147181f;
    const float series =
        1 + r * (1 + r * (1 / 2.0f + r * (1 / 6.0f + r * (1 / 24.0f + r * (1 / 120.0f + r * (1 / 720.0f))))));
    uint32_t bits;
    float two_to_the_integer;
    std::memcpy(&bits, &shifted, sizeof bits);
    bits = (bits + 127) << 23;
    std::memcpy(&two_to_the_integer, &bits, sizeof bits);
    return series * two_to_the_integer;
}

// One window's opinion of its newest `span` samples.
struct Opinion {
    int span;
    float rows[TRACE + 1][WINDOW];

    void no_wave(int at)
    {
        rows[NONE][at] = 1;
        rows[P][at] = rows[QRS][at] = rows[T][at] = 0;
    }
};

// Of logits with four classes to a sample.
WIDE inline void softmax(const float *logits, float sharpness, Opinion &opinion)
{
#pragma omp simd
    for (int at = 0; at < opinion.span; at++) {
        const float *own = logits + 4 * at;
        const float a = own[0] * sharpness, b = own[1] * sharpness, c = own[2] * sharpness, d = own[3] * sharpness;
        const float top = larger(larger(a, b), larger(c, d));
        const float none = exponential(a - top), p = exponential(b - top);
        const float qrs = exponential(c - top), t = exponential(d - top), share = 1 / (none + p + qrs + t);
        opinion.rows[NONE][at] = none * share;
        opinion.rows[P][at] = p * share;
        opinion.rows[QRS][at] = qrs * share;
        opinion.rows[T][at] = t * share;
    }
}

WIDE inline void blend(const Opinion &opinion, const float *gain, float *estimate, int64_t width)
{
    for (int row = 0; row <= TRACE; row++, estimate += width) {
#pragma omp simd
        for (int at = 0; at < opinion.span; at++) {
            estimate[at] += (opinion.rows[row][at] - estimate[at]) * gain[at];
        }
    }
}

} // namespace edgeseg::stitch
