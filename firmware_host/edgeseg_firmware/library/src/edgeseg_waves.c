/* Turns final labels into waves: the 40 ms clean-up, then one QRS for each beat, and the P and T waves. */
#include "edgeseg_internal.h"

#define SHORTEST EDGESEG_WAVES_SHORTEST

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
}

static void report_qrs(edgeseg_lane lane, edgeseg_detection beat)
{
    edgeseg_waves *own = &lane.channel->waves;
    int64_t peak = edgeseg_round(beat.position);
    int64_t start = EDGESEG_CLIP(beat.start, own->reported_to, peak - 1);
    report(lane, EDGESEG_QRS, start, EDGESEG_MAX(beat.stop, peak + 2), beat.confidence);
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

static bool is_believable(edgeseg_waves *own, edgeseg_label kind, int64_t start)
{
    if (kind != EDGESEG_T) {
        return true;
    }
    bool believable = (double)start - own->last_beat < EDGESEG_WAVES_T_AFTER_BEAT && !own->has_t;
    own->has_t |= believable;
    return believable;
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
            report_qrs(lane, (edgeseg_detection){position, run.start, stop, confidence});
        }
        return;
    }
    report_beats_before(lane, (run.start + run.stop) >> 1);
    if (own->waiting && own->beats[0].position < (double)run.stop) {
        run.stop = EDGESEG_MIN(run.stop, own->beats[0].start);
    }
    run.start = EDGESEG_MAX(run.start, own->reported_to);
    if (run.stop - run.start >= SHORTEST && is_believable(own, run.kind, run.start)) {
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

void edgeseg_waves_add(edgeseg_lane lane, int64_t position, edgeseg_verdict verdict)
{
    edgeseg_run *growing = &lane.channel->waves.growing;
    if (verdict.label != growing->kind) {
        end_run(lane);
        *growing = (edgeseg_run){position, position, 0, verdict.label};
    }
    growing->stop++;
    growing->mass += verdict.top;
}

/* The held run is let go once it is clear that the growing one will not join it. */
void edgeseg_waves_reach(edgeseg_lane lane)
{
    edgeseg_waves *own = &lane.channel->waves;
    if (!continues_held(own) && own->growing.stop - own->held.stop >= SHORTEST) {
        release(lane);
        if (own->growing.kind == EDGESEG_NONE) {
            report_beats_before(lane, own->growing.stop);
        }
    }
}
