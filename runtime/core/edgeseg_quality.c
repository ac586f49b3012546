/* Each channel's quality, second by second. */
#include "edgeseg_internal.h"

#define WEIGHT(name) EDGESEG_QUALITY_WEIGHTS_##name

void edgeseg_quality_add_beat(edgeseg_meter *meter, const edgeseg_detection *beat)
{
    meter->waiting = EDGESEG_MIN(meter->waiting, EDGESEG_WAITING_BEATS - 1);
    meter->pending[meter->waiting++] = (edgeseg_counted_beat){beat->position, beat->confidence, beat->log_size};
}

void edgeseg_quality_reach(edgeseg_meter *meter, int64_t final)
{
    int kept = 0;
    for (int index = 0; index < meter->waiting; index++) {
        edgeseg_counted_beat beat = meter->pending[index];
        if (beat.position >= (double)final) {
            meter->pending[kept++] = beat;
            continue;
        }
        float change = beat.log_size - meter->log_size;
        meter->beats = EDGESEG_QUALITY_BEAT_FADE * meter->beats + 1;
        meter->log_size += edgeseg_abs(change) > EDGESEG_QUALITY_NEW_SCALE ? change : change / meter->beats;
        meter->disbelief += (1 - beat.confidence - meter->disbelief) / meter->beats;
        meter->last_beat = beat.position;
    }
    meter->waiting = kept;
}

void edgeseg_quality_add(edgeseg_lane lane, int64_t position, const float shares[4])
{
    edgeseg_meter *meter = &lane.channel->meter;
    float slope = edgeseg_abs(edgeseg_trace_at(lane, position) - edgeseg_trace_at(lane, position - 4));
    int label = EDGESEG_NONE;
    for (int kind = EDGESEG_P; kind <= EDGESEG_T; kind++) {
        label = shares[kind] >= shares[label] ? kind : label;
    }
    meter->now.top += shares[label] / EDGESEG_RATE;
    if (label != EDGESEG_NONE) {
        meter->now.shares[label - EDGESEG_P] += 100.0f / EDGESEG_RATE;
    }
    meter->second.doubt += shares[EDGESEG_QRS] * (1 - shares[EDGESEG_QRS]);
    meter->second.in_qrs += shares[EDGESEG_QRS];
    meter->second.slope += shares[EDGESEG_NONE] * slope;
    meter->second.at_rest += shares[EDGESEG_NONE];
}

/* The published score, over the last two seconds. */
static float heartbeat_score(const edgeseg_tally *now, const edgeseg_tally *before)
{
    float outside = 0;
    for (int wave = 0; wave < 3; wave++) {
        float share = (now->shares[wave] + before->shares[wave]) / 2;
        const float *usual = &edgeseg_usual_shares[2 * wave];
        outside += EDGESEG_MAX(usual[0] - share, 0) + EDGESEG_MAX(share - usual[1], 0);
    }
    return 0.8f * (now->top + before->top) / 2 + 0.2f / (1 + 0.1f * outside);
}

static float score(edgeseg_meter *meter)
{
    edgeseg_sums *sums = &meter->faded, second = meter->second;
    float slope = second.slope / edgeseg_exp(meter->log_size);
    sums->doubt = EDGESEG_QUALITY_FADE * sums->doubt + second.doubt;
    sums->in_qrs = EDGESEG_QUALITY_FADE * sums->in_qrs + second.in_qrs;
    sums->slope = EDGESEG_QUALITY_FADE * sums->slope + EDGESEG_MIN(slope, second.at_rest);
    sums->at_rest = EDGESEG_QUALITY_FADE * sums->at_rest + second.at_rest;
    return edgeseg_logistic(EDGESEG_QUALITY_BIAS +
                            WEIGHT(DOUBT) * edgeseg_log((sums->doubt + 0.3f) / (sums->in_qrs + 1)) +
                            WEIGHT(ROUGHNESS) * edgeseg_log(sums->slope / (sums->at_rest + 1) + 0.004f) +
                            WEIGHT(DISBELIEF) * edgeseg_log(meter->disbelief + 0.003f));
}

void edgeseg_quality_assess(edgeseg_lane lane, uint32_t second)
{
    edgeseg_meter *meter = &lane.channel->meter;
    edgeseg_status fault = lane.channel->levels.fault;
    edgeseg_quality quality = {0, second, 0, 0, EDGESEG_NO_HEARTBEAT};
    if (meter->beats > 0 && (double)second * EDGESEG_RATE - meter->last_beat < EDGESEG_QUALITY_SILENCE) {
        quality.score = score(meter);
        quality.status = quality.score >= EDGESEG_QUALITY_GOOD ? EDGESEG_GOOD : EDGESEG_NOISY;
    } else {
        meter->faded = (edgeseg_sums){0};
        meter->beats = meter->log_size = meter->disbelief = 0;
    }
    if (fault) {
        quality.status = fault;
        quality.score *= fault == EDGESEG_SATURATED ? 0.5f : 0;
    }
    if (fault != EDGESEG_FLAT && fault != EDGESEG_LEAD_OFF) {
        quality.heartbeat_score = heartbeat_score(&meter->now, second > 1 ? &meter->before : &meter->now);
    }
    meter->before = meter->now;
    meter->now = (edgeseg_tally){0};
    meter->second = (edgeseg_sums){0};
    edgeseg_report_quality(lane, quality);
}
