/* edgeseg._core: the C core for Python, through the stable ABI. edgeseg/_core.pyi describes it. */
#ifndef BINDING_H
#define BINDING_H

#define PY_SSIZE_T_CLEAN
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdlib.h>
#include <string.h>

#include "edgeseg_core.h"

#define METHOD(name, function) \
    { \
        name, (PyCFunction)function, METH_VARARGS, NULL \
    }

/* module.c */
/* The number of rows of `row_bytes` in a buffer. Unless it is whole, -1 with an exception. */
Py_ssize_t rows_in(const Py_buffer *buffer, size_t row_bytes);
/* False, with an exception, unless the buffer has just that size. */
bool has_bytes(const Py_buffer *buffer, size_t bytes);
/* Takes over `item`. If that is null or cannot be added, the list is cleared. */
void append(PyObject **list, PyObject *item);
PyObject *none_unless_failed(void);
/* Zeros, aligned for the vector kernels, within `*allocation`, which is for PyMem_Free(). */
void *aligned_zeros(size_t bytes, void **allocation);
void free_object(PyObject *self);
/* A converter for "O&", from (normalisation, features, classes, sharpness, weights as floats in bytes). */
int read_signature(PyObject *tuple, void *signature);

/* network.c */
extern PyType_Spec network_spec, session_spec;
extern PyObject *network_type;
/* Gives `network` its own memory, within `*allocation`, so that threads can share the model. */
bool open_network(PyObject *model, size_t channels, edgeseg_network *network, void **allocation);
PyObject *usable_kernels(PyObject *module, PyObject *arguments);

/* preprocessing.c */
/* Writes EDGESEG_WINDOW x features inputs. */
void write_inputs(const edgeseg_workspace *work, const edgeseg_signature *signature, float *inputs);
PyObject *resample(PyObject *module, PyObject *arguments);
PyObject *condition(PyObject *module, PyObject *arguments);
PyObject *filter_samples(PyObject *module, PyObject *arguments);

/* events.c */
typedef enum { BEAT, WAVE, QUALITY, CONSENSUS, GAP, TRIGGER, EVENT_KINDS } event_kind;

typedef struct {
    event_kind kind;
    double position; /* of a beat, on the timeline */
    union {
        edgeseg_beat beat;
        edgeseg_wave wave;
        edgeseg_quality quality;
        edgeseg_consensus consensus;
        edgeseg_gap gap;
        edgeseg_trigger trigger;
    } as;
} record;

/* What the core has reported. It is filled without the GIL, and made into objects afterwards. */
typedef struct {
    edgeseg_stream *stream;
    record *records;
    size_t count, capacity;
    long long beats, gaps;
    bool is_out_of_memory;
} journal;

#define MOST_FIELDS 6

/* One of the dataclasses of edgeseg.events. */
typedef struct {
    PyObject *type, *slots[MOST_FIELDS];
    descrgetfunc get;
    descrsetfunc set;
    int fields;
} event_class;

extern event_class event_classes[EVENT_KINDS];

bool load_event_classes(void);
void report_to(journal *log, edgeseg_config *config, bool has_triggers);
/* Empties the journal. `reason` is that of its gaps. */
PyObject *take_events(journal *log, PyObject *names, PyObject *reason);

/* stream.c */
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
    edgeseg_step *steps; /* in their place, for an incremental model */
    edgeseg_progress *progress;
    int batch, steps_taken, steps_decoded;
} Stream;

extern PyType_Spec stream_spec;
/* A stream is for one thread at a time. A second one gets an exception, not a corrupt state. */
bool is_free(const Stream *self);
PyThreadState *begin_work(Stream *self);
void end_work(Stream *self, PyThreadState *thread);
bool read_block(const Stream *self, const Py_buffer *samples, edgeseg_block *block);

/* halves.c */
PyObject *take(Stream *self, PyObject *arguments);
PyObject *decode(Stream *self, PyObject *arguments);

/* numbers.c */
PyObject *parse_table(PyObject *module, PyObject *arguments);

/* json.c */
PyObject *json_lines(PyObject *module, PyObject *arguments);

#endif
