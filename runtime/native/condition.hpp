// Turns a window with no missing sample into what the network sees.
#pragma once

#include "mains.hpp"

namespace edgeseg::condition {

constexpr int BASELINE_DEGREE = 5;
constexpr double ROUNDING = 1e-13;
constexpr float KNEE = 4.0;

using Basis = double[BASELINE_DEGREE + 1][WINDOW];

// Returns the mean that it took away.
WIDE inline double centre(double *window)
{
    double mean = 0;
#pragma omp simd reduction(+ : mean)
    for (int at = 0; at < WINDOW; at++) {
        mean += window[at] * (1.0 / WINDOW);
    }
    for (int at = 0; at < WINDOW; at++) {
        window[at] -= mean;
    }
    return mean;
}

// Writes the trace, and returns its scale.
WIDE inline double without_baseline(const double *centred, const Basis &basis, double floor, float *trace)
{
    static_assert(BASELINE_DEGREE == 5, "the sums are spelled out so that they stay in registers");
    double m0 = 0, m1 = 0, m2 = 0, m3 = 0, m4 = 0, m5 = 0, rest[WINDOW], total = 0;
#pragma omp simd reduction(+ : m0, m1, m2, m3, m4, m5)
    for (int at = 0; at < WINDOW; at++) {
        const double value = centred[at];
        m0 += value * basis[0][at], m1 += value * basis[1][at], m2 += value * basis[2][at];
        m3 += value * basis[3][at], m4 += value * basis[4][at], m5 += value * basis[5][at];
    }
#pragma omp simd reduction(+ : total)
    for (int at = 0; at < WINDOW; at++) {
        const double low = m0 * basis[0][at] + m1 * basis[1][at] + m2 * basis[2][at];
        rest[at] = centred[at] - (low + (m3 * basis[3][at] + m4 * basis[4][at] + m5 * basis[5][at]));
        total += std::abs(rest[at]);
    }
    const double scale = total / WINDOW > floor ? total / WINDOW : 0, gain = scale > 0 ? 1 / scale : 0;
    for (int at = 0; at < WINDOW; at++) {
        trace[at] = float(rest[at] * gain);
    }
    return scale;
}

WIDE inline void compand(const float *trace, float *inputs)
{
    float squashed[WINDOW], skew = 0;
#pragma omp simd reduction(+ : skew)
    for (int at = 0; at < WINDOW; at++) {
        squashed[at] = trace[at] / (std::abs(trace[at]) + KNEE);
        skew += squashed[at] * squashed[at] * squashed[at];
    }
    const float sign = std::copysign(1.0f, skew);
    for (int at = 0; at < WINDOW; at++) {
        inputs[at] = sign * squashed[at];
    }
}

class Conditioner {
  public:
    Conditioner(const double *basis, std::vector<mains::Nominal> nominals) : hum_(std::move(nominals))
    {
        for (int degree = 0; degree <= BASELINE_DEGREE; degree++) {
            std::copy_n(basis + degree * WINDOW, WINDOW, basis_[degree]);
        }
    }

    // Returns the trace's scale; or NaN, having written nothing, if a sample is missing.
    double operator()(const double *window, float *inputs, float *trace) const
    {
        // Sums run over aligned copies, so that their order cannot depend on where the caller's arrays lie.
        alignas(64) double centred[WINDOW];
        alignas(64) float own[WINDOW], rest[WINDOW];
        std::copy_n(window, WINDOW, centred);
        const double floor = ROUNDING * std::abs(centre(centred));
        if (std::isnan(floor)) {
            return floor;
        }
        double scale = without_baseline(centred, basis_, floor, own);
        if (hum_.remove(own, rest)) {
            for (int at = 0; at < WINDOW; at++) {
                centred[at] -= (own[at] - rest[at]) * scale;
            }
            scale = without_baseline(centred, basis_, floor, own);
        }
        compand(own, inputs);
        std::copy_n(own, WINDOW, trace);
        return scale;
    }

  private:
    alignas(64) Basis basis_;
    mains::HumFinder hum_;
};

} // namespace edgeseg::condition
