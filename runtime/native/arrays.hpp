// Takes NumPy's arrays, and checks that they are what the loops assume.
#pragma once

#include <pybind11/numpy.h>

#include "stitch.hpp"

namespace edgeseg::arrays {

namespace py = pybind11;

// Another type or layout is converted.
template <typename Value> using Array = py::array_t<Value, py::array::c_style | py::array::forcecast>;

constexpr py::ssize_t ANY = -1;

inline void check_shape(const py::array &array, std::initializer_list<py::ssize_t> shape)
{
    const auto fits = [](py::ssize_t wanted, py::ssize_t length) { return wanted == ANY || wanted == length; };
    if (!std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim(), fits)) {
        throw std::invalid_argument("an array has the wrong shape");
    }
}

// It lasts as long as the Python timeline, which owns the rows.
inline stitch::Timeline view_of(const py::object &timeline)
{
    const py::object held = timeline.attr("rows");
    if (!Array<float>::check_(held)) {
        throw std::invalid_argument("the timeline's rows are not contiguous float32");
    }
    auto rows = py::reinterpret_borrow<Array<float>>(held);
    check_shape(rows, {ANY, stitch::TRACE + 1, ANY});
    const auto position = [&](const char *name) { return timeline.attr(name).cast<int64_t>(); };
    return {rows.mutable_data(), rows.shape(0), rows.shape(2), position("origin"), position("end"), position("final")};
}

} // namespace edgeseg::arrays
