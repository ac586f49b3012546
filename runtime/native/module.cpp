// edgeseg._native: fast twins of the pipeline's busiest parts. The Python module of each header's name says why
// it does what it does, and takes its place where there is no compiler.
#include "condition.hpp"
#include "decoder.hpp"
#include "jsonl.hpp"
#include "levels.hpp"

namespace py = pybind11;
using namespace edgeseg;
using arrays::ANY, arrays::Array, arrays::check_shape;

namespace {

py::tuple extremes(const Array<double> &samples, const Array<int64_t> &edges)
{
    check_shape(samples, {py::ssize_t(edges.at(edges.size() - 1)), ANY});
    const py::ssize_t seconds = edges.size() - 1, channels = samples.shape(1);
    Array<double> low({seconds, channels}), high({seconds, channels});
    Array<int64_t> at_ends({seconds, channels});
    std::vector<double> second;
    for (py::ssize_t at = 0; at < seconds * channels; at++) {
        const int64_t first = edges.at(at / channels), last = edges.at(at / channels + 1);
        const double *column = samples.data(first, at % channels);
        second.resize(size_t(last - first));
        for (size_t row = 0; row < second.size(); row++) {
            second[row] = column[row * channels];
        }
        const auto found = levels::extremes(second);
        low.mutable_data()[at] = found.low, high.mutable_data()[at] = found.high;
        at_ends.mutable_data()[at] = found.at_ends;
    }
    return py::make_tuple(low, high, at_ends);
}

condition::Conditioner make_conditioner(const Array<double> &basis, std::vector<mains::Nominal> nominals)
{
    check_shape(basis, {condition::BASELINE_DEGREE + 1, WINDOW});
    return {basis.data(), std::move(nominals)};
}

py::tuple condition_windows(const condition::Conditioner &conditioner, const Array<double> &windows)
{
    check_shape(windows, {ANY, WINDOW});
    const py::ssize_t count = windows.shape(0), length = WINDOW, features = 1;
    Array<float> inputs({count, length, features}), trace({count, length});
    Array<double> scale(count);
    py::list incomplete;
    for (py::ssize_t row = 0; row < count; row++) {
        scale.mutable_at(row) = conditioner(windows.data(row), inputs.mutable_data(row), trace.mutable_data(row));
        if (std::isnan(scale.at(row))) {
            incomplete.append(row);
        }
    }
    return py::make_tuple(inputs, trace, scale, incomplete);
}

void blend_windows(const py::object &python_timeline, const Array<float> &logits, const py::object &windows,
                   const Array<float> &gain, int hop, float sharpness)
{
    const auto timeline = arrays::view_of(python_timeline);
    const Array<float> trace(windows.attr("trace"));
    const Array<double> scale(windows.attr("scale"));
    const auto missing = windows.attr("missing").cast<std::optional<Array<bool>>>();
    check_shape(logits, {ANY, WINDOW, 4});
    check_shape(trace, {scale.size(), WINDOW});
    if (missing) {
        check_shape(*missing, {scale.size(), WINDOW});
    }
    stitch::Opinion opinion;
    opinion.span = int(std::min<py::ssize_t>(gain.size(), WINDOW));
    const int first = WINDOW - opinion.span;
    for (py::ssize_t row = 0, next_live = 0; row < scale.size(); row++) {
        const double size = scale.at(row);
        const float *newest = trace.data(row, first);
        const bool *unknown = missing ? missing->data(row, first) : nullptr;
        if (size > 0) {
            stitch::softmax(logits.data(next_live++, first), sharpness, opinion);
        }
        for (int at = 0; (unknown || size == 0) && at < opinion.span; at++) {
            if (size == 0 || unknown[at]) {
                opinion.no_wave(at);
            }
        }
        for (int at = 0; at < opinion.span; at++) {
            opinion.rows[stitch::TRACE][at] = float(newest[at] * size);
        }
        const int64_t end = timeline.end + (row / timeline.channels + 1) * hop;
        float *estimate = timeline.read(row % timeline.channels, NONE, end - opinion.span, end);
        stitch::blend(opinion, gain.data(), estimate, timeline.width);
    }
}

} // namespace

PYBIND11_MODULE(_native, module)
{
    module.def("extremes", &extremes);
    py::class_<condition::Conditioner>(module, "Conditioner")
        .def(py::init(&make_conditioner))
        .def("__call__", &condition_windows);
    module.def("blend", &blend_windows);
    py::class_<decoder::Decoder>(module, "Decoder")
        .def(py::init<double, const std::vector<py::str> &, std::optional<int>>())
        .def_readonly("beat_count", &decoder::Decoder::beat_count)
        .def("note_gap", &decoder::Decoder::note_gap)
        .def("step", &decoder::Decoder::step)
        .def("detections", &decoder::Decoder::detections);
    py::class_<jsonl::Writer>(module, "JsonWriter").def(py::init()).def("lines", &jsonl::Writer::lines);
}
