// Finds mains hum in a window.
#pragma once

#include <complex>
#include <stdexcept>
#include <utility>
#include <vector>

#include "numbers.hpp"

namespace edgeseg::mains {

constexpr int SEGMENT = 25;
constexpr int SEGMENTS = WINDOW / SEGMENT;
constexpr double MIN_STEADINESS = 0.7;
constexpr double MIN_AMPLITUDE = 0.15;
constexpr double HEART_BAND_HZ = 35;
constexpr double MIN_AMPLITUDE_IN_HEART_BAND = 0.5;

// A mains frequency, and each (harmonic, shift) at which its hum can land.
using Nominal = std::pair<double, std::vector<std::pair<int, double>>>;

constexpr int MOST_NOMINALS = 2;
using Probes = float[SEGMENT][2 * MOST_NOMINALS];
using Phasors = float[SEGMENTS][2 * MOST_NOMINALS];

WIDE inline void probe(const float *trace, const Probes &probes, Phasors &phasors)
{
    const float *newest = trace + WINDOW - SEGMENTS * SEGMENT;
    for (int segment = 0; segment < SEGMENTS; segment++) {
        float sums[2 * MOST_NOMINALS] = {};
        for (int at = 0; at < SEGMENT; at++) {
#pragma omp simd
            for (int part = 0; part < 2 * MOST_NOMINALS; part++) {
                sums[part] += newest[segment * SEGMENT + at] * probes[at][part];
            }
        }
        std::copy_n(sums, 2 * MOST_NOMINALS, phasors[segment]);
    }
}

// Two short tables of turns, multiplied, take the place of a sine for every sample.
WIDE inline void make_carriers(double step, float *__restrict cosines, float *__restrict sines)
{
    constexpr int STRIDE = 16;
    std::complex<double> one = std::polar(1.0, step), stride = 1, start = 1;
    float fine_cosines[STRIDE], fine_sines[STRIDE];
    for (int at = 0; at < STRIDE; at++, stride *= one) {
        fine_cosines[at] = float(stride.real());
        fine_sines[at] = float(stride.imag());
    }
    for (int first = 0; first < WINDOW; first += STRIDE, start *= stride) {
        const float cosine = float(start.real()), sine = float(start.imag());
#pragma omp simd
        for (int at = 0; at < STRIDE; at++) {
            cosines[first + at] = cosine * fine_cosines[at] - sine * fine_sines[at];
            sines[first + at] = cosine * fine_sines[at] + sine * fine_cosines[at];
        }
    }
}

WIDE inline void subtract_tone(double hertz, float *rest)
{
    constexpr float MIDDLE = (WINDOW - 1) / 2.0f;
    constexpr float PER_LEVEL = 2.0f / WINDOW, PER_SLOPE = 24.0f / WINDOW / (WINDOW * WINDOW - 1);
    float cosines[WINDOW], sines[WINDOW], cosine = 0, sine = 0, cosine_slope = 0, sine_slope = 0, magnitude = 0;
    make_carriers(hertz * (2 * PI / RATE), cosines, sines);
#pragma omp simd reduction(+ : cosine, sine, cosine_slope, sine_slope, magnitude)
    for (int at = 0; at < WINDOW; at++) {
        const float ramp = float(at) - MIDDLE, in_phase = cosines[at] * rest[at], across = sines[at] * rest[at];
        cosine += in_phase;
        sine += across;
        cosine_slope += in_phase * ramp;
        sine_slope += across * ramp;
        magnitude += std::abs(rest[at]);
    }
    cosine *= PER_LEVEL, sine *= PER_LEVEL, cosine_slope *= PER_SLOPE, sine_slope *= PER_SLOPE;
    if (std::abs(hertz) < HEART_BAND_HZ &&
        std::hypot(cosine, sine) <= MIN_AMPLITUDE_IN_HEART_BAND * magnitude / WINDOW) {
        return;
    }
    for (int at = 0; at < WINDOW; at++) {
        const float ramp = float(at) - MIDDLE;
        rest[at] -= (cosine + cosine_slope * ramp) * cosines[at] + (sine + sine_slope * ramp) * sines[at];
    }
}

class HumFinder {
  public:
    explicit HumFinder(std::vector<Nominal> nominals) : nominals_(std::move(nominals))
    {
        if (nominals_.size() > MOST_NOMINALS) {
            throw std::invalid_argument("too many mains frequencies");
        }
        for (size_t index = 0; index < nominals_.size(); index++) {
            const double step = 2 * PI / RATE * (nominals_[index].first + nominals_[index].second.at(0).second);
            for (int at = 0; at < SEGMENT; at++) {
                probes_[at][2 * index] = float(std::cos(at * step) * 2 / SEGMENT);
                probes_[at][2 * index + 1] = float(-std::sin(at * step) * 2 / SEGMENT);
            }
            expected_turns_[index] = std::polar(1.0, -step * SEGMENT);
        }
    }

    // If the trace has hum, writes it without that to `rest`.
    bool remove(const float *trace, float *rest) const
    {
        Phasors phasors;
        probe(trace, probes_, phasors);
        const Nominal *chosen = nullptr;
        std::complex<float> chosen_turn;
        float loudest = 0;
        for (size_t index = 0; index < nominals_.size(); index++) {
            const auto [turn, loudness] = vote(phasors, index);
            if (std::norm(turn) > square(MIN_STEADINESS * (SEGMENTS - 1)) && loudness > loudest) {
                chosen = &nominals_[index], chosen_turn = turn, loudest = loudness;
            }
        }
        if (!chosen) {
            return false;
        }
        const double frequency = chosen->first + std::arg(chosen_turn) * (double(RATE) / SEGMENT / (2 * PI));
        std::copy_n(trace, WINDOW, rest);
        for (const auto &[harmonic, shift] : chosen->second) {
            subtract_tone(harmonic * frequency + shift, rest);
        }
        return true;
    }

  private:
    std::pair<std::complex<float>, float> vote(const Phasors &phasors, size_t index) const
    {
        std::complex<float> turn, before;
        float loudness = 0;
        for (const auto &parts : phasors) {
            const float real = parts[2 * index], imaginary = parts[2 * index + 1];
            const float size = std::sqrt(real * real + imaginary * imaginary);
            const auto direction = std::complex(real, imaginary) * (size > MIN_AMPLITUDE ? 1 / size : 0);
            turn += direction * std::conj(before);
            before = direction;
            loudness += size;
        }
        return {turn * expected_turns_[index], loudness};
    }

    std::vector<Nominal> nominals_;
    Probes probes_ = {};
    std::complex<float> expected_turns_[MOST_NOMINALS];
};

} // namespace edgeseg::mains
