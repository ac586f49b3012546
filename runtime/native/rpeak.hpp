// Places the R-peak within a QRS.
#pragma once

#include "candidates.hpp"

namespace edgeseg::rpeak {

using candidates::Candidate, candidates::LENGTH, candidates::REACH;

constexpr int NEAR = 5;
constexpr double LOYALTY = 0.5;

struct Peak {
    int place, sign;
};

class PeakPicker {
  public:
    Peak pick(const Candidate &candidate) const
    {
        const auto &heights = candidate.heights;
        const auto by_size = [](double a, double b) { return std::abs(a) < std::abs(b); };
        const auto height = std::max_element(heights.begin(), heights.end(), by_size);
        const Peak largest{int(height - heights.begin()), *height >= 0 ? 1 : -1};
        if (!usual_.sign || is_usual(largest)) {
            return largest;
        }
        const int sign = usual_.sign;
        const auto usual = std::max_element(heights.begin() + std::max(usual_.place - NEAR, 0),
                                            heights.begin() + std::min(usual_.place + NEAR + 1, LENGTH),
                                            [sign](double a, double b) { return a * sign < b * sign; });
        return *usual * sign > LOYALTY * std::abs(*height) ? Peak{int(usual - heights.begin()), sign} : largest;
    }

    void keep(Peak peak)
    {
        strayed_ = usual_.sign && !strayed_ && !is_usual(peak);
        usual_ = strayed_ ? usual_ : peak;
    }

  private:
    bool is_usual(Peak peak) const
    {
        return peak.sign == usual_.sign && std::abs(peak.place - usual_.place) <= NEAR;
    }

    Peak usual_{REACH, 0};
    bool strayed_ = false;
};

inline double exact_position(const Candidate &candidate, Peak peak)
{
    const int first = std::clamp(peak.place - 2, 0, 2 * REACH - 5);
    double near[6];
    for (int at = 0; at < 6; at++) {
        near[at] = peak.sign * double(candidate.trace[first + at]);
    }
    const auto top = std::max_element(near + 1, near + 5) - near;
    const double before = near[top - 1], after = near[top + 1], curve = before - 2 * near[top] + after;
    const double shift = curve < 0 ? std::clamp(0.5 * (before - after) / curve, -0.5, 0.5) : 0;
    const double position = double(candidate.centre - REACH + first + top) + shift;
    return std::clamp(position, double(candidate.start), double(candidate.stop - 1));
}

} // namespace edgeseg::rpeak
