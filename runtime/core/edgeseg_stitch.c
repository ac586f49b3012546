/* Runs the network on a window, and joins its opinion with those of the windows before. */
#include "edgeseg_internal.h"

#define SPAN EDGESEG_SPAN
#define FIRST (EDGESEG_WINDOW - SPAN)

/* The place in a ring of a position up to `length` before the end. It avoids a slow 64-bit division. */
static int slot_of(const edgeseg_stream *stream, int64_t position, uint32_t length)
{
    uint32_t age = (uint32_t)(stream->end - position);
    return (int)((stream->windows % length * EDGESEG_HOP + length - age) % length);
}

static void blend(float *estimate, float value, int place)
{
    bool is_new = place >= SPAN - EDGESEG_HOP;
    *estimate = is_new ? value : *estimate + (value - *estimate) * edgeseg_gains[place];
}

/* Softmax. An extrasystole counts as a QRS. */
static void probabilities(const int8_t *logits, float shares[4])
{
    int top = logits[0];
    float total = 0;
    for (int kind = 1; kind < EDGESEG_CLASSES; kind++) {
        top = EDGESEG_MAX(top, logits[kind]);
    }
    for (int kind = 0; kind < EDGESEG_CLASSES; kind++) {
        shares[kind <= EDGESEG_T ? kind : EDGESEG_QRS] += edgeseg_odds[top - logits[kind]];
        total += edgeseg_odds[top - logits[kind]];
    }
    for (int kind = EDGESEG_P; kind <= EDGESEG_T; kind++) {
        shares[kind] /= total;
    }
}

void edgeseg_stitch(edgeseg_lane lane, const edgeseg_window *window)
{
    edgeseg_timeline *timeline = &lane.channel->timeline;
    const int oldest = slot_of(lane.stream, lane.stream->end - SPAN, EDGESEG_HISTORY);
    const int oldest_in_span = slot_of(lane.stream, lane.stream->end - SPAN, SPAN);
    const int8_t *logits = NULL;
    bool is_known[SPAN];
    for (int place = 0; place < SPAN; place++) {
        float value = window->trace[FIRST + place] * window->scale;
        blend(&timeline->trace[(oldest + place) % EDGESEG_HISTORY], value, place);
        is_known[place] = edgeseg_is_finite(window->centred[FIRST + place]);
    }
    if (window->scale > 0) {
        edgeseg_write_inputs(window, edgeseg_network_input(&lane.stream->arena));
        logits = edgeseg_network_run(&lane.stream->arena, EDGESEG_LIVE_END);
    }
    for (int place = 0; place < SPAN; place++) {
        float shares[4] = {0};
        if (logits && is_known[place]) {
            probabilities(logits + (FIRST + place) * EDGESEG_CLASSES, shares);
        }
        blend(&timeline->p[(oldest_in_span + place) % SPAN], shares[EDGESEG_P], place);
        blend(&timeline->qrs[(oldest + place) % EDGESEG_HISTORY], shares[EDGESEG_QRS], place);
        blend(&timeline->t[(oldest_in_span + place) % SPAN], shares[EDGESEG_T], place);
    }
}

/* Past the end, and before what is remembered, all is zero. */
static float remembered(edgeseg_lane lane, const float *ring, int64_t position)
{
    int64_t age = lane.stream->end - position;
    return age > 0 && age <= EDGESEG_HISTORY ? ring[slot_of(lane.stream, position, EDGESEG_HISTORY)] : 0;
}

float edgeseg_qrs_at(edgeseg_lane lane, int64_t position)
{
    return remembered(lane, lane.channel->timeline.qrs, position);
}

float edgeseg_trace_at(edgeseg_lane lane, int64_t position)
{
    return remembered(lane, lane.channel->timeline.trace, position);
}

void edgeseg_shares_at(edgeseg_lane lane, int64_t position, float shares[4])
{
    int slot = slot_of(lane.stream, position, SPAN);
    shares[EDGESEG_P] = lane.channel->timeline.p[slot];
    shares[EDGESEG_QRS] = edgeseg_qrs_at(lane, position);
    shares[EDGESEG_T] = lane.channel->timeline.t[slot];
    shares[EDGESEG_NONE] = EDGESEG_MAX(1 - shares[EDGESEG_P] - shares[EDGESEG_QRS] - shares[EDGESEG_T], 0);
}
