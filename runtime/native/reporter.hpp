// Turns findings on the timeline into events, in the source's time and names.
#pragma once

#include "consensus.hpp"
#include "events.hpp"
#include "waves.hpp"

namespace edgeseg::reporter {

namespace py = pybind11;

constexpr double HIDING_GAP_S = 0.04;
constexpr size_t GAPS_KEPT = 4096;
constexpr size_t RATE_INTERVALS = 4;
constexpr double LONGEST_INTERVAL_S = 4.0;

class Intervals {
  public:
    void note_gap(double start)
    {
        gap_starts_.push_back(start);
        if (gap_starts_.size() > GAPS_KEPT) {
            gap_starts_.pop_front();
        }
    }

    std::optional<double> to(double time)
    {
        for (; !gap_starts_.empty() && gap_starts_.front() < time; gap_starts_.pop_front()) {
            last_.reset();
        }
        const auto last = std::exchange(last_, time);
        return last ? std::optional(rounded(time - *last, 1e6)) : std::nullopt;
    }

  private:
    std::optional<double> last_;
    std::deque<double> gap_starts_;
};

class Reporter {
  public:
    Reporter(double fs, std::vector<py::str> channels)
        : fs_(fs), channels_(std::move(channels)), intervals_(channels_.size()),
          statuses_(std::begin(quality::STATUS_NAMES), std::end(quality::STATUS_NAMES))
    {
    }

    void advance(int64_t received)
    {
        last_sample_ = received - 1, now_ = rounded(double(received) / fs_, 1e6);
    }

    void note_gap(const py::object &gap)
    {
        const double start = gap.attr("start").cast<double>();
        if (gap.attr("end").cast<double>() - start <= HIDING_GAP_S) {
            return;
        }
        const py::object name = gap.attr("channel");
        for (size_t index = 0; index < channels_.size(); index++) {
            if (name.is_none() || name.equal(channels_[index])) {
                intervals_[index].note_gap(start);
            }
        }
        if (name.is_none()) {
            fused_.note_gap(start);
        }
    }

    py::object report(const beats::Detection &beat)
    {
        const double time = time_of(beat.position);
        const auto rr = intervals_[beat.channel].to(time);
        return beat_(channels_[beat.channel], sample_of(beat.position), time, rr, rounded(beat.confidence, 1e3), now_);
    }

    py::object report(const waves::Segment &segment) const
    {
        const auto seconds = [](double bound) { return double(nearest((bound - 0.5) * (1000.0 / RATE))) / 1000; };
        return wave_(channels_[segment.channel], wave_names_[segment.kind - P], std::max(seconds(segment.start), 0.0),
                     std::min(seconds(segment.stop), now_), rounded(segment.confidence, 1e3));
    }

    py::object report(const quality::Assessment &assessment) const
    {
        return quality_(channels_[assessment.channel], double(assessment.second), rounded(assessment.score, 1e3),
                        rounded(assessment.heartbeat_score, 1e3), statuses_[assessment.status]);
    }

    py::object report(const consensus::Agreement &agreement)
    {
        const double time = time_of(agreement.position);
        const auto interval = fused_.to(time);
        std::optional<double> rate;
        if (!interval || *interval > LONGEST_INTERVAL_S) {
            recent_.clear();
        } else {
            recent_.push_back(*interval);
            if (recent_.size() > RATE_INTERVALS) {
                recent_.pop_front();
            }
            rate = rounded(60 * double(recent_.size()) / std::accumulate(recent_.begin(), recent_.end(), 0.0), 10);
        }
        return consensus_(time, rate, channels_[agreement.best_channel], rounded(agreement.share, 1e3));
    }

  private:
    int64_t sample_of(double position) const
    {
        return std::min(std::max<int64_t>(nearest(position * fs_ / RATE), 0), last_sample_);
    }

    double time_of(double position) const
    {
        return rounded(double(sample_of(position)) / fs_, 1e6);
    }

    double fs_, now_ = 0;
    int64_t last_sample_ = -1;
    std::vector<py::str> channels_;
    std::vector<Intervals> intervals_;
    Intervals fused_;
    std::deque<double> recent_;
    const std::vector<py::str> statuses_;
    const py::str wave_names_[3] = {"P", "QRS", "T"};
    const events::EventType beat_{"Beat"}, wave_{"Wave"}, quality_{"Quality"}, consensus_{"Consensus"};
};

} // namespace edgeseg::reporter
