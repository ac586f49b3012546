/* Resampling and conditioning on their own, for training and for what is drawn. */
#include "binding.h"

void write_inputs(const edgeseg_workspace *work, const edgeseg_signature *signature, float *inputs)
{
    for (int feature = 0; feature < signature->features; feature++) {
        float own[EDGESEG_WINDOW];
        edgeseg_write_feature(work, signature->normalisation, feature, own);
        for (int at = 0; at < EDGESEG_WINDOW; at++) {
            inputs[at * signature->features + feature] = own[at];
        }
    }
}

typedef struct {
    edgeseg_resampler clock;
    edgeseg_resampled channels[];
} resampler;

static void resample_all(resampler *own, int count, edgeseg_block block, double *outputs, size_t length)
{
    for (size_t made = 0; made < length;) {
        const size_t needed = (size_t)(own->clock.needed - own->clock.taken);
        const size_t taken = block.length && block.length < needed ? block.length : needed;
        for (int index = 0; index < count; index++) {
            const double *samples = block.length ? block.samples + index : NULL;
            edgeseg_resample(&own->clock, &own->channels[index], samples, count, (int)taken);
        }
        if (block.length) {
            block = (edgeseg_block){block.samples + taken * (size_t)count, block.length - taken};
        }
        if (edgeseg_resampler_advance(&own->clock, (int)taken)) {
            const size_t wanted = length - made < EDGESEG_TILE ? length - made : EDGESEG_TILE;
            for (int index = 0; index < count; index++) {
                const double *tile = edgeseg_newest(&own->clock, &own->channels[index], EDGESEG_TILE);
                memcpy(outputs + (size_t)index * length + made, tile, wanted * sizeof *tile);
            }
            made += wanted;
        }
    }
}

PyObject *resample(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    Py_buffer samples, outputs;
    Py_ssize_t rows, length;
    double rate;
    int count;
    if (!PyArg_ParseTuple(arguments, "y*diw*", &samples, &rate, &count, &outputs)) {
        return NULL;
    }
    const size_t row_bytes = (size_t)count * sizeof(double);
    void *allocation = NULL;
    resampler *own;
    if (count < 1 || !(rate >= EDGESEG_MIN_RATE && rate <= EDGESEG_MAX_RATE)) {
        PyErr_SetString(PyExc_ValueError, "the rate or the number of channels is out of range");
    } else if ((rows = rows_in(&samples, row_bytes)) >= 0 && (length = rows_in(&outputs, row_bytes)) >= 0 &&
               (own = aligned_zeros(sizeof *own + (size_t)count * sizeof *own->channels, &allocation))) {
        PyThreadState *thread = PyEval_SaveThread();
        edgeseg_resampler_start(&own->clock, rate, EDGESEG_TILE);
        for (int index = 0; index < count; index++) {
            edgeseg_resampled_start(&own->channels[index]);
        }
        resample_all(own, count, (edgeseg_block){samples.buf, (size_t)rows}, outputs.buf, (size_t)length);
        PyEval_RestoreThread(thread);
    }
    PyMem_Free(allocation);
    PyBuffer_Release(&samples);
    PyBuffer_Release(&outputs);
    return none_unless_failed();
}

PyObject *condition(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { WINDOWS, INPUTS, TRACES, SCALES, MISSING, ARRAYS };
    Py_buffer arrays[ARRAYS];
    edgeseg_config config = {0};
    edgeseg_signature signature;
    int mains, subject = EDGESEG_HUMAN;
    if (!PyArg_ParseTuple(arguments, "y*diO&w*w*w*w*|i", &arrays[WINDOWS], &config.rate_hz, &mains,
                          read_signature, &signature, &arrays[INPUTS], &arrays[TRACES], &arrays[SCALES],
                          &arrays[MISSING], &subject)) {
        return NULL;
    }
    config.mains = (edgeseg_mains)mains;
    config.subject = (edgeseg_subject)subject;
    const size_t count = (size_t)arrays[SCALES].len / sizeof(double), values = count * EDGESEG_WINDOW;
    const size_t features = (size_t)signature.features;
    if (subject < EDGESEG_HUMAN || subject > EDGESEG_MOUSE) {
        PyErr_SetString(PyExc_ValueError, "there is no such subject");
    } else if (has_bytes(&arrays[WINDOWS], values * sizeof(double)) &&
               has_bytes(&arrays[TRACES], values * sizeof(float)) &&
               has_bytes(&arrays[INPUTS], values * features * sizeof(float)) &&
               has_bytes(&arrays[MISSING], values)) {
        PyThreadState *thread = PyEval_SaveThread();
        for (size_t row = 0; row < count; row++) {
            const size_t first = row * EDGESEG_WINDOW;
            edgeseg_workspace work;
            edgeseg_condition((const double *)arrays[WINDOWS].buf + first, &config, &work);
            write_inputs(&work, &signature, (float *)arrays[INPUTS].buf + first * features);
            memcpy((float *)arrays[TRACES].buf + first, work.window.trace, sizeof work.window.trace);
            memcpy((uint8_t *)arrays[MISSING].buf + first, work.window.missing, sizeof work.window.missing);
            ((double *)arrays[SCALES].buf)[row] = (double)work.window.scale;
        }
        PyEval_RestoreThread(thread);
    }
    for (int index = 0; index < ARRAYS; index++) {
        PyBuffer_Release(&arrays[index]);
    }
    return none_unless_failed();
}

PyObject *filter_samples(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { SAMPLES, INPUTS, TRACES, MISSING, ARRAYS };
    Py_buffer arrays[ARRAYS];
    edgeseg_config config = {0};
    int mains, subject;
    Py_ssize_t length;
    if (!PyArg_ParseTuple(arguments, "y*ndiiw*w*w*", &arrays[SAMPLES], &length, &config.rate_hz, &mains,
                          &subject, &arrays[INPUTS], &arrays[TRACES], &arrays[MISSING])) {
        return NULL;
    }
    config.mains = (edgeseg_mains)mains;
    config.subject = (edgeseg_subject)subject;
    const size_t values = (size_t)arrays[MISSING].len;
    if (subject < EDGESEG_HUMAN || subject > EDGESEG_MOUSE || length < 1) {
        PyErr_SetString(PyExc_ValueError, "there is no such subject or length");
    } else if (has_bytes(&arrays[SAMPLES], values * sizeof(double)) &&
               has_bytes(&arrays[INPUTS], values * 2 * sizeof(float)) &&
               has_bytes(&arrays[TRACES], values * sizeof(float))) {
        PyThreadState *thread = PyEval_SaveThread();
        edgeseg_filters filters;
        for (size_t at = 0; at < values; at++) {
            if (at % (size_t)length == 0) {
                edgeseg_filters_start(&filters, &config);
            }
            const edgeseg_filtered made =
                edgeseg_filter_sample(&filters, ((double *)arrays[SAMPLES].buf)[at]);
            memcpy((float *)arrays[INPUTS].buf + 2 * at, made.inputs, sizeof made.inputs);
            ((float *)arrays[TRACES].buf)[at] = made.trace;
            ((uint8_t *)arrays[MISSING].buf)[at] = made.is_missing;
        }
        PyEval_RestoreThread(thread);
    }
    for (int index = 0; index < ARRAYS; index++) {
        PyBuffer_Release(&arrays[index]);
    }
    return none_unless_failed();
}
