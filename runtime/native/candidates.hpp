// Stretches that may be a QRS, and their measures.
#pragma once

#include <array>
#include <vector>

#include "stitch.hpp"

namespace edgeseg::candidates {

using stitch::Timeline;

constexpr int REACH = 24;
constexpr float THRESHOLD = 0.15f;
constexpr int JOIN = 5;
constexpr int LENGTH = 2 * REACH + 1;

struct Run {
    int64_t start, stop;
};

struct Candidate {
    int channel;
    int64_t start, stop, centre;
    double probability, size;
    std::array<double, LENGTH> heights;
    const float *trace;
    std::array<double, LENGTH - 2> slopes;
};

inline std::vector<Run> find_runs(const Timeline &timeline, int channel, int64_t since)
{
    const float *probability = timeline.read(channel, QRS, since, timeline.end);
    std::vector<Run> runs;
    for (int64_t position = since; position < timeline.end; position++) {
        if (probability[position - since] > THRESHOLD) {
            if (runs.empty() || position - runs.back().stop > JOIN) {
                runs.push_back({position, 0});
            }
            runs.back().stop = position + 1;
        }
    }
    if (!runs.empty() && runs.back().stop == timeline.end) {
        runs.pop_back();
    }
    return runs;
}

inline float median_of_five(const float *v)
{
    const float low = std::max(std::min(v[0], v[1]), std::min(v[3], v[4]));
    const float high = std::min(std::max(v[0], v[1]), std::max(v[3], v[4]));
    return std::max(std::min(low, high), std::min(std::max(low, high), v[2]));
}

inline Candidate measure(const Timeline &timeline, int channel, Run run)
{
    const int64_t centre = (run.start + run.stop) >> 1, first = centre - REACH;
    const float *probability = timeline.read(channel, QRS, first - 2, first + LENGTH + 2);
    const float *trace = timeline.read(channel, stitch::TRACE, first - 2, first + LENGTH + 2);
    Candidate candidate{channel, run.start, run.stop, centre, 0, 0, {}, trace + 2, {}};
    double smooth[LENGTH], low = 0, high = 0;
    for (int place = 0; place < LENGTH; place++) {
        smooth[place] = median_of_five(trace + place);
    }
    for (int place = 0; place < LENGTH - 2; place++) {
        candidate.slopes[place] = smooth[place + 2] - smooth[place];
    }
    const int64_t onset = std::max<int64_t>(run.start - first, 0);
    for (int64_t place = onset; place < std::min<int64_t>(run.stop - first, LENGTH); place++) {
        const float *five = probability + place;
        const double mean = (double(five[0]) + five[1] + five[2] + five[3] + five[4]) / 5;
        candidate.probability = place ? std::clamp(mean, candidate.probability, 1.0) : 0;
        candidate.heights[place] = smooth[place] - smooth[onset];
        low = std::min(low, candidate.heights[place]);
        high = std::max(high, candidate.heights[place]);
    }
    candidate.size = high - low;
    return candidate;
}

} // namespace edgeseg::candidates
