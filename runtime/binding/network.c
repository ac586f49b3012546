/* Network: a model's layers, as the core takes them. It never changes, so threads may share it. */
#include "binding.h"
#include "kernels/edgeseg_vector_kernels.h"

typedef struct {
    edgeseg_convolution convolution;
    edgeseg_addition addition;
} parameters;

typedef struct {
    PyObject_HEAD
    edgeseg_model model;
    size_t arena_bytes, state_bytes;
    PyObject *source; /* the tuple of layers, whose bytes hold the weights */
    edgeseg_layer *layers;
    parameters *parameters;
    edgeseg_packed_model *packed;
    void *packed_allocation;
} Network;

PyObject *network_type;

static int read_tensor(PyObject *tuple, void *target)
{
    edgeseg_tensor *tensor = target;
    int zero_point = 0;
    const int is_read =
        PyArg_ParseTuple(tuple, "IHHi", &tensor->offset, &tensor->columns, &tensor->channels, &zero_point);
    tensor->zero_point = (int8_t)zero_point;
    return is_read;
}

static bool read_convolution(PyObject *tuple, edgeseg_convolution *own)
{
    const char *weights, *filters, *shifts;
    Py_ssize_t length;
    if (!PyArg_ParseTuple(tuple, "O&y#y#y#IHHHHH", read_tensor, &own->input, &weights, &length, &filters,
                          &length, &shifts, &length, &own->scratch, &own->patch, &own->taps, &own->stride,
                          &own->dilation, &own->padding)) {
        return false;
    }
    own->weights = (const void *)weights;
    own->shifts = (const void *)shifts;
    own->filters = (const void *)filters;
    return true;
}

static bool read_addition(PyObject *tuple, edgeseg_addition *own)
{
    return PyArg_ParseTuple(tuple, "(O&BB)(O&BB)(ii)(ii)", read_tensor, &own->coarse.input,
                            &own->coarse.doubled, &own->coarse.age, read_tensor, &own->fine.input,
                            &own->fine.doubled, &own->fine.age, &own->fine_factor.multiplier,
                            &own->fine_factor.shift, &own->output_factor.multiplier,
                            &own->output_factor.shift);
}

static bool read_layer(PyObject *tuple, edgeseg_layer *layer, parameters *own)
{
    PyObject *convolution, *addition;
    if (!PyArg_ParseTuple(tuple, "OOO&HBB", &convolution, &addition, read_tensor, &layer->output,
                          &layer->live_from, &layer->fits_fast, &layer->period)) {
        return false;
    }
    if (convolution != Py_None) {
        layer->convolution = &own->convolution;
        return read_convolution(convolution, &own->convolution);
    }
    layer->addition = &own->addition;
    return read_addition(addition, &own->addition);
}

static bool read_layers(Network *self)
{
    const Py_ssize_t count = PyTuple_Size(self->source);
    self->model.layers = self->layers = PyMem_Calloc((size_t)count, sizeof *self->layers);
    self->model.layer_count = (int)count;
    self->parameters = PyMem_Calloc((size_t)count, sizeof *self->parameters);
    if (!self->layers || !self->parameters) {
        PyErr_NoMemory();
        return false;
    }
    for (Py_ssize_t index = 0; index < count; index++) {
        if (!read_layer(PyTuple_GetItem(self->source, index), &self->layers[index],
                        &self->parameters[index])) {
            return false;
        }
    }
    return true;
}

static bool pack(Network *self, const char *name)
{
    const edgeseg_kernels *kernels;
    for (int rank = 0; (kernels = edgeseg_usable_kernels(rank)); rank++) {
        if (strcmp(kernels->name, name) == 0) {
            self->packed =
                aligned_zeros(edgeseg_pack_model(&self->model, kernels, NULL), &self->packed_allocation);
            return self->packed && edgeseg_pack_model(&self->model, kernels, self->packed);
        }
    }
    if (strcmp(name, "plain") != 0) {
        PyErr_SetString(PyExc_ValueError, "this processor has no such kernels");
        return false;
    }
    return true;
}

static PyObject *create(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords))
{
    edgeseg_model model = {0};
    edgeseg_signature *signature = &model.signature;
    PyObject *layers;
    Py_ssize_t arena_bytes, state_bytes = 0;
    const char *kernels;
    if (!PyArg_ParseTuple(arguments, "O&(fi)(fi)O!Ins|(O&O&O&n)f", read_signature, signature,
                          &signature->input_scale, &signature->input_zero_point, &signature->output_scale,
                          &signature->output_zero_point, &PyTuple_Type, &layers, &model.input_offset,
                          &arena_bytes, &kernels, read_tensor, &model.input, read_tensor, &model.logits,
                          read_tensor, &model.early, &state_bytes, &model.early_scale)) {
        return NULL;
    }
    Network *self = (Network *)PyType_GenericAlloc(type, 0);
    if (self) {
        self->model = model;
        self->arena_bytes = (size_t)arena_bytes;
        self->state_bytes = (size_t)state_bytes;
        self->source = Py_NewRef(layers);
        if (!read_layers(self) || (!signature->is_incremental && !pack(self, kernels))) {
            Py_CLEAR(self);
        }
    }
    return (PyObject *)self;
}

static void destroy(Network *self)
{
    Py_DECREF(self->source);
    PyMem_Free(self->layers);
    PyMem_Free(self->parameters);
    PyMem_Free(self->packed_allocation);
    free_object((PyObject *)self);
}

bool open_network(PyObject *model, size_t channels, edgeseg_network *network, void **allocation)
{
    if ((PyObject *)Py_TYPE(model) != network_type) {
        PyErr_SetString(PyExc_TypeError, "a Network is needed");
        return false;
    }
    const Network *self = (const Network *)model;
    const bool is_incremental = self->model.signature.is_incremental;
    const size_t scratch_bytes = is_incremental ? self->arena_bytes : edgeseg_scratch_bytes(&self->model);
    const size_t own_bytes = is_incremental ? channels * self->state_bytes : self->arena_bytes;
    int8_t *memory = aligned_zeros(scratch_bytes + own_bytes + EDGESEG_ARENA_SLACK, allocation);
    if (memory) {
        *network =
            (edgeseg_network){&self->model, memory + scratch_bytes, self->packed, memory, self->state_bytes};
    }
    return memory != NULL;
}

static void run_window(const edgeseg_network *network, const float *inputs, bool only_live_end, float *logits)
{
    const edgeseg_signature signature = network->model->signature;
    for (int feature = 0; feature < signature.features; feature++) {
        float own[EDGESEG_WINDOW];
        for (int at = 0; at < EDGESEG_WINDOW; at++) {
            own[at] = inputs[at * signature.features + feature];
        }
        edgeseg_quantise(network, feature, own);
    }
    const int8_t *levels = edgeseg_run_layers(network, only_live_end);
    for (int at = 0; at < EDGESEG_WINDOW * signature.classes; at++) {
        logits[at] = (float)(levels[at] - signature.output_zero_point) * signature.output_scale;
    }
}

static PyObject *run(Network *self, PyObject *arguments)
{
    const size_t input_values = EDGESEG_WINDOW * (size_t)self->model.signature.features;
    const size_t output_values = EDGESEG_WINDOW * (size_t)self->model.signature.classes;
    Py_buffer inputs, logits;
    edgeseg_network network;
    void *allocation = NULL;
    int only_live_end = false;
    if (!PyArg_ParseTuple(arguments, "y*w*|p", &inputs, &logits, &only_live_end)) {
        return NULL;
    }
    const Py_ssize_t windows = rows_in(&inputs, input_values * sizeof(float));
    if (self->model.signature.is_incremental) {
        PyErr_SetString(PyExc_ValueError, "an incremental model runs in a Session");
    } else if (windows >= 0 && has_bytes(&logits, (size_t)windows * output_values * sizeof(float)) &&
               open_network((PyObject *)self, 1, &network, &allocation)) {
        PyThreadState *thread = PyEval_SaveThread();
        for (size_t window = 0; window < (size_t)windows; window++) {
            run_window(&network, (const float *)inputs.buf + window * input_values, only_live_end,
                       (float *)logits.buf + window * output_values);
        }
        PyEval_RestoreThread(thread);
    }
    PyMem_Free(allocation);
    PyBuffer_Release(&inputs);
    PyBuffer_Release(&logits);
    return none_unless_failed();
}

PyObject *usable_kernels(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments))
{
    PyObject *names = PyList_New(0);
    const edgeseg_kernels *kernels;
    for (int rank = 0; names && (kernels = edgeseg_usable_kernels(rank)); rank++) {
        append(&names, PyUnicode_FromString(kernels->name));
    }
    return names;
}

static PyMethodDef methods[] = {METHOD("run", run), {0}};
static PyType_Slot slots[] = {{Py_tp_new, create}, {Py_tp_dealloc, destroy}, {Py_tp_methods, methods}, {0}};
PyType_Spec network_spec = {"edgeseg._core.Network", sizeof(Network), 0, Py_TPFLAGS_DEFAULT, slots};
