// Turns final labels into waves: the 40 ms clean-up, then one QRS for each beat, and the P and T waves.
#pragma once

#include <deque>
#include <utility>

#include "beats.hpp"

namespace edgeseg::waves {

using beats::Detection, stitch::Timeline;

constexpr int SHORTEST = 10;
constexpr double FAVOUR[] = {1.0, 2.2, 1.0, 1.4};
constexpr int T_AFTER_BEAT = 200;
constexpr int P_WITHOUT_BEAT = 6 * RATE;
constexpr int P_APART = 25;
constexpr double P_FLOOR = 0.55;
constexpr double P_HABIT = 0.45;
constexpr double P_RATE = 0.3;
constexpr double FIRST_P_HABIT = 0.5;

struct Segment {
    double start;
    int channel;
    double stop;
    Label kind;
    double confidence;

    bool operator<(const Segment &other) const
    {
        return std::tie(start, channel) < std::tie(other.start, other.channel);
    }
};

class Channel {
  public:
    std::deque<Detection> beats;
    std::vector<Segment> found;

    explicit Channel(int index) : index_(index) {}

    void read(const Timeline &timeline, int64_t first, int64_t last)
    {
        const float *probability = timeline.read(index_, NONE, first, last);
        for (int64_t position = first; position < last; position++, probability++) {
            Label label = NONE;
            float top = *probability;
            for (const Label kind : {P, QRS, T}) {
                const float favoured = probability[kind * timeline.width] * float(FAVOUR[kind]);
                label = favoured >= top ? kind : label;
                top = larger(top, favoured);
            }
            if (label != open_.kind) {
                add_run({open_.kind, open_.start, position, open_.mass / FAVOUR[open_.kind]});
                open_ = {label, position, 0, 0};
            }
            open_.mass += top;
        }
        if (!continues(open_) && last - held_.stop >= SHORTEST) {
            release();
        }
        if (open_.kind == NONE && held_.kind == NONE) {
            report_beats_before(last);
        }
    }

  private:
    struct Run {
        Label kind;
        int64_t start, stop;
        double mass;
    };

    bool continues(const Run &run) const
    {
        return run.kind == held_.kind && run.start - held_.stop < SHORTEST;
    }

    void add_run(const Run &run)
    {
        if (continues(run)) {
            held_.stop = run.stop, held_.mass += run.mass;
        } else if (run.stop - run.start >= SHORTEST) {
            release();
            held_ = run;
        }
    }

    void release()
    {
        auto [kind, start, stop, mass] = held_;
        if (kind == NONE) {
            return;
        }
        held_.kind = NONE;
        const double confidence = mass / double(stop - start);
        if (kind == QRS) {
            report_beats_before(start);
            if (!beats.empty() && beats.front().start < stop) {
                const Detection beat = beats.front();
                beats.pop_front();
                report_qrs(beat, start, beats.empty() ? stop : std::min(stop, beats.front().start), confidence);
            }
            return;
        }
        report_beats_before((start + stop) / 2);
        if (!beats.empty() && beats.front().position < double(stop + SHORTEST / 2)) {
            stop = std::min(stop, beats.front().start);
        }
        start = std::max(start, reported_to_);
        if (stop - start >= SHORTEST && (kind == T ? is_t(start) : is_p(start, confidence))) {
            report(kind, start, stop, confidence);
        }
    }

    bool is_t(int64_t start)
    {
        const bool is_t = !has_t_ && double(start) - last_beat_.value_or(0) < T_AFTER_BEAT;
        has_t_ |= is_t;
        return is_t;
    }

    bool is_p(int64_t start, double confidence)
    {
        best_p_ = std::max(best_p_, confidence);
        const bool after_beat = last_beat_ && double(start) - *last_beat_ < P_WITHOUT_BEAT;
        const bool before_beat = !beats.empty() && beats.front().start - start < RATE / 2;
        const bool repeats = reported_kind_ == P && start - reported_to_ < P_APART;
        return (after_beat || before_beat) && !repeats && confidence > P_FLOOR - P_HABIT * p_habit_;
    }

    void report_beats_before(int64_t position)
    {
        for (; !beats.empty() && beats.front().stop <= position; beats.pop_front()) {
            report_qrs(beats.front(), beats.front().start, beats.front().stop, beats.front().confidence);
        }
    }

    void report_qrs(const Detection &beat, int64_t start, int64_t stop, double confidence)
    {
        const int64_t peak = nearest(beat.position);
        start = std::max(std::min(start, peak - 1), reported_to_);
        report(QRS, start, std::max({stop, peak + 2, start + SHORTEST}), confidence);
        if (last_beat_) {
            p_habit_ += P_RATE * (best_p_ - p_habit_);
        }
        last_beat_ = beat.position, has_t_ = false, best_p_ = 0;
    }

    void report(Label kind, int64_t start, int64_t stop, double confidence)
    {
        found.push_back({double(start), index_, double(stop), kind, confidence});
        reported_to_ = stop, reported_kind_ = kind;
    }

    int index_;
    Run open_{}, held_{};
    int64_t reported_to_ = 0;
    Label reported_kind_ = NONE;
    std::optional<double> last_beat_;
    bool has_t_ = false;
    double p_habit_ = FIRST_P_HABIT, best_p_ = 0;
};

class WaveFinder {
  public:
    explicit WaveFinder(int channels)
    {
        for (int index = 0; index < channels; index++) {
            channels_.emplace_back(index);
        }
    }

    std::vector<Segment> step(const Timeline &timeline, const std::vector<Detection> &beats)
    {
        for (const Detection &beat : beats) {
            channels_[beat.channel].beats.push_back(beat);
        }
        const int64_t first = std::exchange(position_, std::max<int64_t>(timeline.final, 0));
        std::vector<Segment> found;
        for (Channel &channel : channels_) {
            channel.read(timeline, first, position_);
            found.insert(found.end(), channel.found.begin(), channel.found.end());
            channel.found.clear();
        }
        std::sort(found.begin(), found.end());
        return found;
    }

  private:
    std::vector<Channel> channels_;
    int64_t position_ = 0;
};

} // namespace edgeseg::waves
