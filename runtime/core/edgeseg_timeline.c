/* Joins the network's opinions of overlapping windows into one for each sample. */
#include <string.h>

#include "edgeseg_internal.h"

/* Columns that are kept when the rest make room. */
static int kept_columns(const edgeseg_stream *stream)
{
    return EDGESEG_MIN(TIMELINE_HISTORY + edgeseg_span(stream), EDGESEG_TIMELINE_ROOM - edgeseg_hop(stream));
}

static const float *gains_of(const edgeseg_stream *stream)
{
    return edgeseg_is_offline(stream) ? edgeseg_offline_gains : edgeseg_live_gains;
}

void edgeseg_timeline_start(edgeseg_stream *stream)
{
    stream->origin = -kept_columns(stream);
}

static void keep_newest(edgeseg_timeline *timeline, int first, size_t count)
{
    memmove(timeline->trace, timeline->trace + first, count * sizeof(float));
    memmove(timeline->missing, timeline->missing + first, count);
    for (int wave = 0; wave < 3; wave++) {
        memmove(timeline->waves[wave], timeline->waves[wave] + first, count * sizeof(edgeseg_probability));
    }
}

void edgeseg_begin_step(edgeseg_stream *stream, edgeseg_progress progress)
{
    const int used = edgeseg_column_of(stream, stream->end), kept = kept_columns(stream);
    if (used + edgeseg_hop(stream) > EDGESEG_TIMELINE_ROOM) {
        for (int index = 0; index < stream->count; index++) {
            keep_newest(&stream->channels[index].timeline, used - kept, (size_t)kept);
        }
        stream->origin += used - kept;
    }
    stream->end += edgeseg_hop(stream);
    stream->decoded = progress;
    stream->windows++;
}

EDGESEG_VECTORISED void edgeseg_add_trace(edgeseg_stream *stream, int channel, const edgeseg_window *window)
{
    edgeseg_timeline *timeline = &stream->channels[channel].timeline;
    const int span = edgeseg_span(stream), hop = edgeseg_hop(stream);
    const int first = edgeseg_column_of(stream, stream->end) - span, fresh = first + span - hop;
    const float *gains = gains_of(stream), scale = window->scale;
    memset(timeline->trace + fresh, 0, (size_t)hop * sizeof(float));
    memset(timeline->missing + fresh, true, (size_t)hop);
    for (int wave = 0; wave < 3; wave++) {
        memset(timeline->waves[wave] + fresh, 0, (size_t)hop * sizeof(edgeseg_probability));
    }
    for (int place = 0; place < span; place++) {
        float *estimate = &timeline->trace[first + place];
        *estimate += gains[place] * (window->trace[WINDOW - span + place] * scale - *estimate);
    }
    for (int place = 0; place < span; place++) {
        timeline->missing[first + place] &= window->missing[WINDOW - span + place];
    }
    stream->channels[channel].meter.faults = window->faults;
}

/* Called with a constant number of classes, it is compiled for that stride. */
static inline void read_scores(const edgeseg_logits *logits, int classes, int first, int count,
                               float scores[][CHUNK])
{
    const edgeseg_signature signature = *logits->signature;
    if (EDGESEG_HOST && logits->values) {
        const float *values = logits->values + first * classes;
        for (int at = 0; at < count; at++) {
            for (int kind = 0; kind < classes; kind++) {
                scores[kind][at] = values[at * classes + kind] * signature.sharpness;
            }
        }
        return;
    }
    const int8_t *restrict levels = logits->levels + first * classes;
    for (int at = 0; at < count; at++) {
        for (int kind = 0; kind < classes; kind++) {
            const float value =
                (float)(levels[at * classes + kind] - signature.output_zero_point) * signature.output_scale;
            scores[kind][at] = value * signature.sharpness;
        }
    }
}

/* Leaves the probabilities of P, QRS and T in their rows of `scores`. An extrasystole counts as a QRS. */
EDGESEG_VECTORISED static void softmax(const edgeseg_logits *logits, int first, int count,
                                       float scores[][CHUNK])
{
    const int classes = logits->signature->classes;
    float top[CHUNK], total[CHUNK];
    if (EDGESEG_HOST && classes == 4) {
        read_scores(logits, 4, first, count, scores);
    } else {
        read_scores(logits, classes, first, count, scores);
    }
    for (int at = 0; at < count; at++) {
        top[at] = scores[0][at];
        total[at] = 0;
    }
    for (int kind = 1; kind < classes; kind++) {
        for (int at = 0; at < count; at++) {
            top[at] = EDGESEG_MAX(top[at], scores[kind][at]);
        }
    }
    for (int kind = 0; kind < classes; kind++) {
        for (int at = 0; at < count; at++) {
            scores[kind][at] -= top[at];
        }
        edgeseg_exponentiate(scores[kind], count);
        for (int at = 0; at < count; at++) {
            total[at] += scores[kind][at];
        }
    }
    for (int at = 0; classes > 4 && at < count; at++) {
        scores[EDGESEG_QRS][at] += scores[4][at];
    }
    for (int at = 0; at < count; at++) {
        const float share = 1 / total[at];
        scores[EDGESEG_P][at] *= share;
        scores[EDGESEG_QRS][at] *= share;
        scores[EDGESEG_T][at] *= share;
    }
}

static inline edgeseg_probability stored(float probability)
{
    return (edgeseg_probability)(EDGESEG_HOST ? probability : probability * UINT16_MAX + 0.5f);
}

EDGESEG_VECTORISED void edgeseg_add_logits(edgeseg_stream *stream, int channel, const edgeseg_logits *logits)
{
    edgeseg_timeline *timeline = &stream->channels[channel].timeline;
    const int span = edgeseg_span(stream);
    for (int place = 0; place < span; place += CHUNK) {
        const int count = EDGESEG_MIN(span - place, CHUNK);
        const int first = edgeseg_column_of(stream, stream->end) - span + place;
        const float *gains = gains_of(stream) + place;
        float scores[EDGESEG_MOST_CLASSES][CHUNK];
        if (logits->values || logits->levels) {
            softmax(logits, WINDOW - span + place, count, scores);
        } else {
            memset(scores, 0, sizeof scores);
        }
        for (int wave = EDGESEG_P; wave <= EDGESEG_T; wave++) {
            for (int at = 0; at < count; at++) {
                const float opinion = scores[wave][at] * (float)(1 - timeline->missing[first + at]);
                const float estimate = edgeseg_probability_at(timeline, wave, first + at);
                timeline->waves[wave - EDGESEG_P][first + at] =
                    stored(estimate + gains[at] * (opinion - estimate));
            }
        }
    }
}
