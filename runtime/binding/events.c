/* Keeps what the core reports, and makes it into the objects of edgeseg.events. */
#include "binding.h"

#include <math.h>

event_class event_classes[EVENT_KINDS];
static PyObject *wave_names, *statuses; /* tuples, in the order of the core's enumerations */

static bool load_class(PyObject *module, const char *name, event_class *own)
{
    own->type = PyObject_GetAttrString(module, name);
    PyObject *fields = own->type ? PyObject_GetAttrString(own->type, "__match_args__") : NULL;
    for (; fields && own->fields < PyTuple_Size(fields) && own->fields < MOST_FIELDS; own->fields++) {
        if (!(own->slots[own->fields] = PyObject_GetAttr(own->type, PyTuple_GetItem(fields, own->fields)))) {
            break;
        }
    }
    Py_XDECREF(fields);
    if (PyErr_Occurred()) {
        return false;
    }
    /* Through the slots' own descriptors, which is several times as fast as a frozen dataclass's __init__. */
    own->get = (descrgetfunc)PyType_GetSlot(Py_TYPE(own->slots[0]), Py_tp_descr_get);
    own->set = (descrsetfunc)PyType_GetSlot(Py_TYPE(own->slots[0]), Py_tp_descr_set);
    return true;
}

bool load_event_classes(void)
{
    static const char *const names[EVENT_KINDS] = {"Beat", "Wave", "Quality", "Consensus", "Gap", "Trigger"};
    PyObject *module = PyImport_ImportModule("edgeseg.events");
    bool is_loaded = module && (wave_names = PyObject_GetAttrString(module, "WAVE_NAMES")) &&
                     (statuses = PyObject_GetAttrString(module, "STATUSES"));
    for (int kind = 0; is_loaded && kind < EVENT_KINDS; kind++) {
        is_loaded = load_class(module, names[kind], &event_classes[kind]);
    }
    Py_XDECREF(module);
    return is_loaded;
}

static void keep(journal *log, record entry)
{
    if (log->count == log->capacity) {
        const size_t capacity = 2 * log->capacity + 64;
        record *records = realloc(log->records, capacity * sizeof *records);
        if (!records) {
            log->is_out_of_memory = true;
            return;
        }
        log->records = records;
        log->capacity = capacity;
    }
    log->records[log->count++] = entry;
}

static void on_beat(const edgeseg_beat *beat, void *user)
{
    journal *log = user;
    edgeseg_channel *channel = &log->stream->channels[beat->channel];
    keep(log, (record){BEAT, edgeseg_kept_beat(channel, channel->beats.reported)->position, {.beat = *beat}});
    log->beats++;
}

static void on_wave(const edgeseg_wave *wave, void *log)
{
    keep(log, (record){WAVE, 0, {.wave = *wave}});
}

static void on_quality(const edgeseg_quality *quality, void *log)
{
    keep(log, (record){QUALITY, 0, {.quality = *quality}});
}

static void on_consensus(const edgeseg_consensus *consensus, void *log)
{
    keep(log, (record){CONSENSUS, 0, {.consensus = *consensus}});
}

static void on_gap(const edgeseg_gap *gap, void *user)
{
    journal *log = user;
    keep(log, (record){GAP, 0, {.gap = *gap}});
    log->gaps++;
}

static void on_trigger(const edgeseg_trigger *trigger, void *log)
{
    keep(log, (record){TRIGGER, 0, {.trigger = *trigger}});
}

void report_to(journal *log, edgeseg_config *config, bool has_triggers)
{
    config->on_trigger = has_triggers ? on_trigger : NULL;
    config->on_beat = on_beat;
    config->on_wave = on_wave;
    config->on_quality = on_quality;
    config->on_consensus = on_consensus;
    config->on_gap = on_gap;
    config->user = log;
}

/* Python's round(value, 3) for `steps` of 1e3. A product can look like a tie when it is none. */
static double rounded(double value, double steps)
{
    const double product = value * steps;
    double whole = rint(product);
    if (fabs(product - whole) == 0.5) {
        const double error = fma(value, steps, -product);
        whole = error > 0 ? product + 0.5 : error < 0 ? product - 0.5 : whole;
    }
    return whole / steps;
}

static double seconds(int64_t sample, double rate)
{
    return rounded((double)sample / rate, 1e6);
}

static PyObject *share(float value)
{
    return PyFloat_FromDouble(rounded((double)value, 1e3));
}

static PyObject *positive_or_none(double value)
{
    return value > 0 ? PyFloat_FromDouble(value) : Py_NewRef(Py_None);
}

static PyObject *item(PyObject *tuple, int index)
{
    return Py_XNewRef(PyTuple_GetItem(tuple, index));
}

/* Takes over the values, any of which may be null after a failure. */
static PyObject *new_event(event_kind kind, PyObject *const values[MOST_FIELDS])
{
    const event_class *own = &event_classes[kind];
    PyObject *event = PyType_GenericAlloc((PyTypeObject *)own->type, 0);
    for (int field = 0; field < own->fields; field++) {
        if (event && (!values[field] || own->set(own->slots[field], event, values[field]) < 0)) {
            Py_CLEAR(event);
        }
        Py_XDECREF(values[field]);
    }
    if (event) {
        PyObject_GC_UnTrack(event); /* it holds only numbers and strings */
    }
    return event;
}

#define EVENT(kind, ...) new_event(kind, (PyObject *[MOST_FIELDS]){__VA_ARGS__})

static PyObject *event_of(const record *entry, double rate, PyObject *names, PyObject *reason)
{
    switch (entry->kind) {
    case BEAT: {
        const edgeseg_beat *beat = &entry->as.beat;
        const double time = seconds(beat->sample, rate),
                     rr = rounded(time - seconds(beat->sample - beat->rr, rate), 1e6);
        return EVENT(BEAT, item(names, beat->channel), PyLong_FromLongLong(beat->sample),
                     PyFloat_FromDouble(time), positive_or_none(rr), share(beat->confidence),
                     PyFloat_FromDouble(seconds(beat->emitted, rate)));
    }
    case WAVE: {
        const edgeseg_wave *wave = &entry->as.wave;
        return EVENT(WAVE, item(names, wave->channel), item(wave_names, (int)wave->wave - EDGESEG_P),
                     PyFloat_FromDouble((double)wave->onset_ms / 1000),
                     PyFloat_FromDouble((double)wave->offset_ms / 1000), share(wave->confidence));
    }
    case QUALITY: {
        const edgeseg_quality *quality = &entry->as.quality;
        return EVENT(QUALITY, item(names, quality->channel), PyFloat_FromDouble(quality->second),
                     share(quality->score), share(quality->heartbeat_score),
                     item(statuses, (int)quality->status));
    }
    case CONSENSUS: {
        const edgeseg_consensus *consensus = &entry->as.consensus;
        return EVENT(CONSENSUS, PyFloat_FromDouble(seconds(consensus->sample, rate)),
                     positive_or_none(rounded(consensus->heart_rate, 10)),
                     item(names, consensus->best_channel), share(consensus->agreement));
    }
    case TRIGGER: {
        const edgeseg_trigger *trigger = &entry->as.trigger;
        return EVENT(TRIGGER, item(names, trigger->channel),
                     PyFloat_FromDouble(seconds(trigger->emitted, rate)), share(trigger->confidence));
    }
    default: {
        const edgeseg_gap *gap = &entry->as.gap;
        return EVENT(GAP, PyFloat_FromDouble(seconds(gap->start, rate)),
                     PyFloat_FromDouble(seconds(gap->end, rate)), Py_NewRef(reason),
                     item(names, gap->channel));
    }
    }
}

PyObject *take_events(journal *log, PyObject *names, PyObject *reason)
{
    PyObject *events = log->is_out_of_memory ? PyErr_NoMemory() : PyList_New(0);
    for (size_t index = 0; events && index < log->count; index++) {
        append(&events, event_of(&log->records[index], log->stream->config.rate_hz, names, reason));
    }
    log->count = 0;
    return events;
}
