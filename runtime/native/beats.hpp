// Decides which candidates are beats: early when they are clear, otherwise once their samples are final.
#pragma once

#include <optional>
#include <tuple>

#include "judge.hpp"
#include "rpeak.hpp"

namespace edgeseg::beats {

using candidates::Candidate, stitch::Timeline;

constexpr int REFRACTORY = 50;
constexpr int YOUNG = 58;
constexpr double YOUNG_CONFIDENCE = 0.9;
constexpr double EARLY_CONFIDENCE = 0.7;
constexpr double FINAL_CONFIDENCE = 0.5;
constexpr int LONGEST = 96;

struct Detection {
    double position;
    int channel;
    int64_t start, stop;
    double confidence, size;

    bool operator<(const Detection &other) const
    {
        return std::tie(position, channel) < std::tie(other.position, other.channel);
    }
};

class BeatFinder {
  public:
    BeatFinder(int channels, std::optional<int> look_ahead) : look_ahead_(look_ahead), channels_(channels) {}

    std::vector<Detection> step(const Timeline &timeline)
    {
        const int64_t since = final_ - LONGEST;
        final_ = timeline.final;
        const int64_t ripe = look_ahead_ ? timeline.end - *look_ahead_ : final_;
        std::vector<Detection> found;
        for (int channel = 0; channel < int(channels_.size()); channel++) {
            for (const auto run : candidates::find_runs(timeline, channel, since)) {
                if (std::max(channels_[channel].decided, since) < run.start && run.start < ripe) {
                    decide(candidates::measure(timeline, channel, run), timeline.end, found);
                }
            }
        }
        std::sort(found.begin(), found.end());
        return found;
    }

  private:
    struct Channel {
        judge::Judge judge;
        rpeak::PeakPicker picker;
        double last = -REFRACTORY;
        int64_t decided = -1;
    };

    void decide(const Candidate &candidate, int64_t end, std::vector<Detection> &found)
    {
        Channel &own = channels_[candidate.channel];
        const bool is_final = candidate.start < final_;
        const auto peak = own.picker.pick(candidate);
        const double position = rpeak::exact_position(candidate, peak), age = double(end) - position;
        if (!is_final && age < look_ahead_.value_or(0)) {
            return;
        }
        const auto verdict = own.judge.weigh(candidate, position);
        const double needed = is_final ? FINAL_CONFIDENCE : age < YOUNG ? YOUNG_CONFIDENCE : EARLY_CONFIDENCE;
        if (verdict.confidence > needed && position - own.last >= REFRACTORY) {
            own.decided = candidate.stop, own.last = position;
            own.picker.keep(peak);
            own.judge.accept(candidate, position, verdict);
            found.push_back(
                {position, candidate.channel, candidate.start, candidate.stop, verdict.confidence, candidate.size});
        } else if (is_final) {
            own.decided = candidate.stop;
            own.judge.reject(candidate);
        }
    }

    std::optional<int> look_ahead_;
    std::vector<Channel> channels_;
    int64_t final_ = 0;
};

} // namespace edgeseg::beats
