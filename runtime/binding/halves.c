/* A stream's two halves, between which another runtime runs a batch of steps. */
#include "binding.h"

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

/* `inputs` are channels x the batch's samples x 2. */
static void fill_incremental_batch(Stream *self, edgeseg_block *block, float *inputs)
{
    const int count = self->stream->count;
    for (; self->steps_taken < self->batch && edgeseg_take(self->stream, block); self->steps_taken++) {
        self->progress[self->steps_taken] = self->stream->taken;
        for (int channel = 0; channel < count; channel++) {
            edgeseg_step *step = &self->steps[self->steps_taken * count + channel];
            edgeseg_next_step(self->stream, channel, step);
            memcpy(inputs + (channel * self->batch + self->steps_taken) * EDGESEG_STEP * 2, step->inputs,
                   sizeof step->inputs);
        }
    }
}

PyObject *take(Stream *self, PyObject *arguments)
{
    const size_t count = (size_t)self->stream->count;
    const size_t window_bytes =
        (self->steps ? EDGESEG_STEP : EDGESEG_WINDOW) * (size_t)self->signature.features * sizeof(float);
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
        (self->steps ? fill_incremental_batch : fill_batch)(self, &block, inputs.buf);
        end_work(self, thread);
        const size_t live = self->steps ? 0 : live_windows(self->windows, (size_t)self->steps_taken * count);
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

/* All the steps of the batch. `outputs` are channels x their samples x outputs. */
static PyObject *decode_incremental(Stream *self, PyObject *arguments)
{
    const int count = self->stream->count, steps = self->steps_taken;
    const size_t values = EDGESEG_STEP * (size_t)(self->signature.classes + EDGESEG_EARLY_OUTPUTS);
    Py_buffer outputs;
    if (!is_free(self) || !PyArg_ParseTuple(arguments, "y*", &outputs)) {
        return NULL;
    }
    if (has_bytes(&outputs, (size_t)(count * steps) * values * sizeof(float))) {
        PyThreadState *thread = begin_work(self);
        for (int step = 0; step < steps; step++) {
            edgeseg_begin_step(self->stream, self->progress[step]);
            for (int channel = 0; channel < count; channel++) {
                const float *own = (const float *)outputs.buf + (size_t)(channel * steps + step) * values;
                edgeseg_opinions opinions;
                edgeseg_opinions_of_outputs(&self->signature, own, &opinions);
                edgeseg_add_step(self->stream, channel, &self->steps[step * count + channel], &opinions);
            }
            edgeseg_end_step(self->stream, &self->signature.weights);
        }
        self->steps_taken = 0;
        end_work(self, thread);
    }
    PyBuffer_Release(&outputs);
    return PyErr_Occurred() ? NULL : PyLong_FromLong(steps);
}

PyObject *decode(Stream *self, PyObject *arguments)
{
    if (self->steps) {
        return decode_incremental(self, arguments);
    }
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
