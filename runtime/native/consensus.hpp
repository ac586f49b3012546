// Fuses the channels' beats into one beat train, by a vote in which clean channels count for more.
#pragma once

#include "quality.hpp"

namespace edgeseg::consensus {

using beats::Detection, quality::Assessment, quality::SILENCE, stitch::Timeline;

constexpr int RADIUS = 30;
constexpr int RECENT = 3 * RATE / 5;
constexpr double CLEAN = 0.04;
constexpr double DEAD = 2e-4;
constexpr double MAJORITY = 0.42;
constexpr double MINORITY = 0.15;
constexpr double SURE = 0.95;
constexpr double BETTER = 0.08;

struct Agreement {
    double position;
    int best_channel;
    double share;
};

struct Ballot {
    double position;
    int64_t opened;
    std::vector<bool> has_voted;
    std::vector<Detection> votes{};
    size_t counted = 0;
    bool won = false;
};

class Voter {
  public:
    explicit Voter(int channels) : channels_(channels) {}

    std::vector<Agreement> step(const Timeline &timeline, const std::vector<Detection> &beats,
                                const std::vector<Assessment> &assessments)
    {
        steps_++;
        for (const Detection &beat : beats) {
            cast(beat);
        }
        std::vector<Agreement> agreements;
        auto unread = assessments.begin();
        for (Ballot &ballot : ballots_) {
            while (unread != assessments.end() && double(unread->second * RATE) < ballot.position) {
                note(*unread++);
            }
            const bool has_waited = ballot.opened < steps_ || ballot.position < double(timeline.final - 2 * RADIUS);
            if (!ballot.won && ballot.counted < ballot.votes.size() && (has_waited || is_complete(ballot))) {
                count(ballot, timeline, agreements);
            }
        }
        while (unread != assessments.end()) {
            note(*unread++);
        }
        const auto is_old = [&](const Ballot &ballot) { return ballot.position <= double(timeline.final - RATE / 2); };
        ballots_.erase(std::remove_if(ballots_.begin(), ballots_.end(), is_old), ballots_.end());
        return agreements;
    }

  private:
    struct Channel {
        double last_beat = NEVER, size = 0, offset = 0, reliability = 0.5, score = 0;
        bool is_scored = false, expected = true;
    };

    bool is_complete(const Ballot &ballot) const
    {
        for (size_t index = 0; index < channels_.size(); index++) {
            if (channels_[index].expected && !ballot.has_voted[index]) {
                return false;
            }
        }
        return true;
    }

    void note(const Assessment &assessment)
    {
        Channel &channel = channels_[assessment.channel];
        channel.expected = assessment.score > 0;
        const double before = channel.is_scored && channel.expected ? channel.score : assessment.score;
        channel.score = before + 0.3 * (assessment.score - before), channel.is_scored = true;
    }

    void cast(const Detection &beat)
    {
        size_t place = ballots_.size();
        while (place && ballots_[place - 1].position > beat.position) {
            place--;
        }
        const auto distance = [&](const Ballot &one) { return std::abs(one.position - beat.position); };
        Ballot *ballot = nullptr;
        for (size_t at = place ? place - 1 : 0; at <= place && at < ballots_.size(); at++) {
            Ballot &one = ballots_[at];
            if (distance(one) <= RADIUS && !one.has_voted[beat.channel]) {
                ballot = ballot && distance(*ballot) <= distance(one) ? ballot : &one;
            }
        }
        if (!ballot) {
            Ballot fresh{beat.position, steps_, std::vector<bool>(channels_.size())};
            ballot = &*ballots_.insert(ballots_.begin() + place, std::move(fresh));
        }
        ballot->votes.push_back(beat);
        ballot->has_voted[beat.channel] = true;
        ballot->position += (beat.position - ballot->position) / double(ballot->votes.size());
        if (ballot->won) {
            credit(beat);
        }
    }

    void credit(const Detection &beat)
    {
        Channel &channel = channels_[beat.channel];
        const bool fresh = beat.position - channel.last_beat > SILENCE || channel.size > 8 * beat.size;
        channel.size = fresh ? beat.size : channel.size + 0.2 * (beat.size - channel.size);
        channel.last_beat = beat.position;
        channel.reliability += 0.1;
    }

    void count(Ballot &ballot, const Timeline &timeline, std::vector<Agreement> &agreements)
    {
        ballot.counted = ballot.votes.size();
        std::vector<int> silent;
        for (int index = 0; index < int(channels_.size()); index++) {
            const Channel &channel = channels_[index];
            if (!ballot.has_voted[index] && (ballot.position - channel.last_beat < SILENCE || !channel.is_scored)) {
                silent.push_back(index);
            }
        }
        weights_.assign(channels_.size(), 0);
        if (silent.empty()) {
            for (const Detection &vote : ballot.votes) {
                weights_[vote.channel] = square(channels_[vote.channel].score) + 0.01;
            }
        } else if (!has_support(ballot, silent, timeline)) {
            return;
        }
        const double position = fused_position(ballot);
        if (position - last_ < beats::REFRACTORY) {
            return;
        }
        period_ += 0.2 * (std::min(position - last_, 2 * period_) - period_);
        ballot.won = true, last_ = position;
        for (Channel &channel : channels_) {
            channel.reliability *= 0.9;
        }
        for (const Detection &vote : ballot.votes) {
            credit(vote);
            double &offset = channels_[vote.channel].offset;
            offset += 0.1 * (0.9 * (vote.position - position) - offset);
        }
        const auto missed = std::count_if(silent.begin(), silent.end(), [&](int i) { return channels_[i].size > 0; });
        const double voters = double(ballot.votes.size());
        agreements.push_back({position, choose_best(ballot), voters / (voters + double(missed))});
    }

    double fused_position(const Ballot &ballot) const
    {
        const double first = ballot.votes[0].position;
        double shifts = 0, total = 0;
        for (const Detection &vote : ballot.votes) {
            shifts += weights_[vote.channel] * (vote.position - channels_[vote.channel].offset - first);
            total += weights_[vote.channel];
        }
        return first + shifts / total;
    }

    bool has_support(const Ballot &ballot, const std::vector<int> &silent, const Timeline &timeline)
    {
        double belief = 0, total = 0;
        bool is_sure = false;
        for (const Detection &vote : ballot.votes) {
            belief += weigh(ballot, vote.channel, &vote, timeline);
            total += weights_[vote.channel];
            is_sure |= vote.confidence > SURE;
        }
        for (const int index : silent) {
            belief += weigh(ballot, index, nullptr, timeline);
            total += weights_[index];
        }
        const bool is_expected = is_sure && ballot.position - last_ > 0.8 * period_;
        if (belief / total >= (is_expected ? MINORITY : MAJORITY)) {
            return true;
        }
        for (const int index : silent) {
            channels_[index].reliability *= is_expected ? 0.3 : 1;
        }
        return false;
    }

    // Sets the channel's weight from its noise just now, and returns its weighted belief in this beat.
    double weigh(const Ballot &ballot, int index, const Detection *vote, const Timeline &timeline)
    {
        const Channel &channel = channels_[index];
        const int64_t middle = nearest(ballot.position), last = std::min(middle + RADIUS, timeline.end);
        const auto unrest = quality::unrest(timeline, index, middle - RECENT, last);
        const int64_t from = middle - RADIUS / 2, near = std::min(middle + RADIUS / 2, last) - from;
        const float *trace = timeline.read(index, stitch::TRACE, from, from + near);
        const float *qrs = timeline.read(index, QRS, from, from + near);
        double curvature = 0;
        for (int64_t at = 2; at < near; at++) {
            curvature += std::abs((trace[at] - trace[at - 1]) - (trace[at - 1] - trace[at - 2])) / double(near - 2);
        }
        const bool established = ballot.position - channel.last_beat < SILENCE;
        const double size = established ? channel.size : vote ? vote->size : 0;
        const bool is_alive = vote || curvature > DEAD * size;
        const double roughness = size > 0 ? unrest.slope / (unrest.at_rest + 1) / size : 0.3;
        weights_[index] = is_alive * (channel.reliability + 0.01) / square(roughness + CLEAN);
        return weights_[index] * (vote ? vote->confidence : 0.7 * *std::max_element(qrs, qrs + near));
    }

    int choose_best(const Ballot &ballot)
    {
        const auto merit = [&](const Detection &vote) {
            return std::tuple(channels_[vote.channel].score, weights_[vote.channel], vote.confidence);
        };
        const auto by_merit = [&](const Detection &a, const Detection &b) { return merit(a) < merit(b); };
        const int leader = std::max_element(ballot.votes.begin(), ballot.votes.end(), by_merit)->channel;
        if (best_) {
            Channel &best = channels_[*best_];
            const bool is_in_trouble = !ballot.has_voted[*best_] && weights_[*best_] < 0.3 * weights_[leader];
            if (!is_in_trouble && channels_[leader].score <= best.score + BETTER) {
                return *best_;
            }
            best.score = std::min(best.score, channels_[leader].score), best.is_scored = true;
        }
        return best_.emplace(leader);
    }

    std::vector<Channel> channels_;
    std::vector<Ballot> ballots_;
    std::vector<double> weights_;
    int64_t steps_ = 0;
    double last_ = NEVER, period_ = RATE;
    std::optional<int> best_;
};

} // namespace edgeseg::consensus
