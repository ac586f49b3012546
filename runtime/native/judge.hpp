// Weighs a candidate against what its channel has shown so far: the usual shape, size and rhythm.
#pragma once

#include <numeric>

#include "candidates.hpp"

namespace edgeseg::judge {

using candidates::Candidate;

constexpr int SLACK = 7;
constexpr int MEMORY = 8 * RATE;
constexpr double ALIKE = 0.7;
constexpr double SURE = 0.9;
constexpr int STRANGERS = 4;
constexpr double DWARF = 0.3;
constexpr double SHAPE_RATE = 0.12;
constexpr double RHYTHM_RATE = 0.15;
constexpr double DOUBT_RATE = 0.1;
constexpr double FIRST_SCATTER = 0.2;
constexpr double WEIGHTS[] = {0.8, 2.4, -1.7, -1.4, -9.0, 2.2, -0.8, 2.5, 3.5};
constexpr double BIAS = -1.8;

using Shape = std::array<double, candidates::LENGTH - 2 - 2 * SLACK>;

struct Verdict {
    double confidence, likeness;
    Shape shape;
    double log_strength;
};

inline double clipped(double value, double limit)
{
    return std::clamp(value, -limit, limit);
}

// Returns the length that it had.
inline double normalise(Shape &shape)
{
    const double length = std::sqrt(std::inner_product(shape.begin(), shape.end(), shape.begin(), 0.0)) + 1e-100;
    for (double &value : shape) {
        value /= length;
    }
    return length;
}

class Judge {
  public:
    Verdict weigh(const Candidate &candidate, double position)
    {
        const double since = position - last_;
        if (since > MEMORY && count_) {
            *this = Judge();
        }
        Verdict verdict = compare(candidate);
        const double probability = std::clamp(candidate.probability, 0.01, 0.999), alike = square(verdict.likeness);
        const double size = established_ * clipped(verdict.log_strength - log_strength_, 2.0);
        const double shortfall = std::log(DWARF / (candidate.size + 1e-100)) + log_small_size_;
        const double on_time = count_ > 1 ? established_ * timeliness(since) : 0;
        const double evidence[std::size(WEIGHTS)] = {
            std::log(probability / (1 - probability)),
            established_,
            std::max(-size, 0.0),
            std::max(size, 0.0),
            steady_ * std::clamp(2 * shortfall, 0.0, 1.0) * (1 - alike * alike * alike),
            on_time,
            doubt_,
            doubt_ * established_ * (alike - 0.5),
            doubt_ * on_time,
        };
        verdict.confidence = logistic(std::inner_product(evidence, std::end(evidence), WEIGHTS, BIAS));
        return verdict;
    }

    void reject(const Candidate &candidate)
    {
        doubt_ += DOUBT_RATE * candidate.probability * (1 - doubt_);
    }

    void accept(const Candidate &candidate, double position, const Verdict &verdict)
    {
        const bool is_sure = candidate.probability > SURE, is_usual = verdict.likeness > ALIKE;
        doubt_ += DOUBT_RATE * (std::min(4 * (1 - candidate.probability), 1.0) - doubt_);
        established_ = std::min(established_ + (is_usual ? 0.4 : 0.15) * verdict.confidence, 1.0);
        steady_ += 0.3 * ((is_sure && is_usual) - steady_);
        const double change = std::log(candidate.size + 1e-100) - log_small_size_;
        log_small_size_ += !count_ ? change : change < 0 ? 0.5 * change : std::min(0.1 * change, 0.1);
        if (count_) {
            follow_rhythm(std::log(position - last_) - log_period_);
        }
        last_ = position;
        count_++;
        strangers_ = is_usual ? 0 : strangers_ + is_sure;
        if (count_ == 1 || strangers_ >= STRANGERS) {
            shape_ = verdict.shape, log_strength_ = verdict.log_strength, strangers_ = 0;
        } else if (is_usual) {
            const double rate = std::max(SHAPE_RATE, 1 / double(count_));
            for (size_t at = 0; at < shape_.size(); at++) {
                shape_[at] += rate * (verdict.shape[at] - shape_[at]);
            }
            normalise(shape_);
            log_strength_ += rate * clipped(verdict.log_strength - log_strength_, 3.0);
        }
    }

  private:
    Verdict compare(const Candidate &candidate) const
    {
        std::array<double, 2 * SLACK + 1> overlaps{};
        for (size_t at = 0; at < shape_.size(); at++) {
            for (size_t shift = 0; shift < overlaps.size(); shift++) {
                overlaps[shift] += candidate.slopes[shift + at] * shape_[at];
            }
        }
        const auto shift = count_ ? std::max_element(overlaps.begin(), overlaps.end()) - overlaps.begin() : SLACK;
        Verdict verdict{};
        std::copy_n(candidate.slopes.begin() + shift, shape_.size(), verdict.shape.begin());
        const double strength = normalise(verdict.shape);
        verdict.likeness = std::max(overlaps[shift] / strength, 0.0);
        verdict.log_strength = std::log(strength);
        return verdict;
    }

    double timeliness(double since) const
    {
        const double cycles = since / std::exp(log_period_), beats = std::clamp(std::rint(cycles), 1.0, 3.0);
        const double spread = (0.04 + scatter_) * std::sqrt(beats);
        return std::exp(-0.5 * square((cycles - beats) / spread)) * 0.1 / (0.05 + spread);
    }

    void follow_rhythm(double error)
    {
        if (count_ == 1) {
            log_period_ += error;
            return;
        }
        log_period_ += std::max(RHYTHM_RATE, 1 / double(count_)) * clipped(error, 2 * scatter_ + 0.1);
        scatter_ += RHYTHM_RATE * (std::min({std::abs(error), 1.5 * scatter_ + 0.03, 0.4}) - scatter_);
    }

    Shape shape_{};
    double last_ = NEVER, log_strength_ = 0, log_small_size_ = 0, log_period_ = 0;
    double established_ = 0, steady_ = 0, doubt_ = 0, scatter_ = FIRST_SCATTER;
    int64_t count_ = 0, strangers_ = 0;
};

} // namespace edgeseg::judge
