// From the timeline to events.
#pragma once

#include "arrays.hpp"
#include "bounds.hpp"
#include "reporter.hpp"

namespace edgeseg::decoder {

namespace py = pybind11;

inline quality::Faults faults_of(const py::list &second)
{
    quality::Faults faults(second.size());
    for (size_t channel = 0; channel < faults.size(); channel++) {
        for (size_t status = 0; !second[channel].is_none() && status < std::size(quality::STATUS_NAMES); status++) {
            if (second[channel].cast<std::string_view>() == quality::STATUS_NAMES[status]) {
                faults[channel] = quality::Status(status);
            }
        }
    }
    return faults;
}

class Decoder {
  public:
    Decoder(double fs, const std::vector<py::str> &channels, std::optional<int> look_ahead)
        : beats_(int(channels.size()), look_ahead), waves_(int(channels.size())), quality_(int(channels.size())),
          voter_(int(channels.size())), reporter_(fs, channels)
    {
    }

    int64_t beat_count = 0;

    void note_gap(const py::object &gap)
    {
        reporter_.note_gap(gap);
    }

    py::list step(const py::object &python_timeline, const py::object &faults, int64_t received)
    {
        const auto timeline = arrays::view_of(python_timeline);
        reporter_.advance(received);
        found_ = beats_.step(timeline);
        beat_count += int64_t(found_.size());
        py::list events;
        for (const auto &beat : found_) {
            quality_.add(beat);
            events.append(reporter_.report(beat));
        }
        std::vector<quality::Assessment> assessments;
        while (quality_.is_due(timeline) && py::len(faults)) {
            quality_.assess_next(timeline, faults_of(faults.attr("popleft")()), assessments);
        }
        for (const auto &agreement : voter_.step(timeline, found_, assessments)) {
            events.append(reporter_.report(agreement));
        }
        for (const auto &segment : waves_.step(timeline, found_)) {
            events.append(reporter_.report(bounds::refined(segment, timeline)));
        }
        for (const auto &assessment : assessments) {
            events.append(reporter_.report(assessment));
        }
        return events;
    }

    py::list detections() const
    {
        const py::object detection = py::module_::import("edgeseg.pipeline.beats").attr("Detection");
        py::list all;
        for (const auto &beat : found_) {
            all.append(detection(beat.position, beat.channel, beat.start, beat.stop, beat.confidence, beat.size));
        }
        return all;
    }

  private:
    beats::BeatFinder beats_;
    waves::WaveFinder waves_;
    quality::QualityMeter quality_;
    consensus::Voter voter_;
    reporter::Reporter reporter_;
    std::vector<beats::Detection> found_;
};

} // namespace edgeseg::decoder
