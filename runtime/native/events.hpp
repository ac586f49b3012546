// Makes the events of edgeseg.events. Their own constructors, being Python, take longer than finding them does.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

namespace edgeseg::events {

namespace py = pybind11;

class EventType {
  public:
    explicit EventType(const char *name) : type_(py::module_::import("edgeseg.events").attr(name))
    {
        for (const py::handle field : type_.attr("__match_args__")) {
            slots_.push_back(type_.attr(field));
        }
    }

    // Takes the fields in their order.
    template <typename... Fields> py::object operator()(const Fields &...fields) const
    {
        auto *type = reinterpret_cast<PyTypeObject *>(type_.ptr());
        const auto event = py::reinterpret_steal<py::object>(type->tp_alloc(type, 0));
        if (!event) {
            throw py::error_already_set();
        }
        if (sizeof...(fields) != slots_.size()) {
            throw std::invalid_argument("the compiled core is older than the events; install edgeseg again");
        }
        auto slot = slots_.begin();
        (fill(*slot++, event, fields), ...);
        // It is frozen and holds only numbers and text, so the collector need not keep visiting it.
        PyObject_GC_UnTrack(event.ptr());
        return event;
    }

  private:
    static void fill(py::handle slot, py::handle event, const py::object &value)
    {
        if (Py_TYPE(slot.ptr())->tp_descr_set(slot.ptr(), event.ptr(), value.ptr())) {
            throw py::error_already_set();
        }
    }

    template <typename Number, typename = std::enable_if_t<!std::is_base_of_v<py::handle, Number>>>
    static void fill(py::handle slot, py::handle event, const Number &value)
    {
        fill(slot, event, py::cast(value));
    }

    py::object type_;
    std::vector<py::object> slots_;
};

} // namespace edgeseg::events
