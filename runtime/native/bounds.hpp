// Moves the bounds of P and T waves to where they are expected to be, between samples.
#pragma once

#include "waves.hpp"

namespace edgeseg::bounds {

constexpr int REACH = 15;

inline waves::Segment refined(waves::Segment segment, const stitch::Timeline &timeline)
{
    if (segment.kind == QRS) {
        return segment;
    }
    const int64_t start = nearest(segment.start), stop = nearest(segment.stop);
    const int64_t depth = std::min<int64_t>((stop - start) / 2, REACH);
    const auto move = [&](int64_t edge, int inward) {
        double sum = 0, top = 0;
        for (int64_t step = -REACH; step < depth; step++) {
            const int64_t position = std::max(edge + inward * step, timeline.origin);
            const double probability = *timeline.read(segment.channel, segment.kind, position, position + 1);
            sum += probability;
            top = std::max(top, probability);
        }
        const double most = double(stop - start - waves::SHORTEST) / 2;
        return std::min(std::max(double(depth) - sum / (top + 1e-9), 0.0), most);
    };
    segment.start += move(start, 1);
    segment.stop -= move(stop - 1, -1);
    return segment;
}

} // namespace edgeseg::bounds
