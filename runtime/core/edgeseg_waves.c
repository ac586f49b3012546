/* Turns final labels into waves: the 40 ms clean-up, then one QRS for each beat, and the P and T waves. */
#include "edgeseg_internal.h"

void edgeseg_waves_start(edgeseg_waves *own)
{
    own->p_average = WAVES_FIRST_P_AVERAGE;
}

/* The oldest beat whose QRS has not been reported, or null. */
static const edgeseg_detection *waiting_beat(edgeseg_channel *channel)
{
    const uint32_t next = channel->waves.next_beat;
    return next == channel->beats.found ? NULL : edgeseg_kept_beat(channel, next);
}

static void report(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_run *wave,
                   float confidence)
{
    edgeseg_report_wave(stream, channel, wave, confidence);
    channel->waves.reported_to = wave->stop;
    channel->waves.reported_kind = wave->kind;
}

static void report_qrs(edgeseg_stream *stream, edgeseg_channel *channel, double position, edgeseg_run *qrs,
                       float confidence)
{
    edgeseg_waves *own = &channel->waves;
    const int64_t peak = edgeseg_round(position);
    qrs->start = EDGESEG_MAX(EDGESEG_MIN(qrs->start, peak - 1), own->reported_to);
    qrs->stop = EDGESEG_MAX(EDGESEG_MAX(qrs->stop, peak + 2), qrs->start + WAVES_SHORTEST);
    report(stream, channel, qrs, confidence);
    if (own->has_beat) {
        own->p_average += WAVES_P_AVERAGE_RATE * (own->best_p - own->p_average);
    }
    own->best_p = 0;
    own->last_beat = position;
    own->has_beat = true;
    own->has_t = false;
}

/* A beat that the labels alone would not have shown keeps the bounds it was found with. */
void edgeseg_report_next_qrs(edgeseg_stream *stream, edgeseg_channel *channel)
{
    const edgeseg_detection *beat = edgeseg_kept_beat(channel, channel->waves.next_beat++);
    edgeseg_run qrs = {beat->start, beat->stop, 0, EDGESEG_QRS};
    report_qrs(stream, channel, beat->position, &qrs, beat->confidence);
}

/* Returns the beat that waits after them. */
static const edgeseg_detection *report_beats_before(edgeseg_stream *stream, edgeseg_channel *channel,
                                                    int64_t position)
{
    const edgeseg_detection *beat;
    while ((beat = waiting_beat(channel)) != NULL && beat->stop <= position) {
        edgeseg_report_next_qrs(stream, channel);
    }
    return beat;
}

static bool is_t(edgeseg_waves *own, int64_t start)
{
    const bool is_believed = !own->has_t && (double)start - own->last_beat < WAVES_T_AFTER_BEAT;
    own->has_t |= is_believed;
    return is_believed;
}

/* Doubtful P waves are believed only on a channel that has been showing them: not in fibrillation. */
static bool is_p(edgeseg_channel *channel, const edgeseg_detection *next, const edgeseg_run *run,
                 float confidence, const edgeseg_weights *weights)
{
    edgeseg_waves *own = &channel->waves;
    const int64_t start = run->start;
    const int length = (int)(run->stop - start);
    own->best_p = EDGESEG_MAX(own->best_p, confidence);
    const bool after_beat = own->has_beat && (double)start - own->last_beat < WAVES_P_WITHOUT_BEAT;
    const bool before_beat = next && next->start - start < WAVES_P_BEFORE_BEAT;
    const bool repeats = own->reported_kind == EDGESEG_P && start - own->reported_to < WAVES_P_APART;
    const int offset = before_beat ? (int)(start - edgeseg_round(next->position)) : 0;
    const float evidence[EDGESEG_P_WAVE_WEIGHTS] = {
        1,
        confidence,
        own->p_average,
        before_beat ? edgeseg_atrial_prominence(&channel->atrial, offset, offset + length) : 0,
        edgeseg_log((float)length / WAVES_USUAL_P_LENGTH),
        edgeseg_log(1 + WAVES_LEAST_P_DOUBT - confidence),
    };
    return (after_beat || before_beat) && !repeats &&
           edgeseg_dot(weights->p_wave, evidence, EDGESEG_P_WAVE_WEIGHTS) > 0;
}

static void release_qrs(edgeseg_stream *stream, edgeseg_channel *channel, edgeseg_run *run, float confidence)
{
    const edgeseg_detection *beat = report_beats_before(stream, channel, run->start);
    if (beat && beat->start < run->stop) {
        channel->waves.next_beat++;
        const edgeseg_detection *next = waiting_beat(channel);
        run->stop = next ? EDGESEG_MIN(run->stop, next->start) : run->stop;
        report_qrs(stream, channel, beat->position, run, confidence);
    }
}

static void release_p_or_t(edgeseg_stream *stream, edgeseg_channel *channel, edgeseg_run *run,
                           float confidence, const edgeseg_weights *weights)
{
    edgeseg_waves *own = &channel->waves;
    const edgeseg_detection *next = report_beats_before(stream, channel, (run->start + run->stop) >> 1);
    if (next && next->position < (double)(run->stop + WAVES_SHORTEST / 2)) {
        run->stop = EDGESEG_MIN(run->stop, next->start);
    }
    run->start = EDGESEG_MAX(run->start, own->reported_to);
    if (run->stop - run->start < WAVES_SHORTEST) {
        return;
    }
    if (run->kind == EDGESEG_T ? is_t(own, run->start) : is_p(channel, next, run, confidence, weights)) {
        report(stream, channel, run, confidence);
    }
}

static void release(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_weights *weights)
{
    edgeseg_run run = channel->waves.held;
    channel->waves.held.kind = EDGESEG_NONE;
    if (run.kind != EDGESEG_NONE) {
        const float confidence = run.mass / (float)(int32_t)(run.stop - run.start);
        if (run.kind == EDGESEG_QRS) {
            release_qrs(stream, channel, &run, confidence);
        } else {
            release_p_or_t(stream, channel, &run, confidence, weights);
        }
    }
}

static bool continues_held(const edgeseg_waves *own)
{
    return own->growing.kind == own->held.kind && own->growing.start - own->held.stop < WAVES_SHORTEST;
}

/* A short run is left out: it joins its neighbours if they agree, and otherwise is no wave. */
static void end_run(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_weights *weights)
{
    edgeseg_waves *own = &channel->waves;
    if (continues_held(own)) {
        own->held.stop = own->growing.stop;
        own->held.mass += own->growing.mass;
    } else if (own->growing.stop - own->growing.start >= WAVES_SHORTEST) {
        release(stream, channel, weights);
        own->held = own->growing;
    }
}

/* Each column's label, and that label's probability. */
EDGESEG_VECTORISED static void read_labels(const edgeseg_timeline *timeline, int first, int count,
                                           int *restrict labels, float *restrict probabilities)
{
    for (int at = 0; at < count; at++) {
        float classes[4];
        edgeseg_probabilities_at(timeline, first + at, classes);
        float probability = classes[EDGESEG_NONE], top = probability * edgeseg_class_weights[EDGESEG_NONE];
        int label = EDGESEG_NONE;
        for (int wave = EDGESEG_P; wave <= EDGESEG_T; wave++) {
            const float weighted = classes[wave] * edgeseg_class_weights[wave];
            label = weighted > top ? wave : label;
            probability = weighted > top ? classes[wave] : probability;
            top = EDGESEG_MAX(weighted, top);
        }
        labels[at] = label;
        probabilities[at] = probability;
    }
}

void edgeseg_find_waves(edgeseg_stream *stream, edgeseg_channel *channel, int64_t from, int64_t upto,
                        const edgeseg_weights *weights)
{
    edgeseg_waves *own = &channel->waves;
    const int stop = edgeseg_column_of(stream, upto);
    for (int first = edgeseg_column_of(stream, from); first < stop; first += CHUNK) {
        const int count = EDGESEG_MIN(stop - first, CHUNK);
        int labels[CHUNK];
        float probabilities[CHUNK];
        read_labels(&channel->timeline, first, count, labels, probabilities);
        for (int at = 0; at < count;) {
            if (labels[at] != (int)own->growing.kind) {
                end_run(stream, channel, weights);
                own->growing =
                    (edgeseg_run){own->growing.stop, own->growing.stop, 0, (edgeseg_label)labels[at]};
            }
            const int began = at;
            float mass = 0;
            for (; at < count && labels[at] == labels[began]; at++) {
                mass += probabilities[at];
            }
            own->growing.stop += at - began;
            own->growing.mass += mass;
        }
    }
    /* The held run is let go once it is clear that the growing one will not join it. */
    if (!continues_held(own) && own->growing.stop - own->held.stop >= WAVES_SHORTEST) {
        release(stream, channel, weights);
    }
    if (own->growing.kind == EDGESEG_NONE && own->held.kind == EDGESEG_NONE) {
        report_beats_before(stream, channel, own->growing.stop);
    }
}
