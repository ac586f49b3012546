/* Lines of plain numbers, which a fast port sends more of than Python should be asked to read. */
#include "binding.h"

#define EXACT_DIGITS \
    15 /* these and their power of ten are exact doubles, so the quotient is rounded right \
        */

static bool is_separator(char letter)
{
    return letter == ',' || letter == ' ' || letter == '\t' || letter == ';';
}

/* Returns where the number ends, or null if there is none. `text` ends with a zero. */
static const char *read_number(const char *text, double *number)
{
    const char *next = text + (*text == '-');
    uint64_t digits = 0, divisor = 1;
    int count = 0;
    for (bool is_fraction = false; (*next >= '0' && *next <= '9') || (*next == '.' && !is_fraction); next++) {
        if (*next == '.') {
            is_fraction = true;
            continue;
        }
        digits = 10 * digits + (uint64_t)(*next - '0');
        divisor *= is_fraction ? 10 : 1;
        count++;
    }
    if (count > 0 && count <= EXACT_DIGITS && *next != 'e' && *next != 'E') {
        const double magnitude = (double)(int64_t)digits / (double)(int64_t)divisor;
        *number = *text == '-' ? -magnitude : magnitude;
        return next;
    }
    char *end;
    *number = PyOS_string_to_double(text, &end, NULL);
    PyErr_Clear();
    return end == text ? NULL : end;
}

static bool read_line(PyObject *line, double *numbers, Py_ssize_t count)
{
    char *start;
    Py_ssize_t length;
    if (PyBytes_AsStringAndSize(line, &start, &length) < 0) {
        return false;
    }
    const char *next = start, *const end = start + length;
    for (;; count--) {
        while (is_separator(*next)) {
            next++;
        }
        if (count == 0) {
            return next == end;
        }
        next = read_number(next, numbers++);
        if (!next || (next < end && !is_separator(*next))) {
            return false;
        }
    }
}

PyObject *parse_table(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    PyObject *lines;
    Py_ssize_t count;
    Py_buffer table;
    if (!PyArg_ParseTuple(arguments, "O!nw*", &PyList_Type, &lines, &count, &table)) {
        return NULL;
    }
    const Py_ssize_t rows = PyList_Size(lines);
    bool is_read = count > 0 && has_bytes(&table, (size_t)rows * (size_t)count * sizeof(double));
    for (Py_ssize_t row = 0; is_read && row < rows; row++) {
        is_read = read_line(PyList_GetItem(lines, row), (double *)table.buf + row * count, count);
    }
    PyBuffer_Release(&table);
    return PyErr_Occurred() ? NULL : PyBool_FromLong(is_read);
}
