/* Stream: the core's stream, around its own network, or in two halves around another runtime. */
#include "binding.h"

typedef struct {
    PyObject_HEAD
    edgeseg_stream *stream;
    edgeseg_channel *channels;
    edgeseg_workspace *work;
    journal log;
    PyObject *names;
    bool is_busy;
    /* With the core's own network: */
    PyObject *model;
    edgeseg_network network;
    void *network_allocation;
    /* With another runtime, a batch of steps waits for its logits: */
    edgeseg_signature signature;
    edgeseg_window *windows;
    edgeseg_progress *progress;
    int batch, steps_taken, steps_decoded;
} Stream;

static void destroy(Stream *self)
{
    Py_XDECREF(self->names);
    Py_XDECREF(self->model);
    PyMem_Free(self->stream);
    PyMem_Free(self->channels);
    PyMem_Free(self->work);
    PyMem_Free(self->network_allocation);
    PyMem_Free(self->windows);
    PyMem_Free(self->progress);
    free(self->log.records);
    free_object((PyObject *)self);
}

static bool start(Stream *self, edgeseg_config *config)
{
    const size_t count = (size_t)PyTuple_Size(self->names), batch = (size_t)self->batch;
    self->log.stream = self->stream = PyMem_Malloc(sizeof *self->stream);
    self->channels = PyMem_Malloc(count * sizeof *self->channels);
    self->work = PyMem_Malloc(sizeof *self->work);
    self->windows = PyMem_Calloc(batch * count, sizeof *self->windows);
    self->progress = PyMem_Calloc(batch, sizeof *self->progress);
    if (!self->stream || !self->channels || !self->work || !self->windows || !self->progress) {
        PyErr_NoMemory();
        return false;
    }
    report_to(&self->log, config);
    if (!edgeseg_init(self->stream, self->channels, (int)count, config)) {
        PyErr_SetString(PyExc_ValueError, "the rate, latency, subject or number of channels is out of range");
        return false;
    }
    return self->model == Py_None || open_network(self->model, &self->network, &self->network_allocation);
}

static PyObject *create(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords))
{
    edgeseg_config config = {0};
    edgeseg_signature signature = {0};
    PyObject *names, *model;
    int mains, batch, subject = EDGESEG_HUMAN;
    if (!PyArg_ParseTuple(arguments, "dO!idO&iO|i", &config.rate_hz, &PyTuple_Type, &names, &mains,
                          &config.latency_s, read_signature, &signature, &batch, &model, &subject)) {
        return NULL;
    }
    config.mains = (edgeseg_mains)mains;
    config.subject = (edgeseg_subject)subject;
    config.offline = config.latency_s == 0;
    Stream *self = (Stream *)PyType_GenericAlloc(type, 0);
    if (self) {
        self->names = Py_NewRef(names);
        self->model = Py_NewRef(model);
        self->signature = signature;
        self->batch = batch;
        if (!start(self, &config)) {
            Py_CLEAR(self);
        }
    }
    return (PyObject *)self;
}

/* A stream is for one thread at a time. A second one gets an exception, not a corrupt state. */
static bool is_free(const Stream *self)
{
    if (self->is_busy) {
        PyErr_SetString(PyExc_RuntimeError, "another thread is using this stream; give each its own");
    }
    return !self->is_busy;
}

static PyThreadState *begin_work(Stream *self)
{
    self->is_busy = true;
    return PyEval_SaveThread();
}

static void end_work(Stream *self, PyThreadState *thread)
{
    PyEval_RestoreThread(thread);
    self->is_busy = false;
}

static bool read_block(const Stream *self, const Py_buffer *samples, edgeseg_block *block)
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
        edgeseg_run_through(self->stream, &self->network, self->work, block);
        end_work(self, thread);
    }
    PyBuffer_Release(&samples);
    return none_unless_failed();
}

static size_t live_windows(const edgeseg_window *windows, size_t count)
{
    size_t live = 0;
    for (size_t index = 0; index < count; index++) {
        live += windows[index].scale > 0;
    }
    return live;
}

static void fill_batch(Stream *self, edgeseg_block *block, float *inputs)
{
    const int count = self->stream->count, input_values = EDGESEG_WINDOW * self->signature.features;
    edgeseg_window *window = self->windows + self->steps_taken * count;
    inputs += live_windows(self->windows, (size_t)(self->steps_taken * count)) * (size_t)input_values;
    while (self->steps_taken < self->batch && edgeseg_take(self->stream, block)) {
        self->progress[self->steps_taken++] = self->stream->taken;
        for (int channel = 0; channel < count; channel++) {
            edgeseg_next_window(self->stream, channel, self->work);
            *window++ = self->work->window;
            if (self->work->window.scale > 0) {
                write_inputs(self->work, &self->signature, inputs);
                inputs += input_values;
            }
        }
    }
}

static PyObject *take(Stream *self, PyObject *arguments)
{
    const size_t count = (size_t)self->stream->count;
    const size_t window_bytes = EDGESEG_WINDOW * (size_t)self->signature.features * sizeof(float);
    Py_buffer samples, inputs;
    edgeseg_block block;
    PyObject *result = NULL;
    if (!PyArg_ParseTuple(arguments, "y*w*", &samples, &inputs)) {
        return NULL;
    }
    if (read_block(self, &samples, &block) &&
        has_bytes(&inputs, (size_t)self->batch * count * window_bytes)) {
        const size_t length = block.length;
        PyThreadState *thread = begin_work(self);
        fill_batch(self, &block, inputs.buf);
        end_work(self, thread);
        const size_t live = live_windows(self->windows, (size_t)self->steps_taken * count);
        result =
            Py_BuildValue("nin", (Py_ssize_t)(length - block.length), self->steps_taken, (Py_ssize_t)live);
    }
    PyBuffer_Release(&samples);
    PyBuffer_Release(&inputs);
    return result;
}

static void decode_step(Stream *self, const edgeseg_window *windows, const float *values)
{
    edgeseg_begin_step(self->stream, self->progress[self->steps_decoded++]);
    for (int channel = 0; channel < self->stream->count; channel++) {
        const edgeseg_logits logits = {&self->signature, windows[channel].scale > 0 ? values : NULL, NULL};
        edgeseg_add_trace(self->stream, channel, &windows[channel]);
        edgeseg_add_logits(self->stream, channel, &logits);
        values += logits.values ? EDGESEG_WINDOW * self->signature.classes : 0;
    }
    edgeseg_decode(self->stream, &self->signature.weights);
    if (self->steps_decoded == self->steps_taken) {
        self->steps_decoded = self->steps_taken = 0;
    }
}

static PyObject *decode(Stream *self, PyObject *arguments)
{
    const size_t count = (size_t)self->stream->count;
    const size_t window_bytes = EDGESEG_WINDOW * (size_t)self->signature.classes * sizeof(float);
    Py_buffer logits;
    if (!is_free(self) || !PyArg_ParseTuple(arguments, "y*", &logits)) {
        return NULL;
    }
    const edgeseg_window *windows = self->windows + (size_t)self->steps_decoded * count;
    const size_t used = self->steps_taken ? live_windows(windows, count) : 0;
    if (!self->steps_taken || (size_t)logits.len < used * window_bytes) {
        PyErr_SetString(PyExc_ValueError, "no step is waiting, or its logits are too few");
    } else {
        PyThreadState *thread = begin_work(self);
        decode_step(self, windows, logits.buf);
        end_work(self, thread);
    }
    PyBuffer_Release(&logits);
    return PyErr_Occurred() ? NULL : PyLong_FromSize_t(used);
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
