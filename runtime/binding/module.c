/* The module, and what its parts share. */
#include "binding.h"
#include "kernels/edgeseg_vector_kernels.h"

#include <string.h>

bool has_bytes(const Py_buffer *buffer, size_t bytes)
{
    if ((size_t)buffer->len != bytes) {
        PyErr_SetString(PyExc_ValueError, "an array has the wrong size");
    }
    return (size_t)buffer->len == bytes;
}

Py_ssize_t rows_in(const Py_buffer *buffer, size_t row_bytes)
{
    const size_t rows = (size_t)buffer->len / row_bytes;
    return has_bytes(buffer, rows * row_bytes) ? (Py_ssize_t)rows : -1;
}

void append(PyObject **list, PyObject *item)
{
    if (!item || PyList_Append(*list, item) < 0) {
        Py_CLEAR(*list);
    }
    Py_XDECREF(item);
}

PyObject *none_unless_failed(void)
{
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

void *aligned_zeros(size_t bytes, void **allocation)
{
    char *memory = *allocation = PyMem_Calloc(bytes + EDGESEG_VECTOR_ALIGNMENT, 1);
    if (!memory) {
        return PyErr_NoMemory();
    }
    return memory + EDGESEG_VECTOR_ALIGNMENT - (uintptr_t)memory % EDGESEG_VECTOR_ALIGNMENT;
}

void free_object(PyObject *self)
{
    PyObject *type = (PyObject *)Py_TYPE(self);
    PyObject_Free(self);
    Py_DECREF(type);
}

int read_signature(PyObject *tuple, void *target)
{
    edgeseg_signature *signature = target;
    int normalisation, is_incremental;
    const char *weights;
    Py_ssize_t weight_bytes;
    if (!PyArg_ParseTuple(tuple, "iiify#p", &normalisation, &signature->features, &signature->classes,
                          &signature->sharpness, &weights, &weight_bytes, &is_incremental)) {
        return false;
    }
    signature->is_incremental = is_incremental;
    signature->normalisation = (edgeseg_normalisation)normalisation;
    if (normalisation < EDGESEG_COMPAND || normalisation > EDGESEG_RAW || signature->features < 1 ||
        signature->features > 2 || (is_incremental && signature->features != 2) ||
        signature->classes <= EDGESEG_T || signature->classes > EDGESEG_MOST_CLASSES ||
        (size_t)weight_bytes != sizeof signature->weights) {
        PyErr_SetString(PyExc_ValueError, "the core has no such inputs, classes or weights");
        return false;
    }
    memcpy(&signature->weights, weights, sizeof signature->weights);
    return true;
}

static PyMethodDef functions[] = {
    METHOD("usable_kernels", usable_kernels),
    METHOD("resample", resample),
    METHOD("condition", condition),
    METHOD("json_lines", json_lines),
    METHOD("parse_table", parse_table),
    METHOD("filter_samples", filter_samples),
    {0},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "edgeseg._core", .m_size = -1,
                                 .m_methods = functions};

PyMODINIT_FUNC PyInit__core(void)
{
    PyObject *module = NULL, *stream_type = NULL, *session_type = NULL;
    const bool is_made = load_event_classes() && (network_type = PyType_FromSpec(&network_spec)) &&
                         (stream_type = PyType_FromSpec(&stream_spec)) &&
                         (session_type = PyType_FromSpec(&session_spec)) &&
                         (module = PyModule_Create(&definition)) &&
                         PyModule_AddObjectRef(module, "Network", network_type) == 0 &&
                         PyModule_AddObjectRef(module, "Stream", stream_type) == 0 &&
                         PyModule_AddObjectRef(module, "Session", session_type) == 0;
    Py_XDECREF(stream_type);
    Py_XDECREF(session_type);
    if (!is_made) {
        Py_CLEAR(module);
    }
    return module;
}
