/* Joins the network's opinions of overlapping windows into one for each sample. */
#include <string.h>

#include "edgeseg_internal.h"
#include "edgeseg_kernels.h"

/* Columns that are kept when the rest make room. */
static int kept_columns(const edgeseg_stream *stream)
{
    if (edgeseg_is_incremental(stream)) {
        return EDGESEG_MIN(TIMELINE_HISTORY + WINDOW, EDGESEG_TIMELINE_ROOM - EDGESEG_EARLY_DELAY -
                                                          EDGESEG_TIMELINE_SLACK - EDGESEG_STEP);
    }
    return EDGESEG_MIN(TIMELINE_HISTORY + edgeseg_span(stream), EDGESEG_TIMELINE_ROOM - edgeseg_hop(stream));
}

void edgeseg_timeline_start(edgeseg_stream *stream)
{
    stream->end = -edgeseg_delay(stream);
    stream->origin = stream->end - kept_columns(stream);
}

/* An incremental model's timeline moves often, and always by whole words. */
static void move_down(void *row, size_t bytes_each, int first, int count)
{
    int8_t *bytes = row;
    if (EDGESEG_HOST || EDGESEG_WINDOWED) {
        memmove(bytes, bytes + (size_t)first * bytes_each, (size_t)count * bytes_each);
    } else {
        edgeseg_copy_words(bytes, bytes + (size_t)first * bytes_each, count * (int)bytes_each);
    }
}

static void keep_newest(edgeseg_timeline *timeline, int first, int count)
{
    move_down(timeline->trace, sizeof *timeline->trace, first, count);
    move_down(timeline->missing, sizeof *timeline->missing, first, count);
    for (int wave = 0; wave < 3; wave++) {
        move_down(timeline->waves[wave], sizeof(edgeseg_probability), first, count);
    }
}

void edgeseg_begin_step(edgeseg_stream *stream, edgeseg_progress progress)
{
    const int used = edgeseg_column_of(stream, stream->end), kept = kept_columns(stream);
    if (used + edgeseg_step_length(stream) + edgeseg_delay(stream) > EDGESEG_TIMELINE_ROOM) {
        for (int index = 0; index < stream->count; index++) {
            keep_newest(&stream->channels[index].timeline, used - kept, kept + edgeseg_delay(stream));
        }
        stream->origin += used - kept;
    }
    stream->end += edgeseg_step_length(stream);
    stream->decoded = progress;
    stream->windows++;
#if !EDGESEG_HOST
    const bool may_leave_out =
        EDGESEG_INCREMENTAL || (!edgeseg_is_offline(stream) && (stream->steps_left_out & 7) != 7);
    stream->steps_left_out = (uint8_t)(stream->steps_left_out << 1 | (stream->is_shedding && may_leave_out));
#endif
}

#if EDGESEG_WINDOWED

/* The share of this window in the weighted mean of all that have covered a place of its span. */
static inline float gain_at(const edgeseg_stream *stream, int place)
{
#if EDGESEG_HOST
    return (edgeseg_is_offline(stream) ? edgeseg_offline_gains : edgeseg_live_gains)[place];
#else
    if (edgeseg_is_offline(stream)) {
        return edgeseg_offline_gains[place];
    }
    /* It is worked out, since a chip may have left some of them out. */
    const int own = EDGESEG_MIN(EDGESEG_SPAN - place, SCHEDULE_LIVE_RAMP);
    int total = 0, left_out = stream->steps_left_out;
    for (int ahead = EDGESEG_SPAN - place; ahead > 0; ahead -= EDGESEG_TILE, left_out >>= 1) {
        const int ramp = EDGESEG_MIN(ahead, SCHEDULE_LIVE_RAMP);
        total += left_out & 1 ? 0 : ramp * ramp;
    }
    return (float)(own * own) / (float)total;
#endif
}

void edgeseg_open_columns(edgeseg_stream *stream, int channel, edgeseg_faults faults)
{
    edgeseg_timeline *timeline = &stream->channels[channel].timeline;
    const int hop = edgeseg_hop(stream), fresh = edgeseg_column_of(stream, stream->end) - hop;
    memset(timeline->trace + fresh, 0, (size_t)hop * sizeof(float));
    memset(timeline->missing + fresh, true, (size_t)hop);
    for (int wave = 0; wave < 3; wave++) {
        memset(timeline->waves[wave] + fresh, 0, (size_t)hop * sizeof(edgeseg_probability));
    }
    stream->channels[channel].meter.faults = faults;
}

EDGESEG_VECTORISED void edgeseg_add_trace(edgeseg_stream *stream, int channel, const edgeseg_window *window)
{
    edgeseg_timeline *timeline = &stream->channels[channel].timeline;
    const int span = edgeseg_span(stream), first = edgeseg_column_of(stream, stream->end) - span;
    const float scale = window->scale;
    edgeseg_open_columns(stream, channel, window->faults);
    for (int place = 0; place < span; place++) {
        float *estimate = &timeline->trace[first + place];
        *estimate += gain_at(stream, place) * (window->trace[WINDOW - span + place] * scale - *estimate);
    }
    for (int place = 0; place < span; place++) {
        timeline->missing[first + place] &= window->missing[WINDOW - span + place];
    }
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
        float gains[CHUNK], scores[EDGESEG_MOST_CLASSES][CHUNK];
        for (int at = 0; at < count; at++) {
            gains[at] = gain_at(stream, place + at);
        }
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

#endif
