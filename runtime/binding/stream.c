/* Stream: the core's stream, around its own network, or in two halves around another runtime. */
#include "binding.h"

static void destroy(Stream *self)
{
    Py_XDECREF(self->names);
    Py_XDECREF(self->model);
    PyMem_Free(self->stream);
    PyMem_Free(self->channels);
    PyMem_Free(self->work);
    PyMem_Free(self->network_allocation);
    PyMem_Free(self->windows);
    PyMem_Free(self->steps);
    PyMem_Free(self->progress);
    free(self->log.records);
    free_object((PyObject *)self);
}

static bool start(Stream *self, edgeseg_config *config, bool has_triggers)
{
    const size_t count = (size_t)PyTuple_Size(self->names), batch = (size_t)self->batch;
    self->log.stream = self->stream = PyMem_Malloc(sizeof *self->stream);
    self->channels = PyMem_Malloc(count * sizeof *self->channels);
    self->work = PyMem_Malloc(sizeof *self->work);
    if (config->incremental) {
        self->steps = PyMem_Calloc(batch * count, sizeof *self->steps);
    } else {
        self->windows = PyMem_Calloc(batch * count, sizeof *self->windows);
    }
    self->progress = PyMem_Calloc(batch, sizeof *self->progress);
    if (!self->stream || !self->channels || !self->work || !(self->windows || self->steps) ||
        !self->progress) {
        PyErr_NoMemory();
        return false;
    }
    report_to(&self->log, config, has_triggers);
    if (!edgeseg_init(self->stream, self->channels, (int)count, config)) {
        PyErr_SetString(PyExc_ValueError, "the rate, latency, subject or number of channels is out of range");
        return false;
    }
    if (self->model == Py_None) {
        return true;
    }
    if (open_network(self->model, count, &self->network, &self->network_allocation) &&
        self->network.model->signature.is_incremental != config->incremental) {
        PyErr_SetString(PyExc_ValueError, "the network does not fit the signature");
    }
    return !PyErr_Occurred();
}

static PyObject *create(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords))
{
    edgeseg_config config = {0};
    edgeseg_signature signature = {0};
    PyObject *names, *model;
    int mains, batch, subject = EDGESEG_HUMAN, has_triggers = false;
    if (!PyArg_ParseTuple(arguments, "dO!idO&iO|ip", &config.rate_hz, &PyTuple_Type, &names, &mains,
                          &config.latency_s, read_signature, &signature, &batch, &model, &subject,
                          &has_triggers)) {
        return NULL;
    }
    config.mains = (edgeseg_mains)mains;
    config.subject = (edgeseg_subject)subject;
    config.incremental = signature.is_incremental;
    config.offline = config.latency_s == 0;
    Stream *self = (Stream *)PyType_GenericAlloc(type, 0);
    if (self) {
        self->names = Py_NewRef(names);
        self->model = Py_NewRef(model);
        self->signature = signature;
        self->batch = batch;
        if (!start(self, &config, has_triggers)) {
            Py_CLEAR(self);
        }
    }
    return (PyObject *)self;
}

bool is_free(const Stream *self)
{
    if (self->is_busy) {
        PyErr_SetString(PyExc_RuntimeError, "another thread is using this stream; give each its own");
    }
    return !self->is_busy;
}

PyThreadState *begin_work(Stream *self)
{
    self->is_busy = true;
    return PyEval_SaveThread();
}

void end_work(Stream *self, PyThreadState *thread)
{
    PyEval_RestoreThread(thread);
    self->is_busy = false;
}

bool read_block(const Stream *self, const Py_buffer *samples, edgeseg_block *block)
{
    const Py_ssize_t rows = rows_in(samples, (size_t)self->stream->count * sizeof(double));
    *block = (edgeseg_block){samples->buf, (size_t)rows};
    return rows >= 0 && is_free(self);
}

static PyObject *run(Stream *self, PyObject *arguments)
{
    Py_buffer samples;
    edgeseg_block block;
    if (!PyArg_ParseTuple(arguments, "y*", &samples)) {
        return NULL;
    }
    if (self->model == Py_None) {
        PyErr_SetString(PyExc_ValueError, "this stream has no network");
    } else if (read_block(self, &samples, &block)) {
        PyThreadState *thread = begin_work(self);
        if (edgeseg_is_incremental(self->stream)) {
            edgeseg_step_through(self->stream, &self->network, block);
        } else {
            edgeseg_run_through(self->stream, &self->network, self->work, block);
        }
        end_work(self, thread);
    }
    PyBuffer_Release(&samples);
    return none_unless_failed();
}

static PyObject *end_gaps(Stream *self, PyObject *Py_UNUSED(arguments))
{
    if (is_free(self)) {
        edgeseg_end_gaps(self->stream);
    }
    return none_unless_failed();
}

static PyObject *end_signal(Stream *self, PyObject *Py_UNUSED(arguments))
{
    if (is_free(self)) {
        edgeseg_end_signal(self->stream);
    }
    return none_unless_failed();
}

static PyObject *events(Stream *self, PyObject *reason)
{
    return is_free(self) ? take_events(&self->log, self->names, reason) : NULL;
}

static PyObject *beat_positions(Stream *self, PyObject *Py_UNUSED(arguments))
{
    PyObject *positions = is_free(self) ? PyList_New(0) : NULL;
    for (size_t index = 0; positions && index < self->log.count; index++) {
        if (self->log.records[index].kind == BEAT) {
            append(&positions, PyFloat_FromDouble(self->log.records[index].position));
        }
    }
    return positions;
}

static PyObject *totals(Stream *self, PyObject *Py_UNUSED(arguments))
{
    const edgeseg_stream *stream = self->stream;
    return Py_BuildValue("LLLLL", (long long)stream->taken.samples, (long long)stream->decoded.samples,
                         (long long)stream->lost_samples, self->log.beats, self->log.gaps);
}

static PyObject *read_timeline(Stream *self, PyObject *arguments)
{
    enum { TRACE_ROW = 4, ROWS };
    const edgeseg_stream *stream = self->stream;
    const Py_ssize_t used = (Py_ssize_t)(stream->end - stream->origin);
    Py_buffer rows;
    if (!is_free(self) || !PyArg_ParseTuple(arguments, "w*", &rows)) {
        return NULL;
    }
    const Py_ssize_t width = rows_in(&rows, (size_t)stream->count * ROWS * sizeof(float));
    if (width > used) {
        PyErr_SetString(PyExc_ValueError, "the timeline is not so long");
    }
    for (int channel = 0; !PyErr_Occurred() && channel < stream->count; channel++) {
        const edgeseg_timeline *timeline = &stream->channels[channel].timeline;
        float *own = (float *)rows.buf + channel * ROWS * width;
        for (int row = EDGESEG_P; row <= TRACE_ROW; row++) {
            const float *source = row == TRACE_ROW ? timeline->trace : timeline->waves[row - EDGESEG_P];
            memcpy(own + row * width, source + used - width, (size_t)width * sizeof(float));
        }
        for (Py_ssize_t at = 0; at < width; at++) {
            own[at] =
                1 - own[EDGESEG_P * width + at] - own[EDGESEG_QRS * width + at] - own[EDGESEG_T * width + at];
        }
    }
    PyBuffer_Release(&rows);
    return PyErr_Occurred()
               ? NULL
               : Py_BuildValue("LL", (long long)(stream->end - width), (long long)edgeseg_final(stream));
}

static PyMethodDef methods[] = {
    METHOD("run", run),
    METHOD("take", take),
    METHOD("decode", decode),
    METHOD("end_gaps", end_gaps),
    METHOD("end_signal", end_signal),
    {"events", (PyCFunction)events, METH_O, NULL},
    METHOD("beat_positions", beat_positions),
    METHOD("totals", totals),
    METHOD("read_timeline", read_timeline),
    {0},
};
static PyType_Slot slots[] = {{Py_tp_new, create}, {Py_tp_dealloc, destroy}, {Py_tp_methods, methods}, {0}};
PyType_Spec stream_spec = {"edgeseg._core.Stream", sizeof(Stream), 0, Py_TPFLAGS_DEFAULT, slots};
