// Events as the very lines that json.dumps would write.
#pragma once

#include <pybind11/pybind11.h>

#include <charconv>
#include <string>
#include <vector>

#include "numbers.hpp"

namespace edgeseg::jsonl {

namespace py = pybind11;

// Only for what has at most six decimals, and no exponent in Python's spelling.
inline bool write_decimal(double value, std::string &out)
{
    if (!(value >= 1e-4 && value < 1e9) || double(nearest(value * 1e6)) / 1e6 != value) {
        return false;
    }
    const int64_t millionths = nearest(value * 1e6);
    char digits[24];
    char *point = std::to_chars(digits, digits + 16, millionths / 1000000).ptr;
    char *end = std::to_chars(point, point + 7, 1000000 + millionths % 1000000).ptr;
    *point = '.';
    while (end > point + 2 && end[-1] == '0') {
        end--;
    }
    out.append(digits, size_t(end - digits));
    return true;
}

class Writer {
  public:
    py::str lines(const py::list &events)
    {
        std::string out;
        for (const py::handle event : events) {
            const Layout &layout = layout_of(py::type::handle_of(event));
            if (layout.fields.empty()) {
                out += dumps_(event.attr("to_dict")()).cast<std::string>() + "\n";
                continue;
            }
            for (const auto &[lead, name] : layout.fields) {
                out += lead;
                write(py::getattr(event, name), out);
            }
            out += "}\n";
        }
        return out;
    }

  private:
    struct Layout {
        py::object type;
        std::vector<std::pair<std::string, py::object>> fields; // the text before each, and its name
    };

    // A type with a `to_dict` of its own gets no fields, and is left to that.
    const Layout &layout_of(py::handle type)
    {
        for (const Layout &layout : layouts_) {
            if (layout.type.is(type)) {
                return layout;
            }
        }
        Layout layout{py::reinterpret_borrow<py::object>(type), {}};
        if (type.attr("to_dict").is(py::module_::import("edgeseg.events").attr("Event").attr("to_dict"))) {
            std::string lead = "{\"type\": " + dumps_(type.attr("type")).cast<std::string>();
            for (const py::handle name : type.attr("__match_args__")) {
                lead += ", " + dumps_(name).cast<std::string>() + ": ";
                layout.fields.emplace_back(std::exchange(lead, ""), py::reinterpret_borrow<py::object>(name));
            }
        }
        return layouts_.emplace_back(std::move(layout));
    }

    void write(const py::object &value, std::string &out)
    {
        if (PyFloat_CheckExact(value.ptr())) {
            const double number = PyFloat_AS_DOUBLE(value.ptr());
            if (!write_decimal(number, out)) {
                out += number == 0 && !std::signbit(number) ? "0.0" : dumps_(value).cast<std::string>();
            }
        } else if (PyLong_CheckExact(value.ptr())) {
            out += py::repr(value);
        } else if (PyUnicode_CheckExact(value.ptr())) {
            PyObject *quoted = PyDict_GetItem(quoted_.ptr(), value.ptr());
            if (!quoted) {
                quoted_[value] = dumps_(value);
                quoted = PyDict_GetItem(quoted_.ptr(), value.ptr());
            }
            out += py::handle(quoted).cast<std::string_view>();
        } else {
            out += value.is_none() ? "null" : dumps_(value).cast<std::string>();
        }
    }

    const py::object dumps_ = py::module_::import("json").attr("dumps");
    py::dict quoted_; // names of channels, waves and statuses, so it stays small
    std::vector<Layout> layouts_;
};

} // namespace edgeseg::jsonl
