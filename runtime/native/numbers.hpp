// Sizes and arithmetic that all parts share.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

// On x86 Linux, a marked function is compiled twice, and the loader picks what the processor can run.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif

namespace edgeseg {

constexpr int RATE = 250;
constexpr int WINDOW = 512;
enum Label { NONE, P, QRS, T };

constexpr double NEVER = -std::numeric_limits<double>::infinity();
constexpr double PI = 3.141592653589793;

// std::max returns a reference, which keeps a loop from being vectorised.
inline float larger(float a, float b)
{
    return a > b ? a : b;
}

inline double square(double value)
{
    return value * value;
}

inline double logistic(double odds)
{
    return 1 / (1 + std::exp(-odds));
}

// Python's round(value).
inline int64_t nearest(double value)
{
    return std::llrint(value);
}

// Python's round(value, 3) for `steps` of 1e3. A product can look like a tie when it is none.
inline double rounded(double value, double steps)
{
    const double product = value * steps;
    double whole = std::rint(product);
    if (std::abs(product - whole) == 0.5) {
        const double error = std::fma(value, steps, -product);
        whole = error > 0 ? product + 0.5 : error < 0 ? product - 0.5 : whole;
    }
    return whole / steps;
}

} // namespace edgeseg
