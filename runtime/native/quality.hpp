// Each channel's quality, second by second.
#pragma once

#include <deque>

#include "beats.hpp"

namespace edgeseg::quality {

using beats::Detection, stitch::Timeline;

constexpr double GOOD = 0.6;
constexpr int SILENCE = 3 * RATE;
constexpr double FADE = 0.5;
constexpr double BEAT_FADE = 0.7;
constexpr double NEW_SCALE = 2.0;
constexpr double USUAL_SHARES[][2] = {{8, 15}, {8, 15}, {15, 30}};
constexpr double WEIGHTS[] = {-1.5, -1.4, -0.35};
constexpr double BIAS = -7.4;

enum Status { IS_GOOD, IS_NOISY, IS_FLAT, IS_SATURATED, IS_LEAD_OFF, IS_NO_HEARTBEAT };
constexpr const char *STATUS_NAMES[] = {"good", "noisy", "flat", "saturated", "lead_off", "no_heartbeat"};

using Faults = std::vector<std::optional<Status>>;

struct Assessment {
    int64_t second;
    int channel;
    double score, heartbeat_score;
    Status status;
};

// Sums over a stretch of the timeline.
struct Unrest {
    double slope, at_rest;
};

struct Labels {
    double doubt, in_qrs, top, counts[3];
};

// How much the trace changes over 16 ms between the waves.
inline Unrest unrest(const Timeline &timeline, int channel, int64_t first, int64_t last)
{
    const float *rest = timeline.read(channel, NONE, first, last);
    const float *trace = timeline.read(channel, stitch::TRACE, first - 4, last);
    Unrest sums{};
    for (int64_t at = 0; at < last - first; at++) {
        sums.slope += rest[at] * std::abs(trace[at + 4] - trace[at]);
        sums.at_rest += rest[at];
    }
    return sums;
}

WIDE inline Labels labels_of_second(const float *none, int64_t width)
{
    const float *p = none + P * width, *qrs = none + QRS * width, *t = none + T * width;
    float doubts[RATE], tops[RATE];
    int of_p = 0, of_qrs = 0, of_t = 0;
    for (int at = 0; at < RATE; at++) {
        doubts[at] = qrs[at] * (1 - qrs[at]);
        tops[at] = larger(larger(none[at], p[at]), larger(qrs[at], t[at]));
        of_p += p[at] == tops[at], of_qrs += qrs[at] == tops[at], of_t += t[at] == tops[at];
    }
    Labels sums{0, 0, 0, {double(of_p), double(of_qrs), double(of_t)}};
    for (int at = 0; at < RATE; at++) {
        sums.doubt += doubts[at], sums.in_qrs += qrs[at], sums.top += tops[at];
    }
    return sums;
}

inline double heartbeat_score(const Labels &before, const Labels &now)
{
    double outside = 0;
    for (int kind = 0; kind < 3; kind++) {
        const double share = 100 * (before.counts[kind] + now.counts[kind]) / (2 * RATE);
        outside += std::abs(share - std::clamp(share, USUAL_SHARES[kind][0], USUAL_SHARES[kind][1]));
    }
    return 0.8 * (before.top + now.top) / (2 * RATE) + 0.2 / (1 + 0.1 * outside);
}

class Channel {
  public:
    std::deque<Detection> pending;
    Labels previous{};

    std::optional<double> score(int64_t end, const Labels &labels, const Unrest &unrest)
    {
        for (; !pending.empty() && pending.front().position < double(end); pending.pop_front()) {
            add_beat(pending.front());
        }
        if (double(end) - last_beat_ >= SILENCE) {
            doubt_ = in_qrs_ = slope_ = at_rest_ = beats_ = log_size_ = disbelief_ = 0;
            return std::nullopt;
        }
        doubt_ = FADE * doubt_ + labels.doubt;
        in_qrs_ = FADE * in_qrs_ + labels.in_qrs;
        slope_ = FADE * slope_ + std::min(unrest.slope / std::exp(log_size_), unrest.at_rest);
        at_rest_ = FADE * at_rest_ + unrest.at_rest;
        const double symptoms[std::size(WEIGHTS)] = {
            std::log((doubt_ + 0.3) / (in_qrs_ + 1)),
            std::log(slope_ / (at_rest_ + 1) + 0.004),
            std::log(disbelief_ + 0.003),
        };
        return logistic(std::inner_product(symptoms, std::end(symptoms), WEIGHTS, BIAS));
    }

  private:
    void add_beat(const Detection &beat)
    {
        beats_ = BEAT_FADE * beats_ + 1;
        const double change = std::log(beat.size + 1e-100) - log_size_;
        log_size_ += std::abs(change) > NEW_SCALE || beats_ == 1 ? change : change / beats_;
        disbelief_ += (1 - beat.confidence - disbelief_) / beats_;
        last_beat_ = beat.position;
    }

    double doubt_ = 0, in_qrs_ = 0, slope_ = 0, at_rest_ = 0;
    double beats_ = 0, log_size_ = 0, disbelief_ = 0, last_beat_ = NEVER;
};

class QualityMeter {
  public:
    explicit QualityMeter(int channels) : channels_(channels) {}

    void add(const Detection &beat)
    {
        channels_[beat.channel].pending.push_back(beat);
    }

    bool is_due(const Timeline &timeline) const
    {
        return (second_ + 1) * RATE <= timeline.final;
    }

    void assess_next(const Timeline &timeline, const Faults &faults, std::vector<Assessment> &assessments)
    {
        const int64_t first = second_++ * RATE, last = first + RATE;
        for (int index = 0; index < int(channels_.size()); index++) {
            Channel &channel = channels_[index];
            const Labels labels = labels_of_second(timeline.read(index, NONE, first, last), timeline.width);
            const double published = heartbeat_score(first ? channel.previous : labels, labels);
            channel.previous = labels;
            const auto score = channel.score(last, labels, unrest(timeline, index, first, last));
            const auto fault = faults.at(index);
            const Status status = fault.value_or(!score ? IS_NO_HEARTBEAT : *score >= GOOD ? IS_GOOD : IS_NOISY);
            const bool usable = status != IS_FLAT && status != IS_LEAD_OFF;
            assessments.push_back(
                {second_, index, usable * score.value_or(0) * (fault ? 0.5 : 1), usable * published, status});
        }
    }

  private:
    std::vector<Channel> channels_;
    int64_t second_ = 0;
};

} // namespace edgeseg::quality
