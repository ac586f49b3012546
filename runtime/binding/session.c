/* Session: an incremental Network on its own, with the state of some channels. */
#include "binding.h"

typedef struct {
    PyObject_HEAD
    PyObject *model;
    edgeseg_network network;
    void *allocation;
    int channels;
} Session;

static void destroy(Session *self)
{
    Py_DECREF(self->model);
    PyMem_Free(self->allocation);
    free_object((PyObject *)self);
}

static PyObject *create(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords))
{
    PyObject *model;
    int channels;
    if (!PyArg_ParseTuple(arguments, "Oi", &model, &channels)) {
        return NULL;
    }
    if (channels < 1) {
        return PyErr_Format(PyExc_ValueError, "a session needs a channel");
    }
    Session *self = (Session *)PyType_GenericAlloc(type, 0);
    if (self) {
        self->model = Py_NewRef(model);
        self->channels = channels;
        if (open_network(model, (size_t)channels, &self->network, &self->allocation) &&
            !self->network.model->signature.is_incremental) {
            PyErr_SetString(PyExc_ValueError, "the model is not incremental");
        }
        if (PyErr_Occurred()) {
            Py_CLEAR(self);
        }
    }
    return (PyObject *)self;
}

static PyObject *run(Session *self, PyObject *arguments)
{
    const size_t channels = (size_t)self->channels, input_values = EDGESEG_STEP * 2;
    const size_t output_values =
        EDGESEG_STEP * (size_t)(self->network.model->signature.classes + EDGESEG_EARLY_OUTPUTS);
    Py_buffer inputs, outputs;
    if (!PyArg_ParseTuple(arguments, "y*w*", &inputs, &outputs)) {
        return NULL;
    }
    const Py_ssize_t steps = rows_in(&inputs, channels * input_values * sizeof(float));
    if (steps >= 0 && has_bytes(&outputs, (size_t)steps * channels * output_values * sizeof(float))) {
        PyThreadState *thread = PyEval_SaveThread();
        for (size_t step = 0; step < channels * (size_t)steps; step++) {
            const float *own = (const float *)inputs.buf + step * input_values;
            const edgeseg_step_outputs made =
                edgeseg_run_step(&self->network, (int)(step / (size_t)steps), own);
            edgeseg_dequantise_step(self->network.model, made, (float *)outputs.buf + step * output_values);
        }
        PyEval_RestoreThread(thread);
    }
    PyBuffer_Release(&inputs);
    PyBuffer_Release(&outputs);
    return none_unless_failed();
}

static PyMethodDef methods[] = {METHOD("run", run), {0}};
static PyType_Slot slots[] = {{Py_tp_new, create}, {Py_tp_dealloc, destroy}, {Py_tp_methods, methods}, {0}};
PyType_Spec session_spec = {"edgeseg._core.Session", sizeof(Session), 0, Py_TPFLAGS_DEFAULT, slots};
