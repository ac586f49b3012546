/* Turns final labels into waves: the 40 ms clean-up, then one QRS for each beat, and the P and T waves. */
#include "edgeseg_internal.h"

#define SHORTEST EDGESEG_WAVES_SHORTEST

void edgeseg_waves_start(edgeseg_waves *own)
{
    own->p_habit = EDGESEG_WAVES_FIRST_P_HABIT;
}

static edgeseg_detection take_beat(edgeseg_waves *own)
{
    edgeseg_detection oldest = own->beats[0];
    own->waiting--;
    for (int index = 0; index < own->waiting; index++) {
        own->beats[index] = own->beats[index + 1];
    }
    return oldest;
}

void edgeseg_waves_add_beat(edgeseg_waves *own, const edgeseg_detection *beat)
{
    if (own->waiting == EDGESEG_WAITING_BEATS) {
        take_beat(own);
    }
    own->beats[own->waiting++] = *beat;
}

static void report(edgeseg_lane lane, edgeseg_label kind, int64_t start, int64_t stop, float confidence)
{
    edgeseg_report_wave(lane, kind, start, stop, confidence);
    lane.channel->waves.reported_to = stop;
    lane.channel->waves.reported_kind = kind;
}

static void report_qrs(edgeseg_lane lane, edgeseg_detection beat)
{
    edgeseg_waves *own = &lane.channel->waves;
    int64_t peak = edgeseg_round(beat.position);
    int64_t start = EDGESEG_MAX(EDGESEG_MIN(beat.start, peak - 1), own->reported_to);
    int64_t stop = EDGESEG_MAX(beat.stop, peak + 2);
    report(lane, EDGESEG_QRS, start, EDGESEG_MAX(stop, start + SHORTEST), beat.confidence);
    own->p_habit += own->has_beat ? EDGESEG_WAVES_P_RATE * (own->best_p - own->p_habit) : 0;
    own->best_p = 0;
    own->last_beat = beat.position;
    own->has_beat = true;
    own->has_t = false;
}

/* A beat that the labels alone would not have shown keeps the bounds it was found with. */
static void report_beats_before(edgeseg_lane lane, int64_t position)
{
    edgeseg_waves *own = &lane.channel->waves;
    while (own->waiting && own->beats[0].stop <= position) {
        report_qrs(lane, take_beat(own));
    }
}

static bool is_t(edgeseg_waves *own, int64_t start)
{
    bool believable = (double)start - own->last_beat < EDGESEG_WAVES_T_AFTER_BEAT && !own->has_t;
    own->has_t |= believable;
    return believable;
}

/* Doubtful P waves are believed only on a channel that has been showing them: not in fibrillation. */
static bool is_p(edgeseg_waves *own, int64_t start, float confidence)
{
    own->best_p = EDGESEG_MAX(own->best_p, confidence);
    bool after_beat = own->has_beat && (double)start - own->last_beat < EDGESEG_WAVES_P_WITHOUT_BEAT;
    bool before_beat = own->waiting && own->beats[0].start - start < EDGESEG_RATE / 2;
    bool repeats = own->reported_kind == EDGESEG_P && start - own->reported_to < EDGESEG_WAVES_P_APART;
    float needed = EDGESEG_WAVES_P_FLOOR - EDGESEG_WAVES_P_HABIT * own->p_habit;
    return (after_beat || before_beat) && !repeats && confidence > needed;
}

static void release(edgeseg_lane lane)
{
    edgeseg_waves *own = &lane.channel->waves;
    edgeseg_run run = own->held;
    own->held.kind = EDGESEG_NONE;
    if (run.kind == EDGESEG_NONE) {
        return;
    }
    float confidence = run.mass / (float)(run.stop - run.start);
    if (run.kind == EDGESEG_QRS) {
        report_beats_before(lane, run.start);
        if (own->waiting && own->beats[0].start < run.stop) {
            double position = take_beat(own).position;
            int64_t stop = own->waiting ? EDGESEG_MIN(run.stop, own->beats[0].start) : run.stop;
            report_qrs(lane, (edgeseg_detection){position, run.start, stop, confidence, 0});
        }
        return;
    }
    report_beats_before(lane, (run.start + run.stop) >> 1);
    if (own->waiting && own->beats[0].position < (double)(run.stop + SHORTEST / 2)) {
        run.stop = EDGESEG_MIN(run.stop, own->beats[0].start);
    }
    run.start = EDGESEG_MAX(run.start, own->reported_to);
    if (run.stop - run.start >= SHORTEST &&
        (run.kind == EDGESEG_T ? is_t(own, run.start) : is_p(own, run.start, confidence))) {
        report(lane, run.kind, run.start, run.stop, confidence);
    }
}

static bool continues_held(const edgeseg_waves *own)
{
    return own->growing.kind == own->held.kind && own->growing.start - own->held.stop < SHORTEST;
}

/* A short run is left out: it joins its neighbours if they agree, and otherwise is no wave. */
static void end_run(edgeseg_lane lane)
{
    edgeseg_waves *own = &lane.channel->waves;
    if (continues_held(own)) {
        own->held.stop = own->growing.stop;
        own->held.mass += own->growing.mass;
    } else if (own->growing.stop - own->growing.start >= SHORTEST) {
        release(lane);
        own->held = own->growing;
    }
}

void edgeseg_waves_add(edgeseg_lane lane, int64_t position, const float shares[4])
{
    edgeseg_run *growing = &lane.channel->waves.growing;
    edgeseg_label label = EDGESEG_NONE;
    for (int kind = EDGESEG_P; kind <= EDGESEG_T; kind++) {
        if (shares[kind] * edgeseg_favour[kind] >= shares[label] * edgeseg_favour[label]) {
            label = (edgeseg_label)kind;
        }
    }
    if (label != growing->kind) {
        end_run(lane);
        *growing = (edgeseg_run){position, position, 0, label};
    }
    growing->stop++;
    growing->mass += shares[label];
}

/* The held run is let go once it is clear that the growing one will not join it. */
void edgeseg_waves_reach(edgeseg_lane lane)
{
    edgeseg_waves *own = &lane.channel->waves;
    if (!continues_held(own) && own->growing.stop - own->held.stop >= SHORTEST) {
        release(lane);
    }
    if (own->growing.kind == EDGESEG_NONE && own->held.kind == EDGESEG_NONE) {
        report_beats_before(lane, own->growing.stop);
    }
}
