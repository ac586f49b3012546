/* The frequent events, as the very lines that json.dumps would write, which would take it longer than finding
 * them does. Whatever is unusual is left to Python. */
#include "binding.h"

#include <math.h>

#define LONGEST_NUMBER 24
#define MILLION 1000000

typedef struct {
    char *bytes;
    size_t length, capacity;
} text;

static bool make_room(text *out, size_t more)
{
    if (out->length + more > out->capacity) {
        char *bytes = PyMem_Realloc(out->bytes, out->capacity = 2 * (out->length + more));
        if (!bytes) {
            PyErr_NoMemory();
            return false;
        }
        out->bytes = bytes;
    }
    return true;
}

static bool add_bytes(text *out, const char *bytes, size_t length)
{
    if (!make_room(out, length)) {
        return false;
    }
    memcpy(out->bytes + out->length, bytes, length);
    out->length += length;
    return true;
}

static bool add_string(text *out, PyObject *string)
{
    Py_ssize_t length;
    const char *bytes = string ? PyUnicode_AsUTF8AndSize(string, &length) : NULL;
    return bytes && add_bytes(out, bytes, (size_t)length);
}

static bool add_result_of(text *out, PyObject *function, PyObject *argument)
{
    PyObject *string = PyObject_CallFunctionObjArgs(function, argument, NULL);
    const bool is_added = add_string(out, string);
    Py_XDECREF(string);
    return is_added;
}

/* `decimals` of the digits come after the point, less the zeros that end them. */
static bool add_digits(text *out, uint64_t digits, int decimals)
{
    char own[LONGEST_NUMBER], *const end = own + LONGEST_NUMBER, *first = end;
    if (decimals > 3 && digits % 1000 == 0) {
        digits /= 1000;
        decimals -= 3;
    }
    for (; decimals > 1 && digits % 10 == 0; decimals--) {
        digits /= 10;
    }
    if (decimals > 0) {
        for (; decimals > 0; decimals--, digits /= 10) {
            *--first = (char)('0' + digits % 10);
        }
        *--first = '.';
    }
    do {
        *--first = (char)('0' + digits % 10);
    } while ((digits /= 10) > 0);
    return add_bytes(out, first, (size_t)(end - first));
}

static int64_t millionths(double number)
{
    return (int64_t)(number * MILLION + 0.5);
}

/* Whether it has at most six decimals, and no exponent or sign in Python's spelling. */
static bool is_plain_decimal(double number)
{
    const bool is_in_range = (number >= 1e-4 && number < 1e9) || (number == 0 && !signbit(number));
    return is_in_range && (double)millionths(number) / MILLION == number;
}

static bool add_value(text *out, PyObject *value, PyObject *quoted, PyObject *dumps)
{
    if (PyFloat_CheckExact(value)) {
        const double number = PyFloat_AsDouble(value);
        if (is_plain_decimal(number)) {
            return add_digits(out, (uint64_t)millionths(number), 6);
        }
    } else if (PyUnicode_CheckExact(value)) {
        PyObject *known = PyDict_GetItem(quoted, value);
        if (known) {
            return add_string(out, known);
        }
    } else if (PyLong_CheckExact(value)) {
        int overflow;
        const long long number = PyLong_AsLongLongAndOverflow(value, &overflow);
        if (number >= 0) {
            return add_digits(out, (uint64_t)number, 0);
        }
    } else if (value == Py_None) {
        return add_bytes(out, "null", 4);
    }
    return add_result_of(out, dumps, value);
}

static bool add_event(text *out, PyObject *event, PyObject *leads, PyObject *quoted, PyObject *dumps)
{
    for (int kind = 0; kind < GAP; kind++) { /* a gap leaves out a field when that is None */
        const event_class *own = &event_classes[kind];
        if ((PyObject *)Py_TYPE(event) != own->type) {
            continue;
        }
        PyObject *own_leads = PyDict_GetItem(leads, own->type);
        bool is_added = own_leads != NULL;
        for (int field = 0; is_added && field < own->fields; field++) {
            PyObject *value = own->get(own->slots[field], event, own->type);
            is_added = value && add_string(out, PyTuple_GetItem(own_leads, field)) &&
                       add_value(out, value, quoted, dumps);
            Py_XDECREF(value);
        }
        if (own_leads) {
            return is_added && add_bytes(out, "}\n", 2);
        }
    }
    return add_result_of(out, dumps, event) && add_bytes(out, "\n", 1);
}

PyObject *json_lines(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    PyObject *events, *leads, *quoted, *dumps;
    if (!PyArg_ParseTuple(arguments, "O!O!O!O", &PyList_Type, &events, &PyDict_Type, &leads, &PyDict_Type,
                          &quoted, &dumps)) {
        return NULL;
    }
    text out = {0};
    bool is_whole = make_room(&out, 1);
    for (Py_ssize_t index = 0; is_whole && index < PyList_Size(events); index++) {
        is_whole = add_event(&out, PyList_GetItem(events, index), leads, quoted, dumps);
    }
    PyObject *lines = is_whole ? PyUnicode_FromStringAndSize(out.bytes, (Py_ssize_t)out.length) : NULL;
    PyMem_Free(out.bytes);
    return lines;
}
