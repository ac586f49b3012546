/* Weighs a candidate against what its channel has shown so far: the usual shape, size and rhythm. */
#include "edgeseg_internal.h"

#define WEIGHT(name) EDGESEG_JUDGE_WEIGHTS_##name
#define SLACK EDGESEG_JUDGE_SLACK
#define CLIPPED(value, limit) edgeseg_clip(value, -(limit), limit)

void edgeseg_judge_start(edgeseg_judge *judge)
{
    *judge = (edgeseg_judge){.scatter = EDGESEG_JUDGE_FIRST_SCATTER};
}

static float dot(const float *a, const float *b)
{
    float sum = 0;
    for (int at = 0; at < EDGESEG_SHAPE; at++) {
        sum += a[at] * b[at];
    }
    return sum;
}

static edgeseg_opinion compare(const edgeseg_judge *judge, const edgeseg_candidate *candidate)
{
    edgeseg_opinion opinion = {.slopes = candidate->slopes + SLACK};
    float overlap = 0;
    for (int shift = 0; judge->count && shift <= 2 * SLACK; shift++) {
        float shifted = dot(candidate->slopes + shift, judge->shape);
        if (shift == 0 || shifted > overlap) {
            overlap = shifted;
            opinion.slopes = candidate->slopes + shift;
        }
    }
    opinion.strength = edgeseg_sqrt(dot(opinion.slopes, opinion.slopes)) + 1e-20f;
    opinion.likeness = EDGESEG_MAX(overlap / opinion.strength, 0);
    opinion.log_strength = edgeseg_log(opinion.strength) + edgeseg_log(candidate->slope_unit);
    return opinion;
}

static float timeliness(const edgeseg_judge *judge, float since)
{
    float cycles = since / edgeseg_exp(judge->log_period);
    float beats = cycles < 1.5f ? 1 : cycles <= 2.5f ? 2 : 3;
    float spread = (0.04f + judge->scatter) * edgeseg_sqrt(beats);
    float error = (cycles - beats) / spread;
    return edgeseg_exp(-0.5f * error * error) * 0.1f / (0.05f + spread);
}

edgeseg_opinion edgeseg_judge_weigh(edgeseg_judge *judge, const edgeseg_candidate *candidate, float since)
{
    if (since > EDGESEG_JUDGE_MEMORY && judge->count) {
        edgeseg_judge_start(judge);
    }
    edgeseg_opinion opinion = compare(judge, candidate);
    float probability = edgeseg_clip(candidate->probability, 0.01f, 0.999f);
    float established = judge->established, doubt = judge->doubt, squared = opinion.likeness * opinion.likeness;
    float size = established * CLIPPED(opinion.log_strength - judge->log_strength, 2.0f);
    float shortfall = edgeseg_log(EDGESEG_JUDGE_DWARF) - candidate->log_size + judge->log_small_size;
    float dwarfed = judge->steady * edgeseg_clip(2 * shortfall, 0, 1) * (1 - squared * squared * squared);
    float on_time = judge->count > 1 ? established * timeliness(judge, since) : 0;
    float odds = EDGESEG_JUDGE_BIAS + WEIGHT(NETWORK) * edgeseg_log(probability / (1 - probability)) +
                 WEIGHT(ESTABLISHED) * established + WEIGHT(SMALLNESS) * EDGESEG_MAX(-size, 0) +
                 WEIGHT(LARGENESS) * EDGESEG_MAX(size, 0) + WEIGHT(DWARFED) * dwarfed + WEIGHT(ON_TIME) * on_time +
                 WEIGHT(DOUBT) * doubt + WEIGHT(LIKENESS_IN_DOUBT) * doubt * established * (squared - 0.5f) +
                 WEIGHT(ON_TIME_IN_DOUBT) * doubt * on_time;
    opinion.confidence = edgeseg_logistic(odds);
    return opinion;
}

void edgeseg_judge_reject(edgeseg_judge *judge, const edgeseg_candidate *candidate)
{
    judge->doubt += EDGESEG_JUDGE_DOUBT_RATE * candidate->probability * (1 - judge->doubt);
}

static void follow_rhythm(edgeseg_judge *judge, float error)
{
    if (judge->count == 1) {
        judge->log_period += error;
        return;
    }
    float rate = EDGESEG_MAX(EDGESEG_JUDGE_RHYTHM_RATE, 1.0f / (float)judge->count);
    float most = EDGESEG_MIN(1.5f * judge->scatter + 0.03f, 0.4f);
    judge->log_period += rate * CLIPPED(error, 2 * judge->scatter + 0.1f);
    judge->scatter += EDGESEG_JUDGE_RHYTHM_RATE * (edgeseg_clip(edgeseg_abs(error), 0, most) - judge->scatter);
}

static void follow_shape(edgeseg_judge *judge, const edgeseg_opinion *opinion, float rate)
{
    for (int at = 0; at < EDGESEG_SHAPE; at++) {
        judge->shape[at] += rate * (opinion->slopes[at] / opinion->strength - judge->shape[at]);
    }
    float length = edgeseg_sqrt(dot(judge->shape, judge->shape)) + 1e-20f;
    for (int at = 0; at < EDGESEG_SHAPE; at++) {
        judge->shape[at] /= length;
    }
}

void edgeseg_judge_accept(edgeseg_judge *judge, const edgeseg_candidate *candidate, float since,
                          const edgeseg_opinion *opinion)
{
    bool is_sure = candidate->probability > EDGESEG_JUDGE_SURE, is_usual = opinion->likeness > EDGESEG_JUDGE_ALIKE;
    float growth = candidate->log_size - judge->log_small_size;
    judge->doubt += EDGESEG_JUDGE_DOUBT_RATE * (EDGESEG_MIN(4 * (1 - candidate->probability), 1) - judge->doubt);
    judge->established = edgeseg_clip(judge->established + (is_usual ? 0.4f : 0.15f) * opinion->confidence, 0, 1);
    judge->steady += 0.3f * ((is_sure && is_usual ? 1.0f : 0.0f) - judge->steady);
    judge->log_small_size += !judge->count ? growth : growth < 0 ? 0.5f * growth : EDGESEG_MIN(0.1f * growth, 0.1f);
    if (judge->count) {
        follow_rhythm(judge, edgeseg_log(since) - judge->log_period);
    }
    judge->count += judge->count < INT16_MAX;
    judge->strangers = is_usual ? 0 : judge->strangers + is_sure;
    if (judge->count == 1 || judge->strangers >= EDGESEG_JUDGE_STRANGERS) {
        follow_shape(judge, opinion, 1);
        judge->log_strength = opinion->log_strength;
        judge->strangers = 0;
    } else if (is_usual) {
        float rate = EDGESEG_MAX(EDGESEG_JUDGE_SHAPE_RATE, 1.0f / (float)judge->count);
        follow_shape(judge, opinion, rate);
        judge->log_strength += rate * CLIPPED(opinion->log_strength - judge->log_strength, 3.0f);
    }
}
