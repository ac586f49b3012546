/* Each channel's quality, second by second. */
#include "edgeseg_internal.h"

void edgeseg_quality_add_beat(edgeseg_meter *meter, const edgeseg_detection *beat)
{
    meter->waiting = EDGESEG_MIN(meter->waiting, EDGESEG_WAITING_BEATS - 1);
    meter->beats[meter->waiting++] = beat->position;
}

void edgeseg_quality_add(edgeseg_meter *meter, edgeseg_verdict verdict)
{
    meter->now.top += verdict.top / EDGESEG_RATE;
    meter->now.doubt += verdict.qrs * (1 - verdict.qrs);
    if (verdict.label != EDGESEG_NONE) {
        meter->now.shares[verdict.label - EDGESEG_P] += 100.0f / EDGESEG_RATE;
    }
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

void edgeseg_quality_assess(edgeseg_lane lane, uint32_t second)
{
    edgeseg_meter *meter = &lane.channel->meter;
    edgeseg_status fault = lane.channel->levels.fault;
    double end = (double)second * EDGESEG_RATE;
    int kept = 0;
    for (int index = 0; index < meter->waiting; index++) {
        if (meter->beats[index] < end) {
            meter->last_beat = meter->beats[index];
            meter->has_beat = true;
        } else {
            meter->beats[kept++] = meter->beats[index];
        }
    }
    meter->waiting = kept;
    bool is_beating = meter->has_beat && end - meter->last_beat < EDGESEG_QUALITY_SILENCE;
    float doubt = meter->now.doubt / 8;
    edgeseg_quality quality = {0, second, is_beating && !fault ? 1 / (1 + doubt * doubt * doubt) : 0, 0, fault};
    if (!fault) {
        quality.status = !is_beating ? EDGESEG_NO_HEARTBEAT : quality.score >= EDGESEG_QUALITY_GOOD ? EDGESEG_GOOD : EDGESEG_NOISY;
    }
    if (fault != EDGESEG_FLAT && fault != EDGESEG_LEAD_OFF) {
        quality.heartbeat_score = heartbeat_score(&meter->now, second > 1 ? &meter->before : &meter->now);
    }
    meter->before = meter->now;
    meter->now = (edgeseg_tally){0};
    edgeseg_report_quality(lane, quality);
}
